"""MATLAB's `.mat`: matrices, structs and cell arrays. From version 7.3 it is a kind of HDF5."""

import io
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fdepth_dask.io.container import Container, Variable
from fdepth_dask.io.files import explained, open_binary, require
from fdepth_dask.io.layouts.arrays import read_container
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.raw import RaggedCurves, RawCurves


def read_matlab(source: str, options: ReadOptions) -> RawCurves | RaggedCurves:
    """The curves among the arrays of a MATLAB file."""
    from scipy.io import loadmat

    with explained(source, "a MATLAB file"), open_binary(source) as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about objects of MATLAB's own classes, which hold no plain numbers
        content = file.read()
        if content.startswith(b"MATLAB 7.3"):
            h5py = require("h5py", "hdf5", f"{source}: reading MATLAB files of version 7.3")
            with h5py.File(io.BytesIO(content), "r") as opened:
                objects = _from_hdf5(opened)
        else:
            objects = loadmat(io.BytesIO(content), simplify_cells=True)
        objects = {name: item for name, item in objects.items() if not name.startswith("__")}
        variables = dict(_flatten("", objects))
    return read_container(Container(source, "MATLAB array", variables, "either"), options)


def _from_hdf5(node: Any) -> Any:
    """As `loadmat` gives the older versions."""
    if isinstance(node, Mapping):
        return {name: _from_hdf5(child) for name, child in node.items() if not name.startswith("#")}
    if "MATLAB_empty" in node.attrs or "MATLAB_object_decode" in node.attrs:
        return None
    values = np.asarray(node[()]).T
    if values.dtype.kind == "O":
        return [_from_hdf5(node.file[reference]) for reference in values.ravel("F")]
    if node.attrs.get("MATLAB_class") == b"char":
        values = np.array(["".join(map(chr, row)) for row in values])
    return values.squeeze()[()]


def _flatten(path: str, item: Any) -> Iterator[tuple[str, Variable]]:
    if isinstance(item, np.ndarray) and item.dtype.kind == "O":
        item = list(item.ravel("F"))
    if isinstance(item, list) and item and all(isinstance(entry, Mapping) for entry in item):
        item = {field: [entry.get(field) for entry in item] for field in item[0]}
    if isinstance(item, list) and all(np.isscalar(entry) for entry in item):
        item = np.array(item)
    if isinstance(item, Mapping | list):
        for name, child in item.items() if isinstance(item, Mapping) else enumerate(item, 1):
            yield from _flatten(f"{path}${name}" if path else str(name), child)
    elif isinstance(item, np.ndarray) and item.dtype.kind in "fiubU":
        yield path, Variable(np.char.strip(item) if item.dtype.kind == "U" else item)
