"""Measuring the isolation of many curves from the same neighbours."""

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.methods.outliers.isolation import isolation_of, nearest_count
from fdepth_dask.numerics.arrays import Floats, ranges, spread
from fdepth_dask.numerics.compiled import CompiledLoop
from fdepth_dask.numerics.distances import Block, centre_of, squared_distances
from fdepth_dask.support.caching import cached_property

# Single precision errs by up to about 1e-6 of a squared norm. Above these shares of it, the least squared
# distance is not 0, and the mean distance has about four digits at worst.
_SURELY_APART = 1e-5
_SURELY_ACCURATE = 1e-3
_GREATEST_SINGLE = 1e30
_ROWS_IN_CACHE = 256
_FEW = 192


class Neighbours:
    """The curves from which isolation is measured, with the weights of their norm."""

    def __init__(self, curves: Floats, weights: Floats, noise: float) -> None:
        self.curves = curves
        self.weights = weights
        self.noise = noise

    @cached_property
    def few(self) -> "Neighbours":
        """An evenly spaced part of them, which gives a rough isolation."""
        return Neighbours(self.curves[spread(len(self.curves), _FEW)], self.weights, self.noise)

    def isolation(self, curves: Floats) -> Floats:
        """To about twelve digits."""
        return isolation_of(squared_distances(curves, self.curves, self.weights), self.noise)

    def quick_isolation(self, curves: Floats) -> Floats:
        """To about six digits, in single precision. Curves for which that would cancel get `isolation`."""
        block = Block(curves, self.weights, self._centre, slice(None), {})
        if self._single_columns is None or block.squared_norms.max() > _GREATEST_SINGLE:
            return self.isolation(curves)
        single_rows = block.as_rows.astype(np.float32)
        count = nearest_count(len(self.curves))
        nearest = np.empty((len(curves), count), dtype=np.float32)
        for rows in ranges(len(curves), _ROWS_IN_CACHE):
            squared = single_rows[rows] @ self._single_columns
            _select_least(squared.view(np.int32), nearest[rows].view(np.int32))
        least = nearest.min(axis=1)
        means: Floats = np.sqrt(np.abs(nearest)).mean(axis=1).astype(np.float64)
        may_be_equal = least <= _SURELY_APART * block.squared_norms + 4 * self.noise**2
        cancels = np.square(means) <= _SURELY_ACCURATE * block.squared_norms
        unsure = np.flatnonzero(may_be_equal | cancels)
        if len(unsure):
            means[unsure] = self.isolation(curves[unsure])
        return means

    @cached_property
    def _centre(self) -> Floats:
        return centre_of(self.curves)

    @cached_property
    def _single_columns(self) -> NDArray[np.float32] | None:
        """The right factor of the product that gives squared distances, if single precision can hold it."""
        single = Block(self.curves, self.weights, self._centre, slice(None), {}).single
        return None if single is None else np.ascontiguousarray(single[1])


@CompiledLoop
def _select_least(bits: NDArray[np.int32], least: NDArray[np.int32]) -> None:
    """Fill each row of `least` with the least numbers of that row of `bits`, in any order.

    Positive floats are in the order of their bits. A bound is sought by bisection, since counting runs in
    vector instructions and is several times as quick as a partition.
    """
    width = bits.shape[1]
    wanted = least.shape[1]
    kept = np.empty(width + 1, dtype=np.int32)
    for index in range(len(bits)):
        row = bits[index]
        low = row[0]
        high = row[0]
        for column in range(width):
            low = min(low, row[column])
            high = max(high, row[column])
        # At most `wanted` lie below `low`. In the end, those that are lacking equal it.
        while low < high:
            middle = np.int32((low + high + 1) // 2)
            below = np.int32(0)
            for column in range(width):
                below = np.int32(below + np.int32(row[column] < middle))
            if below > wanted:
                high = np.int32(middle - 1)
            else:
                low = middle
            if below == wanted:
                break
        found = 0
        for column in range(width):
            kept[found] = row[column]
            found += row[column] < low
        for column in range(wanted):
            least[index, column] = kept[column] if column < found else low
