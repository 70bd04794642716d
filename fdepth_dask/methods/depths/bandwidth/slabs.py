"""Blocks of curves as slabs across one direction, so that many pairs of blocks are plainly far apart.

Two curves are at least as far apart as their places along any direction. Most collections vary mainly along
one, and a low percentile then needs only the distances between nearby slabs.
"""

import math
from collections.abc import Iterator

import numpy as np

from fdepth_dask.numerics.arrays import Floats, spread
from fdepth_dask.numerics.distances import Block, Measure, Ruler, block_pairs, centre_of

_PLACE = "place"
# A tile in single precision then takes the room of a usual one.
_SLAB_CURVES = 360
_CURVES_FOR_DIRECTION = 64
_POWER_STEPS = 4
# Rounding moves a place by less than this share of the curve's norm.
_ROUNDING = 1e-9


def slab_pairs(x: Floats, y: Floats | None, measure: Measure) -> Iterator[tuple[Block, Block]]:
    """`block_pairs` of the same curves in another order."""
    if isinstance(measure, Ruler):
        return block_pairs(x, y, measure)
    centre = centre_of(x if y is None else y)
    root_weights = np.sqrt(measure)
    direction = _main_direction((x[spread(len(x), _CURVES_FOR_DIRECTION)] - centre) * root_weights)

    def in_order(values: Floats) -> tuple[Floats, dict[str, Floats]]:
        places = (values - centre) @ (root_weights * direction)
        order = np.argsort(places)
        return values[order], {_PLACE: places[order]}

    x, x_places = in_order(x)
    y, y_places = (None, None) if y is None else in_order(y)
    return block_pairs(x, y, measure, x_places, y_places, _SLAB_CURVES)


def least_squared_distance(x: Block, y: Block) -> float:
    """A lower bound for the pairs of two slabs."""
    if x.ruler:
        return 0
    x_places = x.extras[_PLACE]
    y_places = y.extras[_PLACE]
    gap = max(x_places[0] - y_places[-1], y_places[0] - x_places[-1])
    sizes = math.sqrt(x.greatest_squared_norm) + math.sqrt(y.greatest_squared_norm)
    return float(max(gap - _ROUNDING * sizes, 0) ** 2)


def _main_direction(offsets: Floats) -> Floats:
    """A unit vector along which they vary about the most, or 0 if they are all 0."""
    largest = np.abs(offsets).max()
    if largest == 0:
        return np.zeros(offsets.shape[1])
    offsets = offsets / largest
    direction: Floats = offsets[np.square(offsets).sum(axis=1).argmax()]
    for _ in range(_POWER_STEPS):
        direction = offsets @ direction @ offsets
        direction /= np.linalg.norm(direction)
    return direction
