"""Masks, and the CF conventions of NetCDF and xarray: codes for gaps, valid ranges, packing and dates."""

import re
import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.errors import notify

LIMIT_KEYS = ("valid_range", "valid_min", "valid_max")
# The attributes that change the stored numbers, whatever their own values.
CODING_KEYS = ("scale_factor", "add_offset", "missing_value", "_Unsigned", *LIMIT_KEYS)


def unmasked(values: Any) -> NDArray[Any]:
    """A plain array, in which NaN stands where a mask did."""
    if not np.ma.isMaskedArray(values):
        return np.asarray(values)
    if values.dtype.kind not in "fc":
        values = values.astype(np.float64 if values.dtype.kind in "iub" else object)
    return np.asarray(np.ma.filled(values, np.nan))


def is_encoded(attributes: Mapping[str, Any]) -> bool:
    """Whether a variable's attributes change its stored numbers."""
    fill = attributes.get("_FillValue")
    marks_gaps = fill is not None and bool(np.any(fill == fill))  # a fill of NaN changes nothing
    return marks_gaps or _counts_from_a_date(attributes) or any(key in attributes for key in CODING_KEYS)


def _counts_from_a_date(attributes: Mapping[str, Any]) -> bool:
    return " since " in str(attributes.get("units"))


def decoded(stored: NDArray[Any], attributes: Mapping[str, Any]) -> NDArray[Any]:
    """The values that stored numbers stand for. Dates are NumPy's where it has them, and else cftime's."""
    if stored.dtype.kind not in "fiu" or not is_encoded(attributes):
        return stored
    if _counts_from_a_date(attributes):
        # The Climate Data Library calls a calendar 360 or 365.
        calendar = re.sub(r"^(\d+)$", r"\1_day", str(attributes.get("calendar", "standard")).strip())
        with suppress(ValueError, OverflowError):
            return _by_xarray(stored, {**attributes, "calendar": calendar}, dates=True)
        notify(
            f"'{attributes['units']}' in the calendar '{calendar}' gives no dates, so the counts were read "
            "as plain numbers."
        )
    values = _by_xarray(stored, attributes, dates=False)
    invalid = outside_valid_range(values, attributes, stored.dtype)
    return np.where(invalid, np.nan, values) if invalid.any() else values


def _by_xarray(stored: NDArray[Any], attributes: Mapping[str, Any], dates: bool) -> NDArray[Any]:
    import xarray

    axes = [f"axis {axis}" for axis in range(stored.ndim)]
    dataset = xarray.Dataset({"array": (axes, stored, dict(attributes))})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about several codes for gaps, all of which it honours
        return xarray.decode_cf(dataset, decode_times=dates, decode_timedelta=False)["array"].values


def outside_valid_range(values: Any, attributes: Mapping[str, Any], stored_type: np.dtype[Any]) -> Any:
    """Marks the unpacked values that lie beyond `valid_range`, `valid_min` or `valid_max`."""
    limits = [attributes.get("valid_min"), attributes.get("valid_max")]
    if np.size(attributes.get("valid_range", ())) == 2:
        limits = list(attributes["valid_range"])
    scale, offset = float(attributes.get("scale_factor", 1)), float(attributes.get("add_offset", 0))
    packed = values
    if (scale, offset) != (1, 0):
        packed = (values.astype(np.float64) - offset) / scale
        packed = packed.round() if stored_type.kind in "iu" else packed
    outside = np.zeros((), dtype=np.bool_)
    for limit, is_beyond in zip(limits, (np.less, np.greater), strict=True):
        if not isinstance(limit, int | float | np.number):
            continue
        if stored_type.kind == "f":
            limit = stored_type.type(limit)
        elif str(attributes.get("_Unsigned")).lower() == "true":
            limit = int(limit) % 256**stored_type.itemsize
        elif _are_unpacked(limits, scale, offset, stored_type):
            limit = round((float(limit) - offset) / scale)
        outside = outside | is_beyond(packed, limit)
    return outside


def _are_unpacked(limits: list[Any], scale: float, offset: float, stored_type: np.dtype[Any]) -> bool:
    """CF wants limits in stored numbers. Old reanalyses give floats within the unpacked values' range."""
    bounds = np.iinfo(stored_type)
    return all(
        isinstance(limit, float | np.floating) and bounds.min <= (limit - offset) / scale <= bounds.max
        for limit in limits
        if limit is not None
    )
