"""NumPy's `.npy` and `.npz`."""

import io
from collections.abc import Mapping

import numpy as np

from fdepth_dask.io.container import Container, Variable
from fdepth_dask.io.files import explained, is_plain_file, open_binary
from fdepth_dask.io.layouts.arrays import read_container
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.raw import RaggedCurves, RawCurves


def read_numpy(source: str, options: ReadOptions) -> RawCurves | RaggedCurves:
    """The curves among the arrays. A local `.npy` is mapped, and not loaded."""
    with explained(source, "a NumPy file without pickled objects"), open_binary(source) as file:
        mapped = is_plain_file(source, b"\x93NUMPY")
        loaded = np.load(source, mmap_mode="r") if mapped else np.load(io.BytesIO(file.read()))
        arrays = dict(loaded) if isinstance(loaded, Mapping) else {"": loaded}
    variables = {name: Variable(array) for name, array in arrays.items() if isinstance(array, np.ndarray)}
    return read_container(Container(source, "NumPy array", variables), options)
