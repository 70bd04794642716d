"""Masks, codes for gaps, and packed values."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray


def unmasked(values: Any) -> NDArray[Any]:
    """NaN stands where a mask did."""
    if not np.ma.isMaskedArray(values):
        return np.asarray(values)
    kind = values.dtype.kind
    dtype = values.dtype if kind in "fc" else np.float64 if kind in "iub" else object
    return np.asarray(np.ma.filled(values.astype(dtype), np.nan))


def is_encoded(attributes: Mapping[str, Any]) -> bool:
    """Whether the CF conventions, which NetCDF and xarray follow, change the stored numbers."""
    fill = attributes.get("_FillValue")
    return (
        bool({"scale_factor", "add_offset", "missing_value", "_Unsigned"} & set(attributes))
        or (fill is not None and bool(np.any(fill == fill)))
        or " since " in str(attributes.get("units"))
    )


def decoded(values: NDArray[Any], attributes: Mapping[str, Any]) -> NDArray[Any]:
    """Undo packing, a code for gaps, and times as counts from a date."""
    if values.dtype.kind not in "fiu" or not is_encoded(attributes):
        return values
    import warnings

    import xarray

    stored = xarray.Dataset(
        {"array": ([f"axis {axis}" for axis in range(values.ndim)], values, dict(attributes))}
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about several codes for gaps, all of which it honours
        try:
            dates = xarray.coders.CFDatetimeCoder(use_cftime=False)
            return xarray.decode_cf(stored, decode_times=dates, decode_timedelta=False)["array"].values
        except (
            ValueError,
            OverflowError,
        ):  # a climate model's calendar has no real dates, so the counts stay
            return xarray.decode_cf(stored, decode_times=False, decode_timedelta=False)["array"].values
