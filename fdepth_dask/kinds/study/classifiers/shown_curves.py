"""The curves that a study's report shows: a sample of each class, and those that were missed most."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.inventory import Inventory
from fdepth_dask.engine.rows import read_rows
from fdepth_dask.kinds.study.classifiers.summary import Variant
from fdepth_dask.kinds.study.design import OutcomeTable
from fdepth_dask.numerics.arrays import Ints
from fdepth_dask.reports.class_previews import class_preview
from fdepth_dask.reports.preview import Preview
from fdepth_dask.runs.computation import Workplace
from fdepth_dask.runs.output import texts

_HARD_CURVES = 6
_LISTED_CURVES = 3000
_SHOWN_VIEWS = 6
# The share of a figure's points that the sampled curves of all views take.
_FIGURE_SHARE = 0.6


def curve_names(variant: Variant, data: Inventory, positions: Ints) -> NDArray[Any]:
    """Their ids. A user's simulator may name its curves anew each time, so those go by their positions."""
    if variant.simulated is not None and variant.simulated.is_users_own:
        return texts(str(position + 1) for position in positions)
    return data.ids[positions]


def sampled_curves(in_views: list[Workplace], data: Inventory) -> Preview:
    """Some curves of each class, in each view. The keys of all views but the first have a prefix."""
    preview: Preview = {}
    shown = in_views[:_SHOWN_VIEWS]
    for index, place in enumerate(shown):
        plot_grid = place.preprocessing.plot_grid
        sample = class_preview(
            place.rows["data"], data.codes, data.ids, plot_grid, _FIGURE_SHARE / len(shown)
        )
        prefix = f"view{index}_" if index else ""
        preview |= {prefix + key: item for key, item in sample.items()}
    return preview


def _main_mistakes(variant: Variant) -> tuple[OutcomeTable, int]:
    """The mistakes of the classifiers that the job lists, and the number of those classifiers."""
    is_main = np.array([cell.chooser is None for cell in variant.cells])
    mistakes = variant.outcome["mistakes"]
    return mistakes[is_main[mistakes["method"]]], int(is_main.sum())


def listed_curves(variant: Variant, data: Inventory) -> Preview:
    """Each tested curve with the share of its tests that went wrong, from the hardest on."""
    if variant.simulated is not None:
        return {}  # each replication has other curves
    mistakes, classifiers = _main_mistakes(variant)
    tested, times_tested = np.unique(variant.outcome["tests"]["curve"], return_counts=True)
    times_missed = np.bincount(mistakes["curve"], minlength=len(data))[tested]
    shares = times_missed / (times_tested * classifiers)
    order = np.argsort(-shares, kind="stable")[:_LISTED_CURVES]
    return {
        "listed_ids": data.ids[tested[order]],
        "listed_classes": data.codes[tested[order]],
        "listed_shares": shares[order],
        "tested_curves": len(tested),
    }


def hard_curves(variant: Variant, data: Inventory, place: Workplace) -> Preview:
    """The curves that the main classifiers missed in the greatest share of their tests."""
    mistakes, classifiers = _main_mistakes(variant)
    times_tested = np.bincount(variant.outcome["tests"]["curve"])
    keys = mistakes["curve"].astype(np.int64)
    if variant.simulated is not None:
        # A simulated curve lives for one replication, so each replication has keys of its own.
        keys += mistakes["replication"].astype(np.int64) * len(times_tested)
    missed, first_mistakes, times_missed = np.unique(keys, return_index=True, return_counts=True)
    tests = times_tested[missed] if variant.simulated is None else 1
    shares = times_missed / (tests * classifiers)
    hardest = np.lexsort((missed, -times_missed, -shares))[:_HARD_CURVES]
    hard = mistakes[first_mistakes[hardest]]

    positions = hard["curve"].astype(np.int64)
    ids = curve_names(variant, data, positions).tolist()
    rows = place.rows["data"]
    values = np.empty((len(hard), rows.shape[1]))
    if variant.simulated is None:
        values[:] = read_rows(rows, positions)
    else:
        for index, replication in enumerate(hard["replication"].tolist()):
            drawn = variant.simulated.draw(replication).curves.rows.read()[positions[[index]]]
            # Any gaps stay open, as they were simulated.
            values[[index]] = drawn if variant.simulated.view_map else place.preprocessing.view_map(drawn)
            ids[index] += f" of replication {replication + 1}"
    return {
        "hard_curves": variant.preprocessing.plot_grid.thinned(values),
        "hard_ids": ids,
        "hard_classes": hard["label"],
        "hard_shares": shares[hardest],
    }
