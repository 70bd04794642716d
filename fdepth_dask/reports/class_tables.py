"""The tables and wording that a classification shares with a study."""

from collections import defaultdict

import numpy as np

from fdepth_dask.curves.views import View
from fdepth_dask.methods.beside import COVARIATE
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.reports.preview import Preview, shown_name
from fdepth_dask.reports.table import Cell, Table
from fdepth_dask.support.wording import channel_name

# With more classes, a table has no column for each.
CLASS_COLUMNS = 8
# A prediction with a lower probability is counted as unsure.
SURE_FROM = 0.8
_LISTED_IMPORTANCES = 200
# A smaller share would be written as 0.0%.
_LEAST_SHARE = 0.0005


def marked(errors: Floats) -> list[Cell | str]:
    """A cell for each error, with the least of several marked as the best."""
    is_best = (errors <= errors.min() + 1e-9) & (len(errors) > 1)
    return [Cell(f"{error:.2f}", best=bool(best)) for error, best in zip(errors, is_best, strict=True)]


def written_probability(probability: float) -> str:
    """A probability such as 0.97, or nothing for NaN."""
    return "" if np.isnan(probability) else f"{probability:.2f}"


def view_meaning(name: str, channel: str, counts_as_one: bool = False) -> str:
    """Of a row of importances.csv. The views that count shapes are weighed together, and may be shown so."""
    if name == COVARIATE:
        return f"the covariate {channel}"
    # A window may follow the name in brackets.
    view = View.of(name.partition(" (")[0])
    return view.last_step.meaning if counts_as_one and view.last_step.counts else view.meaning


def importance_totals(preview: Preview, rows: Ints) -> dict[str, dict[str, float]]:
    """The percents of these rows by view, and by channel if there are several, under their titles."""
    by_view: dict[str, float] = defaultdict(float)
    by_channel: dict[str, float] = defaultdict(float)
    for view, channel, share in zip(
        *(preview[f"importance_{name}"][rows] for name in ("view", "channel", "share")), strict=True
    ):
        if share:
            by_view[view_meaning(view, channel, counts_as_one=True)] += 100 * share
        if view != COVARIATE:
            by_channel[channel_name(channel)] += 100 * share
    return {"by view": by_view, "by channel": by_channel} if len(by_channel) > 1 else {"": by_view}


def importance_tables(preview: Preview) -> list[Table]:
    """The table of the views' shares, if a classifier has weighed any."""
    if "importance_share" not in preview:
        return []
    shares = preview["importance_share"]
    order = np.argsort(-shares, kind="stable")[:_LISTED_IMPORTANCES]
    order = order[shares[order] >= _LEAST_SHARE]
    views = preview["importance_view"][order].tolist()
    columns = {"name": views, "view": list(map(view_meaning, views, preview["importance_channel"][order]))}
    if len(set(preview["importance_channel"][preview["importance_view"] != COVARIATE])) > 1:
        columns["channel"] = preview["importance_channel"][order].tolist()
    if len(set(preview["importance_classifier"])) > 1:
        columns["classifier"] = [shown_name(name) for name in preview["importance_classifier"][order]]
    columns["percent"] = [f"{100 * share:.1f}" for share in shares[order]]
    rows = list(zip(*columns.values(), strict=True))
    note = "Its share in the multiview classifier. `views` takes these names. All are in importances.csv."
    title = "How much each view mattered"
    return [Table("importances", title, list(columns), rows, note, details=True, folded=True)]
