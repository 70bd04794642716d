"""Measuring the isolation of many curves from the same neighbours."""

from dataclasses import dataclass

import numpy as np

from fdepth_dask.methods.outliers.isolation import isolation_of, nearest_count
from fdepth_dask.numerics.arrays import Floats, Ints, Singles, ranges, spread
from fdepth_dask.numerics.compiled import CompiledSums
from fdepth_dask.numerics.distances import Block, centre_of, squared_distances
from fdepth_dask.support.caching import cached_property

# Single precision errs by up to about 1e-6 of a squared norm. Above these shares of it, the least squared
# distance is not 0, and the mean distance has about four digits at worst.
_SURELY_APART = 1e-5
_SURELY_ACCURATE = 1e-3
_GREATEST_SINGLE = 1e30
_DISTANCES_IN_CACHE = 2**18
# A rough isolation is from so many neighbours, of which it may count so many too few or too many as near.
_FEW = 192
_ROUGH_SLACK = 3


@dataclass(frozen=True, eq=False)
class AskedCurves:
    """Curves with their `rows` (x, ‖x‖², 1) in single precision, as a `Block` has them."""

    curves: Floats
    rows: Singles


class Neighbours:
    """The curves from which isolation is measured, with the weights of their norm."""

    def __init__(self, curves: Floats, weights: Floats, noise: float) -> None:
        self.curves = curves
        self.weights = weights
        self.noise = noise

    def isolation(self, curves: Floats) -> Floats:
        """To about twelve digits."""
        return isolation_of(squared_distances(curves, self.curves, self.weights), self.noise)

    def asked(self, curves: Floats) -> AskedCurves:
        """The curves as the quick measures need them."""
        rows = np.empty((len(curves), len(self.weights) + 2), dtype=np.float32)
        _fill_rows(np.ascontiguousarray(curves), self._centre, np.sqrt(self.weights), rows)
        return AskedCurves(curves, rows)

    def rough_isolation(self, asked: AskedCurves) -> Floats:
        """From an evenly spaced part of the neighbours."""
        return self._few._in_single(asked.curves, asked.rows, np.arange(len(asked.rows)), _ROUGH_SLACK)

    def quick_isolation(self, asked: AskedCurves, positions: Ints) -> Floats:
        """That of some of the curves, to about six digits."""
        return self._in_single(asked.curves, asked.rows[positions], positions, slack=0)

    def _in_single(self, curves: Floats, rows: Singles, positions: Ints, slack: int) -> Floats:
        """Of the curves at the `positions`, which have these `rows`. Where that would cancel, `isolation`."""
        squared_norms = rows[:, -2]
        if self._single_columns is None or squared_norms.max() > _GREATEST_SINGLE:
            return self.isolation(curves[positions])
        count = nearest_count(len(self.curves))
        least, means = np.empty((2, len(rows)))
        for some in ranges(len(rows), max(64, _DISTANCES_IN_CACHE // len(self.curves))):
            squared = rows[some] @ self._single_columns
            _measure_nearest(squared, count, slack, least[some], means[some])
        may_be_equal = least <= _SURELY_APART * squared_norms + 4 * self.noise**2
        cancels = np.square(means) <= _SURELY_ACCURATE * squared_norms
        unsure = np.flatnonzero(may_be_equal | cancels)
        if len(unsure):
            means[unsure] = self.isolation(curves[positions[unsure]])
        isolation: Floats = means
        return isolation

    @cached_property
    def _few(self) -> "Neighbours":
        few = Neighbours(self.curves[spread(len(self.curves), _FEW)], self.weights, self.noise)
        few._centre = self._centre  # so that the same asked rows serve both
        return few

    @cached_property
    def _centre(self) -> Floats:
        return centre_of(self.curves)

    @cached_property
    def _single_columns(self) -> Singles | None:
        """The right factor of the product that gives squared distances, if single precision can hold it."""
        single = Block(self.curves, self.weights, self._centre, slice(None), {}).single
        return None if single is None else np.ascontiguousarray(single[1])


@CompiledSums
def _fill_rows(curves: Floats, centre: Floats, root_weights: Floats, rows: Singles) -> None:
    points = len(centre)
    for index in range(len(curves)):
        squared_norm = 0.0
        for point in range(points):
            scaled = (curves[index, point] - centre[point]) * root_weights[point]
            rows[index, point] = scaled
            squared_norm += scaled * scaled
        rows[index, points] = squared_norm
        rows[index, points + 1] = 1


@CompiledSums
def _measure_nearest(squared: Singles, wanted: int, slack: int, least: Floats, means: Floats) -> None:
    """For each row, its `least` number, and the mean root of its `wanted` least.

    Positive floats are in the order of their bits. A bound is sought by bisection, since counting runs in
    vector instructions and is several times as quick as a partition. It may be off by `slack` places.
    """
    width = squared.shape[1]
    bits = squared.view(np.int32)
    ends = np.empty(2, dtype=np.int32)
    end_numbers = ends.view(np.float32)
    for index in range(len(bits)):
        low = bits[index, 0]
        high = low
        for column in range(width):
            low = min(low, bits[index, column])
            high = max(high, bits[index, column])
        ends[0] = low
        # At most `wanted` lie below `low`.
        while low < high:
            middle = np.int32((low + high + 1) // 2)
            below = np.int32(0)
            for column in range(width):
                below = np.int32(below + np.int32(bits[index, column] < middle))
            if abs(below - wanted) <= slack:
                low = middle
                break
            high = np.int32(middle - 1) if below > wanted else high
            low = low if below > wanted else middle
        ends[1] = low

        # Those that are lacking count as the bound, and any too many are taken off as such.
        bound = np.sqrt(abs(end_numbers[1]))
        shortfall = np.float32(0)
        for column in range(width):
            gap = bound - np.sqrt(abs(squared[index, column]))
            shortfall += gap if gap > 0 else np.float32(0)
        least[index] = end_numbers[0]
        means[index] = bound - shortfall / wanted
