"""The plots of a run's outliers: why each was flagged, when, and where it lies among the rest."""

from collections.abc import Iterator

import numpy as np
from matplotlib.colors import LinearSegmentedColormap, to_hex

from fdepth_dask.curves.period_ids import split_period_ids
from fdepth_dask.kinds.depth.plots import background, dashes_note, drawn_curves, group_panels
from fdepth_dask.kinds.depth.summary import percent
from fdepth_dask.kinds.outliers.evidence import BAND_SHARE
from fdepth_dask.kinds.outliers.summary import OutlierSummary
from fdepth_dask.methods.outliers.rule import StatisticsPlot
from fdepth_dask.numerics.arrays import Floats, Texts
from fdepth_dask.reports.drawing import canvas, curves, dots
from fdepth_dask.reports.drawing.calendar import calendar_figure
from fdepth_dask.reports.evidence import Evidence, score_text
from fdepth_dask.reports.pictures import Plot

# The panels of the first figure. Further ones are folded away.
_FIRST_EXPLAINED = 6
_UNFLAGGED_COLOURS = LinearSegmentedColormap.from_list("unflagged", ["#e6eaee", "#7fa6c4"], N=8)


def outlier_plots(summary: OutlierSummary) -> Iterator[Plot]:
    """The first shows why the greatest outliers were flagged, if there are any."""
    preview = summary.preview
    ranks = range(len(preview.get("explained_ids", ())))
    if ranks:
        which = f"most unusual {summary.noun}s" if len(ranks) > 1 else f"unusual {summary.noun}"
        yield _why(summary, "why", f"The {which}, and why", ranks[:_FIRST_EXPLAINED])
    else:
        yield _among_the_rest(summary, folded=False)
    if "calendar_ids" in preview:
        yield _calendar(summary)
    if "dot_days" in preview:
        yield _over_time(summary)
    if ranks:
        # In a context, an outlier may well lie in the midst of the rest.
        yield _among_the_rest(summary, folded=bool(summary.context))
    if summary.rule.plot is not None and "dot_ids" in preview:
        yield _by_rule(summary, summary.rule.plot)
    if len(ranks) > _FIRST_EXPLAINED:
        yield _why(summary, "why-more", f"More unusual {summary.noun}s", ranks[_FIRST_EXPLAINED:])


def _with_scores(ids: Texts, scores: Floats) -> list[str]:
    return canvas.with_details(ids, (f"score {score_text(score)}" for score in scores))


def _why(summary: OutlierSummary, name: str, heading: str, ranks: range) -> Plot:
    preview = summary.preview
    lines = max(len(curves.detail_lines(str(preview["explained_details"][rank]))) for rank in ranks)
    height = 1.15 if len(ranks) > 1 else 2.2
    figure, all_axes = canvas.panels(len(ranks), across=2, height=height, below=0.35 + 0.16 * lines)
    was_filled = False
    for axes, rank in zip(all_axes, ranks, strict=True):
        evidence = Evidence.from_stored(preview, f"explained{rank}_")
        was_filled |= not evidence.observed.all()
        curve, score, detail = (preview[f"explained_{key}"][rank] for key in ("ids", "scores", "details"))
        curves.why(axes, evidence, curve, score, str(detail))
        # The panels share the names of their axes, but for that of the channel.
        if rank % 2 and not evidence.plot_grid.channels:
            axes.set_ylabel("")
        if rank < ranks[-1] - 1:
            axes.set_xlabel("")
    band = "the range" if summary.context else f"the middle {percent(BAND_SHARE)}"
    caption = (
        f"Red is the flagged {summary.noun}. Blue is {band} and the median of {summary.compared_with()}, "
        "without flagged ones. Yellow marks where it departs most."
    )
    if was_filled:
        caption += " Dashed stretches were filled in."
    return Plot(name, caption, figure, heading, folded=ranks[0] > 0)


def _calendar(summary: OutlierSummary) -> Plot:
    ids, scores, flagged = (summary.preview[f"calendar_{key}"] for key in ("ids", "scores", "flagged"))
    unflagged = scores[~flagged] if not flagged.all() else scores
    shades = np.interp(scores, [np.median(unflagged), unflagged.max()], [0, 1])
    colours = [
        canvas.ALERT if is_flagged else to_hex(colour)
        for is_flagged, colour in zip(flagged, _UNFLAGGED_COLOURS(shades), strict=True)
    ]
    periods = split_period_ids(ids)
    figure, shown = calendar_figure(
        periods.starts, colours, _with_scores(ids, scores), periods.meters.tolist()
    )
    caption = "Red days are flagged. Among the others, the darker has the higher score."
    if shown < summary.count:
        caption += f" It shows {shown:,} of the {summary.count:,} days: the years with the highest scores."
    return Plot("calendar", caption, figure, heading="Calendar")


def _over_time(summary: OutlierSummary) -> Plot:
    days, scores, flagged, ids = (
        summary.preview[f"dot_{key}"] for key in ("days", "scores", "flagged", "ids")
    )
    cutoff = summary.cutoff if summary.rule.cutoff_of == "score" else None
    figure, (axes,) = canvas.panels(1, across=1, height=1.7, left=0.6, below=0.3)
    dots.scores_over_time(axes, days, scores, flagged, _with_scores(ids, scores), cutoff)
    caption = (
        f"Flagged {summary.noun}s are red." if cutoff is None else "A score above the dashed line is flagged."
    )
    if len(days) < summary.count:
        caption += (
            f" {len(days):,} of the {summary.count:,} are drawn: the greatest outliers, and others evenly."
        )
    return Plot("scores", caption, figure, heading="Scores over time")


def _among_the_rest(summary: OutlierSummary, folded: bool) -> Plot:
    preview = summary.preview
    grid = preview["grid"]
    figure, panels = group_panels(preview)
    for axes, group, channel in panels:
        usual, outliers = background(preview, group), drawn_curves(preview, "flagged", group)
        curves.in_grey(axes, grid, usual, channel)
        if "envelope" in preview:
            curves.boxplot(
                axes, grid, preview["envelope"][group, :, channel], preview["fences"][group, :, channel]
            )
        curves.flagged(axes, grid, outliers, usual[:1], channel)
    drawn = len(preview["flagged_ids"])
    which = "Outliers are" if drawn == preview["outlier_count"] else f"The {drawn} greatest outliers are"
    caption = f"{which} red, and the most central {summary.noun} is black."
    if "envelope" in preview:
        caption += " The functional boxplot shades the envelope of the deepest half, and dashes its fences."
    heading = f"All {summary.noun}s together"
    return Plot("outliers", caption + dashes_note(preview), figure, heading, folded)


def _by_rule(summary: OutlierSummary, plot: StatisticsPlot) -> Plot:
    preview, prefix = summary.preview, "dot_outlier_"
    statistics = {key.removeprefix(prefix): item for key, item in preview.items() if key.startswith(prefix)}
    names = preview["dot_ids"]
    if "dot_scores" in preview:
        names = _with_scores(names, preview["dot_scores"])
    figure, (axes,) = canvas.panels(1, across=1, height=3.2, left=1.0, right=0.6)
    cutoff = summary.cutoff if len(preview["groups"]) == 1 else None
    dots.by_rule(axes, plot, statistics, preview["dot_flagged"], names, cutoff)
    return Plot(summary.job["outliers"]["method"], f"{plot.caption} Outliers are red.", figure, plot.heading)
