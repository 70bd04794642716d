"""NumPy's `.npy` and `.npz`."""

import io
from collections.abc import Mapping

import numpy as np

from fdepth_dask.data.readers.files import explained, is_url, open_binary
from fdepth_dask.data.readers.layouts.arrays import Container, Matrix, is_matrix, read_container
from fdepth_dask.data.readers.options import ReadOptions
from fdepth_dask.data.readers.raw import RawCurves


def read_numpy(source: str, options: ReadOptions) -> RawCurves:
    with explained(source, "a NumPy file without pickled objects"), open_binary(source) as file:
        mapped = source.lower().endswith(".npy") and not is_url(source)
        loaded = np.load(source, mmap_mode="r") if mapped else np.load(io.BytesIO(file.read()))
        arrays = dict(loaded) if isinstance(loaded, Mapping) else {"": loaded}
    matrices = {name: Matrix(array) for name, array in arrays.items() if is_matrix(array)}
    vectors = {name: array for name, array in arrays.items() if array.ndim == 1}
    return read_container(Container(source, "NumPy array", matrices, vectors), options)
