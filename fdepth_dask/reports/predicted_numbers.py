"""How predicted numbers are scored and written, in a regression and in a study of regressors."""

import math

import numpy as np

from fdepth_dask.numerics.arrays import Floats

# Below this R², a regressor is said to have no skill.
LEAST_SKILL = 0.05


def root_mean_square(residuals: Floats) -> float:
    """The RMSE, from the residuals."""
    return float(np.sqrt(np.square(residuals).mean()))


def explained_share(measured: Floats, predicted: Floats) -> float:
    """R²: the share of the variance that is explained. It is NaN if the measured numbers are all equal."""
    if np.ptp(measured) == 0:
        return math.nan
    return float(1 - np.square(measured - predicted).mean() / measured.var())


def written(number: float, error: float | None = None) -> str:
    """A number with three digits, or down to the second digit of its `error` if that is given."""
    if not math.isfinite(number):
        return "" if math.isnan(number) else f"{number:g}".replace("inf", "∞")
    precision = abs(number if error is None else error)
    if not 0 < precision < math.inf:
        return f"{number:.6g}"
    digits = 3 if error is None else 2
    decimals = digits - 1 - math.floor(math.log10(precision))
    if -6 <= decimals <= 8 and abs(number) < 1e12:
        return f"{number:,.{max(decimals, 0)}f}"
    return f"{number:.3g}" if error is None else f"{number:.6g}"


def written_share(share: float) -> str:
    """R² with enough digits that a good fit does not look perfect."""
    if math.isnan(share):
        return ""
    return f"{share:.2f}" if share < 0.99 else f"{min(share, 0.9999):.4f}"
