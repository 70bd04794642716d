"""The plots of a study with scenarios: each measure with its intervals, against the varied number if any."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fdepth_dask.kinds.study.measures import MEASURES
from fdepth_dask.kinds.study.scenarios.figures import Figures, shown
from fdepth_dask.kinds.study.scenarios.sentences import POWER
from fdepth_dask.reports.drawing.canvas import COLOURS, draw_dots, legend, panels, short, with_details
from fdepth_dask.reports.pictures import Plot

_MOST_PANELS = 8
_MOST_ROWS = 12
_MOST_TICKS = 7
# Numbers that span more than this factor get a logarithmic axis.
_WIDE_SPAN = 30
_INCHES_A_DOT = 0.11


def scenario_plots(figures: Figures) -> Iterator[Plot]:
    """One for each measure."""
    for measure in figures.measures:
        yield _against_the_number(figures, measure) if figures.sweeps else _by_scenario(figures, measure)


def _drawn_methods(figures: Figures, measure: str) -> tuple[list[int], str]:
    """As many as there are colours, and the words for that."""
    count = len(figures.methods)
    if count <= len(COLOURS):
        return list(range(count)), ""
    best = MEASURES[measure].best
    means = np.ma.masked_invalid(figures.values(measure)).mean(axis=0).filled(np.nan)
    order = np.arange(count) if best is None else np.argsort(means if best == "least" else -means)
    which = "first" if best is None else "best, on average,"
    return sorted(order[: len(COLOURS)].tolist()), f" These are the {which} ten of {count} methods."


def _unit(measure: str) -> tuple[int, str]:
    """What values are multiplied by, and the label of their axis."""
    title = MEASURES[measure].title
    label = title if title.isupper() else title.lower()
    return (100, f"{label} (%)") if MEASURES[measure].is_share else (1, label)


def _draw_guides(figures: Figures, measure: str, draw_line: Any) -> str:
    """Mark the values that a reader holds the measure against, and name them."""
    if measure != "rejected" or "alpha" in figures.keys:
        return ""
    for share in (figures.job["alpha"], POWER):
        draw_line(100 * share, color="#999", linewidth=0.8, linestyle="--", zorder=0.5)
    return f" Dashed: the level of {100 * figures.job['alpha']:g}%, and a power of {POWER:.0%}."


def _against_the_number(figures: Figures, measure: str) -> Plot:
    assert figures.number_key is not None
    key = figures.keys[figures.number_key]
    sweeps = figures.sweeps[:_MOST_PANELS]
    methods, remark = _drawn_methods(figures, measure)
    scale, label = _unit(measure)
    values = figures.values(measure)
    lower, upper = figures.intervals(measure)
    figure, all_axes = panels(len(sweeps), 2, 2.4 if len(sweeps) == 1 else 1.6)
    for axes, sweep in zip(all_axes, sweeps, strict=True):
        for method, colour in zip(methods, COLOURS, strict=False):
            at = (sweep.scenarios, method)
            axes.fill_between(
                sweep.numbers, scale * lower[at], scale * upper[at], color=colour, alpha=0.2, linewidth=0
            )
            axes.plot(sweep.numbers, scale * values[at], color=colour)
            details = [
                f"{figures.scenario_name(own)}: {shown(measure, values[own, method])}"
                for own in sweep.scenarios
            ]
            known = np.isfinite(values[at])
            names = np.array(with_details([figures.methods[method]] * len(details), details))[known]
            draw_dots(axes, sweep.numbers[known], scale * values[at][known], names, colour)
        guides = _draw_guides(figures, measure, axes.axhline)
        _label_numbers(axes, sweep.numbers)
        axes.set(title=short(sweep.others, 30 if len(sweeps) > 1 else 60), xlabel=short(key), ylabel=label)
    limits = np.array([axes.get_ylim() for axes in all_axes])
    for axes in all_axes:
        axes.set_ylim(limits.min(), limits.max())
    legend(all_axes[0], [figures.methods[method] for method in methods], COLOURS, most=38)
    caption = f"{MEASURES[measure].title} against {key}, with 95% intervals.{guides}{remark}"
    if len(sweeps) < len(figures.sweeps):
        caption += (
            f" These are the first {len(sweeps)} of {len(figures.sweeps)} combinations of the other keys."
        )
    is_first = measure == figures.measures[0]
    name = f"sweep-{key}" if is_first and key.isidentifier() else f"sweep-{measure}"
    return Plot(name, caption, figure, heading=MEASURES[measure].title)


def _label_numbers(axes: Any, numbers: Any) -> None:
    if numbers[0] > 0 and numbers[-1] > _WIDE_SPAN * numbers[0]:
        axes.set_xscale("log")
        axes.minorticks_off()
        ticks = numbers[:: 1 + len(numbers) // _MOST_TICKS]
        axes.set_xticks(ticks, [f"{number:g}" for number in ticks])


def _by_scenario(figures: Figures, measure: str) -> Plot:
    """A row for each scenario, with a dot for each method. A single scenario has a row for each method."""
    methods, remark = _drawn_methods(figures, measure)
    scale, label = _unit(measure)
    values = figures.values(measure)
    lower, upper = figures.intervals(measure)
    scenarios = np.flatnonzero(np.isfinite(values).any(axis=1)).tolist()
    if len(scenarios) > _MOST_ROWS:
        remark += f" These are the first {_MOST_ROWS} of {len(scenarios)} scenarios."
    scenarios = scenarios[:_MOST_ROWS]
    # A row's name stands above its dots, so that a phone's whole width shows data.
    pitch = (len(methods) if figures.keys else 1) + 2
    rows = len(scenarios) if figures.keys else len(methods)
    figure, (axes,) = panels(1, 1, _INCHES_A_DOT * pitch * max(rows, 1) + 0.2, left=0.2)
    for row, scenario in enumerate(scenarios):
        for place, (method, colour) in enumerate(zip(methods, COLOURS, strict=False)):
            height = row * pitch + place if figures.keys else place * pitch
            at = (scenario, method)
            if not figures.keys or not place:
                name = (
                    figures.scenario_name(scenario)
                    or f"{figures.methods[method]}: {shown(measure, values[at])}"
                )
                axes.text(0, height - 0.7, short(name, 60), transform=axes.get_yaxis_transform(), va="bottom")
                axes.axhline(height - 0.6, color="#e4e4e4", linewidth=0.8, zorder=0.5)
            if np.isfinite(values[at]):
                axes.hlines(height, scale * lower[at], scale * upper[at], colors=colour, linewidth=2)
                axes.scatter(scale * values[at], height, s=22, c=colour, zorder=3)
                names = with_details([figures.methods[method]], [shown(measure, values[at])])
                draw_dots(axes, np.array([scale * values[at]]), np.array([height]), names, colour)
    guides = _draw_guides(figures, measure, axes.axvline)
    axes.set(xlabel=label, ylim=(pitch * max(rows, 1) - 2, -2.4), yticks=[])
    axes.spines["left"].set_visible(False)
    if figures.keys:
        legend(axes, [figures.methods[method] for method in methods], COLOURS, most=38)
    caption = f"{MEASURES[measure].title}, with 95% intervals.{guides}{remark}"
    return Plot(measure, caption, figure, heading=MEASURES[measure].title)
