"""Into how many parts a large source falls, each of which a task can read by itself."""

import math
from contextlib import suppress
from typing import NamedTuple

from fdepth_dask.errors import InputError, collect_notices
from fdepth_dask.io.conventions.grid_names import DATE, pattern_of
from fdepth_dask.io.conventions.names import PART_NAMES
from fdepth_dask.io.files import ending_of, open_binary
from fdepth_dask.io.formats.folders import files_in
from fdepth_dask.io.formats.partitions import by_first_folder, partitions_of
from fdepth_dask.io.formats.recognition import is_many_files, is_zarr_store
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.support.files import size_below
from fdepth_dask.support.places import place_of

# A part is about a second's work, and a source of fewer parts is read before a cluster would be up.
FEWEST_PARTS, _MOST_PARTS = 4, 4096
_STORED_VALUES, _FILE_BYTES = 2**24, 2**24
# Opening a file takes as long as reading so many bytes.
_BYTES_TO_OPEN = 2**14


class Extent(NamedTuple):
    """The smallest pieces into which a source can be cut, and its size in parts."""

    pieces: int = 1
    size: float = 0

    @property
    def parts(self) -> int:
        count = min(self.pieces, math.ceil(self.size), _MOST_PARTS)
        return count if count >= FEWEST_PARTS else 1


def extent_of(source: str, options: ReadOptions) -> Extent:
    """From listings and metadata alone. Any fault is left to the reader, which can explain it."""
    with suppress(InputError, OSError, ValueError), collect_notices():
        return _extent(source, options)
    return Extent()


def _extent(source: str, options: ReadOptions) -> Extent:
    if is_zarr_store(source):
        from fdepth_dask.io.formats.zarr_stores import largest_array

        array = largest_array(source)
        is_by_rows = array.ndim > 1 and array.shape[0] > max(array.shape[1:]) and options.period is None
        return Extent(
            is_by_rows * (array.shape[0] // (array.shards or array.chunks)[0]), array.size / _STORED_VALUES
        )
    partitions = partitions_of(source)
    if partitions:
        name, value = next(iter(partitions[0].columns.items()), ("year", ""))
        # A meter's series must lie in one part.
        if options.period is not None and (name.lower() in PART_NAMES or pattern_of(value) == DATE):
            return Extent()
        size = size_below(place_of(source)) + _BYTES_TO_OPEN * len(partitions)
        return Extent(len(by_first_folder(partitions)), size / _FILE_BYTES)
    if is_many_files(source):
        files = files_in(source, options.labels)
        return Extent(len(files), sum(file.stat().st_size + _BYTES_TO_OPEN for file in files) / _FILE_BYTES)
    if ending_of(source) in (".parquet", ".pq") and options.period is None:
        from pyarrow import parquet

        with open_binary(source) as file:
            metadata = parquet.read_metadata(file)
        return Extent(metadata.num_row_groups, metadata.num_rows * metadata.num_columns / _STORED_VALUES)
    return Extent()
