"""Sorting out the distances that lie between brackets, mostly in single precision.

Nearly all pairs are so far from every bracket that a rough distance, at half the cost, shows which gap they
are in. Only the others are computed exactly.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from fdepth_dask.methods.depths.bandwidth import pairs_in
from fdepth_dask.methods.depths.bandwidth.slabs import least_squared_distance
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.numerics.distances import Block, tile_between

_SINGLE_ROUNDING = 2.0**-24
_LARGEST_SINGLE = float(np.finfo(np.float32).max)
# Where more than this share of a tile must be computed again, double precision is quicker.
_MOST_RECOMPUTED = 0.03
_RECOMPUTED_A_BATCH = 2**16


def split_by_brackets(squared: Floats, edges: Sequence[float]) -> tuple[Ints, Ints]:
    """How many values are in the gap after each bracket, and the positions of those inside one.

    At the increasing `edges`, a bracket ends and the next starts in turn. The first starts at 0.
    """
    # A value is inside a bracket if it is below an odd number of edges.
    is_inside = squared < edges[0]
    below_edges = [int(np.count_nonzero(is_inside))]
    for edge in edges[1:]:
        is_below = squared < edge
        below_edges.append(int(np.count_nonzero(is_below)))
        is_inside ^= is_below
    below_gap_ends = [*below_edges[1::2], len(squared)]
    return np.subtract(below_gap_ends, below_edges[::2]), np.flatnonzero(is_inside)


def sift(pairs: Iterable[tuple[Block, Block]], edges: Sequence[float], in_gaps: Ints) -> Iterator[Floats]:
    """Batches of the exact squared distances that may be in a bracket. The rest are added to `in_gaps`.

    The `pairs` are those of `slab_pairs`.
    """
    recomputed: list[Floats] = []
    recomputed_count = 0
    is_crowded = False
    for x, y in pairs:
        if least_squared_distance(x, y) > edges[-1]:
            in_gaps[-1] += len(x) * len(y)
            continue
        rough = None if is_crowded or x is y else _split_roughly(x, y, edges)
        if rough is not None:
            # The other tiles are likely to be as full, as with many equal curves.
            is_crowded = len(rough[1]) > _MOST_RECOMPUTED * len(x) * len(y)
        if rough is None or is_crowded:
            yield pairs_in(tile_between(x, y))
            continue
        counts, unsure = rough
        in_gaps += counts
        recomputed.append(_exact_distances(x, y, unsure))
        recomputed_count += len(unsure)
        if recomputed_count > _RECOMPUTED_A_BATCH:
            yield np.concatenate(recomputed)
            recomputed = []
            recomputed_count = 0
    if recomputed:
        yield np.concatenate(recomputed)


def _split_roughly(x: Block, y: Block, edges: Sequence[float]) -> tuple[Ints, Ints] | None:
    """`split_by_brackets` in single precision, with brackets wider by its error; None if they then meet."""
    if x.single is None or y.single is None:
        return None
    # The bound for a dot product, whose terms add up to at most twice the two squared norms. Rounding the
    # factors and the edges counts as a few terms more.
    terms = x.as_rows.shape[1] + 4
    error = terms * _SINGLE_ROUNDING * 2 * (x.greatest_squared_norm + y.greatest_squared_norm)
    widened = [edge - error if index % 2 else edge + error for index, edge in enumerate(edges)]
    if widened != sorted(widened) or widened[-1] > _LARGEST_SINGLE:
        return None
    return split_by_brackets((x.single[0] @ y.single[1]).ravel(), widened)


def _exact_distances(x: Block, y: Block, flat_positions: Ints) -> Floats:
    rows, columns = np.divmod(flat_positions, len(y))
    differences = x.values.take(rows, axis=0)
    differences -= y.values.take(columns, axis=0)
    squared: Floats = np.square(differences, out=differences) @ x.weights
    return squared
