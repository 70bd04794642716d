"""Classic NetCDF. NetCDF-4 is a kind of HDF5."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.io.container import Container, Variable, described, without_auxiliaries
from fdepth_dask.io.conventions.masks import CODING_KEYS, decoded
from fdepth_dask.io.files import explained, open_binary
from fdepth_dask.io.layouts.arrays import read_container
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.raw import RaggedCurves, RawCurves

_KEYS = (*CODING_KEYS, "_FillValue", "units", "calendar", "long_name", "bounds", "coordinates")
# What NetCDF leaves where nothing was written, by the values' type. Bytes have no value to spare for that.
_UNWRITTEN = {"f8": 9.969209968386869e36, "f4": 9.969209968386869e36}
_UNWRITTEN |= {
    "i2": 1 - 2**15,
    "i4": 1 - 2**31,
    "i8": 2 - 2**63,
    "u2": 2**16 - 1,
    "u4": 2**32 - 1,
    "u8": 2**64 - 2,
}


def cf_attributes(stored: Mapping[str, Any], dtype: np.dtype[Any], is_netcdf: bool) -> dict[str, Any]:
    """The attributes that say how to decode and name a variable, as texts and scalars."""
    attributes = {}
    for key in set(_KEYS) & set(stored):
        value = np.ravel(stored[key])[0] if np.size(stored[key]) == 1 else stored[key]
        attributes[key] = value.decode(errors="replace") if isinstance(value, bytes) else value
    if is_netcdf and dtype.str[1:] in _UNWRITTEN and "_Unsigned" not in attributes:
        attributes.setdefault("_FillValue", dtype.type(_UNWRITTEN[dtype.str[1:]]))
    return attributes


def joined_characters(values: NDArray[Any]) -> NDArray[Any]:
    """NetCDF keeps a text as a row of characters."""
    return np.array([row.tobytes().rstrip(b"\0 ").decode(errors="replace") for row in values], dtype=object)


def read_netcdf(source: str, options: ReadOptions) -> RawCurves | RaggedCurves:
    """The curves among a classic NetCDF file's variables."""
    from scipy.io import netcdf_file

    variables, all_attributes = {}, []
    with (
        explained(source, "NetCDF"),
        open_binary(source) as file,
        netcdf_file(io.BytesIO(file.read())) as opened,
    ):
        for name, stored in opened.variables.items():
            values = stored.data.astype(stored.data.dtype.newbyteorder("="))
            attributes = cf_attributes(vars(stored), values.dtype, is_netcdf=True)
            all_attributes.append(attributes)
            is_text = values.dtype == "S1" and values.ndim == 2
            values = joined_characters(values) if is_text else decoded(values, attributes)
            variables[name] = Variable(
                values, stored.dimensions[: values.ndim], axes=described(name, attributes)
            )
    return read_container(
        Container(source, "NetCDF variable", without_auxiliaries(variables, all_attributes)), options
    )
