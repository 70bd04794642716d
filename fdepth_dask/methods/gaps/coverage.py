"""Whether some curves have enough values to learn gaps from."""

import numpy as np

from fdepth_dask.curves.plot_grid import PlotGrid
from fdepth_dask.errors import InputError, notify
from fdepth_dask.numerics.arrays import Bools, Ints

FEWEST_CURVES = 5
# An inner stretch that no curve has is bridged if it is one point, or at most this share of the points.
_BRIDGED_SHARE = 0.05
# A stretch that fewer curves have is filled, with a note.
_FEW_CURVES = 3


class CannotLearnGapsError(InputError):
    """The curves say too little about their gaps."""


def check_coverage(observed: Bools, layout: PlotGrid, name: str) -> None:
    """Refuse too few curves, and a long stretch that none of them has. Note stretches that few have."""
    usable = int(np.sum(observed.sum(axis=1) >= min(2, observed.shape[1])))
    if usable < FEWEST_CURVES:
        raise CannotLearnGapsError(
            f"{name}: gaps are filled from the other curves, and {usable} curve(s) with two or more values "
            f"are too few to learn from. Give at least {FEWEST_CURVES}, or a reference of such curves, or "
            "read the file with `missing` set to interpolate-or-drop."
        )
    counts = observed.sum(axis=0).reshape(-1, len(layout.grid))
    longest_bridged = max(1, int(_BRIDGED_SHARE * len(layout.grid)))
    for channel, own in enumerate(counts):
        for start, stop in _runs(own == 0):
            at_an_end = start == 0 or stop == len(own)
            if stop - start > longest_bridged or (at_an_end and _is_dense(observed)):
                raise CannotLearnGapsError(
                    f"{name}: none of the {len(observed):,} curves that gaps are learnt from has a value "
                    f"{_place(layout, channel, start, stop)}, so that stretch cannot be filled. Leave it "
                    "out (`domain`), use a coarser grid (`resample`), or add curves that have it."
                )
    _note_thin_stretches(counts, layout, name, longest_bridged)


def _is_dense(observed: Bools) -> bool:
    """Otherwise the curves are scattered visits, which miss some points by chance."""
    return bool(observed.mean() > 0.5)


def _note_thin_stretches(counts: Ints, layout: PlotGrid, name: str, longest_bridged: int) -> None:
    empty = np.argwhere(counts == 0)
    if len(empty):
        channel, point = empty[0]
        notify(
            f"{name}: no curve has a value at {len(empty):,} point(s), the first "
            f"{_place(layout, channel, point, point + 1)}. They were filled from the points beside them.",
            "points that no curve has",
        )
    for channel, own in enumerate(counts):
        for start, stop in _runs(own < _FEW_CURVES):
            if stop - start > longest_bridged:
                notify(
                    f"{name}: fewer than {_FEW_CURVES} curves have a value at each point "
                    f"{_place(layout, channel, start, stop)}, so what is filled in there rests on little. "
                    "Narrow the `domain` to leave it out.",
                    "a stretch that few curves have",
                    stop - start,
                )
                return


def _runs(marked: Bools) -> list[list[int]]:
    """The start and the stop of each run of marked points."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    runs: list[list[int]] = edges.reshape(-1, 2).tolist()
    return runs


def _place(layout: PlotGrid, channel: int, start: int, stop: int) -> str:
    ends = layout.grid[[start, stop - 1]]
    if layout.axes.kind == "number" and len(layout.grid) > 1:
        # A grid that was chosen for visits has long fractions. Three digits of a step are enough.
        ends = ends.round(2 - int(np.floor(np.log10(np.diff(layout.grid).min()))))
    first, last = map(layout.axes.text, ends)
    place = f"at {first}" if stop - start == 1 else f"from {first} to {last}"
    return place if layout.channels is None else f"{place} in the channel '{layout.channels[channel]}'"
