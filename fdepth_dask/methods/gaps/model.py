"""What has been learnt about curves with gaps. It gives estimates, draws and intervals for any curve."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.engine.interface import Arrays
from fdepth_dask.errors import InputError
from fdepth_dask.methods.gaps.conditioning import CentredGaussian, GapPatterns
from fdepth_dask.methods.gaps.donors import Donors, Keys
from fdepth_dask.methods.gaps.knots import Knots, bridged
from fdepth_dask.methods.gaps.thinning import Thinning
from fdepth_dask.numerics.arrays import Floats, ranges
from fdepth_dask.numerics.duplicates import digests
from fdepth_dask.support.caching import cached_property

_NUMBERS_AT_ONCE = 2**19
# Filled values are rounded to so many binary places of their channel's spread. A curve is then the same in
# every block that it is read in, though matrix products round by the size of the block.
_BINARY_PLACES = 24


@dataclass(frozen=True, eq=False)
class Units:
    """For each value of a row: what is subtracted and divided by, and the limits of what may be filled in."""

    centre: Floats
    scale: Floats
    lowest: Floats
    highest: Floats

    def standardised(self, rows: Floats) -> Floats:
        return (rows - self.centre) / self.scale

    def restored(self, standardised: Floats) -> Floats:
        step = 2.0 ** (np.floor(np.log2(self.scale)) - _BINARY_PLACES)
        return self.limited(np.round((self.centre + self.scale * standardised) / step) * step)

    def limited(self, rows: Floats) -> Floats:
        return np.clip(rows, self.lowest, self.highest)


@dataclass(frozen=True, eq=False)
class Detail:
    """How long curves follow from their knots."""

    # (knot, value) and (value,)
    basis: Floats
    offset: Floats
    # What the basis leaves of each donor, and the variance of that at each value.
    of_donors: Floats
    variances: Floats
    # For each channel, its correlation between neighbouring points.
    persistence: Floats

    def curves(self, knots: Floats, borrowed: Floats, rows: Floats) -> Floats:
        """The curves with these knots and this `borrowed` detail, joined to the observed values of `rows`."""
        guess = knots @ self.basis + self.offset + borrowed
        misfit = (rows - guess).reshape(len(rows) * len(self.persistence), -1)
        return guess + bridged(misfit, np.tile(self.persistence, len(rows))).reshape(rows.shape)


@dataclass(frozen=True, eq=False)
class GapModel:
    """Its methods take rows with NaN in their gaps, and change no observed value but those that a thinning
    hides.
    """

    units: Units
    knots: Knots
    donors: Donors
    # None where the knots are the points.
    detail: Detail | None

    def estimate(self, rows: Floats, thinning: Thinning | None = None) -> Floats:
        """The rows with the best estimates in their gaps."""
        return self._filled(rows, self._estimate, thinning)

    def draw(self, rows: Floats, seed: int, thinning: Thinning | None = None) -> Floats:
        """The rows with a plausible course in each gap, which depends only on the row and the seed."""
        return self._filled(rows, lambda standardised, keys: self._draw(standardised, keys, seed), thinning)

    def standard_errors(self, rows: Floats) -> Floats:
        """Of the estimates, by the Gaussian law. They are 0 at observed values."""
        result = np.zeros(rows.shape)
        for part in ranges(len(rows), self._rows_at_once):
            variances = self.donors.law.variances(GapPatterns(~np.isnan(self.knots.of(rows[part]))))
            if self.detail is not None:
                variances = self.knots.spread_over_points(variances) + self.detail.variances
            result[part] = np.sqrt(variances) * self.units.scale * np.isnan(rows[part])
        return result

    def mean_curve(self) -> Floats:
        """What would be guessed of a curve of which nothing is known."""
        mean = self.donors.mean
        if self.detail is not None:
            mean = mean @ self.detail.basis + self.detail.offset
        return self.units.centre + self.units.scale * mean

    @cached_property
    def _rows_at_once(self) -> int:
        return max(1, _NUMBERS_AT_ONCE // (len(self.units.scale) + len(self.donors.keys)))

    def _filled(
        self, rows: Floats, fill: Callable[[Floats, Keys], Floats], thinning: Thinning | None
    ) -> Floats:
        keys = None
        if thinning is not None:
            # A thinned donor must still know itself, and lend itself nothing.
            keys = keys_of(rows)
            rows = thinning.thinned(rows, keys)
        gaps = np.isnan(rows)
        if gaps.all(axis=1).any():
            raise InputError("a curve has no value at all, so nothing says how to fill it. Leave it out.")
        incomplete = np.flatnonzero(gaps.any(axis=1))
        result = rows.copy()
        for part in ranges(len(incomplete), self._rows_at_once):
            own = incomplete[part]
            filled = fill(
                self.units.standardised(rows[own]), keys_of(rows[own]) if keys is None else keys[own]
            )
            result[own] = np.where(gaps[own], self.units.restored(filled), rows[own])
        return result

    def _estimate(self, rows: Floats, keys: Keys) -> Floats:
        knots = self.knots.of(rows)
        filled, weights = self.donors.estimate(knots, GapPatterns(~np.isnan(knots)), keys)
        if self.detail is None:
            return filled
        return self.detail.curves(filled, weights @ self.detail.of_donors, rows)

    def _draw(self, rows: Floats, keys: Keys, seed: int) -> Floats:
        knots = self.knots.of(rows)
        filled, chosen = self.donors.draw(knots, GapPatterns(~np.isnan(knots)), keys, seed)
        if self.detail is None:
            return filled
        return self.detail.curves(filled, self.detail.of_donors[chosen], rows)

    def arrays(self) -> dict[str, NDArray[Any]]:
        """All of it, for a task's result or a saved model."""
        arrays = {
            "grid": self.knots.grid,
            "covariance": self.donors.law.covariance,
            "mean": self.donors.mean,
            "estimated": self.donors.estimated,
            "drawn": self.donors.drawn,
            "keys": self.donors.keys,
            "reach": np.array([self.donors.reach]),
        }
        return arrays | vars(self.units) | ({} if self.detail is None else vars(self.detail))

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "GapModel":
        units = Units(*(arrays[field.name] for field in fields(Units)))
        detail = Detail(*(arrays[field.name] for field in fields(Detail))) if "basis" in arrays else None
        donors = Donors(
            law=CentredGaussian(arrays["covariance"]),
            mean=arrays["mean"],
            estimated=arrays["estimated"],
            drawn=arrays["drawn"],
            keys=arrays["keys"],
            reach=float(arrays["reach"][0]),
        )
        grid = arrays["grid"]
        channels = len(units.scale) // len(grid)
        return cls(units, Knots(grid, channels, len(donors.mean) // channels), donors, detail)


def keys_of(rows: Floats) -> Keys:
    """A hash of each row's values and gaps."""
    return digests(np.where(np.isnan(rows), np.inf, rows))[:, 0]
