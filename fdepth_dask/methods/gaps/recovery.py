"""How well hidden values were recovered, which sets the width of intervals and is told to the user."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from fdepth_dask.engine.interface import Arrays
from fdepth_dask.numerics.arrays import Floats

_LEVELS = np.linspace(0, 0.995, 200)
# Against narrower intervals, the Gaussian law counts as much as hidden values in so many curves.
_CURVES_OF_THE_LAW = 10
# The note warns of real gaps whose errors should be so many times those of the hidden values, and above this.
_HARDER, _NEGLIGIBLE_ERROR = 1.3, 0.05


@dataclass(frozen=True, eq=False)
class HiddenErrors:
    """For each hidden value: the model's error and standard error, and the errors of two simple guesses."""

    errors: Floats
    standard_errors: Floats
    errors_of_lines: Floats
    errors_of_mean: Floats
    curves: int


@dataclass(frozen=True, eq=False)
class Recovery:
    """The errors are root mean squares over that of the pointwise mean, or NaN if nothing was tested."""

    error: float
    error_of_lines: float
    # What to expect in the real gaps, which may lie further from observed values than the hidden ones did.
    expected_error: float
    # For each of the levels, the ratio of an interval's width to that which the Gaussian law gives it.
    widening: Floats

    @classmethod
    def of(cls, trials: Sequence[HiddenErrors], in_real_gaps: Floats) -> "Recovery":
        """`in_real_gaps` are the standard errors of the values that are really missing."""
        errors = np.concatenate([trial.errors for trial in trials])
        spread = np.linalg.norm(np.concatenate([trial.errors_of_mean for trial in trials]))
        if not spread:
            return cls(np.nan, np.nan, np.nan, np.ones(len(_LEVELS)))
        of_lines = np.concatenate([trial.errors_of_lines for trial in trials])
        standard_errors = np.concatenate([trial.standard_errors for trial in trials])
        found = np.quantile(np.abs(errors) / np.maximum(standard_errors, 1e-12), _LEVELS)
        ratios = found / np.maximum(_gaussian_half_width(_LEVELS), 1e-3)
        curves = sum(trial.curves for trial in trials)
        # A few curves can show that the law is too sure of itself, but not that it is too cautious.
        trust = np.where(ratios > 1, 1, curves / (curves + _CURVES_OF_THE_LAW))
        error = float(np.linalg.norm(errors) / spread)
        hardness = 1.0
        if len(in_real_gaps):
            hardness = float(np.sqrt(np.square(in_real_gaps).mean() / np.square(standard_errors).mean()))
        return cls(
            error=error,
            error_of_lines=float(np.linalg.norm(of_lines) / spread),
            expected_error=error * hardness,
            widening=ratios**trust,
        )

    def half_width(self, level: float) -> float:
        """Of an interval that holds this share of the missing values, in standard errors."""
        return float(_gaussian_half_width(np.array(level)) * np.interp(level, _LEVELS, self.widening))

    def sentence(self) -> str:
        if np.isnan(self.error):
            return "No value could be hidden to test how well that works."
        text = (
            f"Values that were hidden as a test were recovered to within {self.error:.2f} standard "
            f"deviations (root mean square), where straight lines err by {self.error_of_lines:.2f}."
        )
        if self.expected_error > max(_HARDER * self.error, _NEGLIGIBLE_ERROR):
            text += f" The real gaps are harder to fill: expect about {self.expected_error:.2f} there."
        if max(self.error, self.expected_error) > 0.9:
            text += " That is hardly better than the mean curve, so the filled values say little."
        return text

    def arrays(self) -> dict[str, NDArray[Any]]:
        errors = np.array([self.error, self.error_of_lines, self.expected_error])
        return {"errors": errors, "widening": self.widening}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Recovery":
        error, error_of_lines, expected_error = arrays["errors"].tolist()
        return cls(error, error_of_lines, expected_error, arrays["widening"])


def _gaussian_half_width(levels: Floats) -> Floats:
    return np.asarray(scipy.special.ndtri((1 + levels) / 2))
