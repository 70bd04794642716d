"""Reading curves from the files that people keep them in."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fdepth_dask.data.curves import CurveStream
from fdepth_dask.data.grids import is_numbering
from fdepth_dask.data.readers.array_files import read_numpy, read_r
from fdepth_dask.data.readers.cleaning import Cleaner, Findings, checked_grid
from fdepth_dask.data.readers.delimited import DelimitedTable
from fdepth_dask.data.readers.label_file import label_lookup
from fdepth_dask.data.readers.layouts import read_table
from fdepth_dask.data.readers.options import ReadOptions
from fdepth_dask.data.readers.ragged import on_one_grid
from fdepth_dask.data.readers.raw import RaggedCurves, RawCurves
from fdepth_dask.data.readers.table import Table
from fdepth_dask.data.readers.typed_tables import ParquetTable, worksheet
from fdepth_dask.data.readers.ucr import read_ts
from fdepth_dask.data.resample import Resampling, points_within, resampled
from fdepth_dask.errors import InputError, notify

_UCR_NAME = re.compile(r"_(train|test)\.tsv(\.gz)?$", re.IGNORECASE)


@dataclass(frozen=True)
class Opened:
    stream: CurveStream
    layout: str
    findings: Findings


def _ending(source: str) -> str:
    return Path(source.partition("?")[0].rstrip("/").lower().removesuffix(".gz")).suffix


def _table(source: str, options: ReadOptions) -> Table:
    match _ending(source):
        case ".xlsx" | ".xlsm":
            return worksheet(source, options)
        case ".xls" | ".ods" | ".numbers" | ".mat" | ".zip":
            raise InputError(f"{source}: this format is not read. Save the curves as .xlsx or .csv.")
        case ".parquet" | ".pq":
            return ParquetTable(source)
    return DelimitedTable(source, options)


def _read(source: str, options: ReadOptions) -> RawCurves | RaggedCurves:
    if _ending(source) == ".zarr" or Path(source).is_dir():
        from fdepth_dask.data.readers.zarr_stores import read_zarr

        return read_zarr(source, options)
    match _ending(source):
        case ".npy" | ".npz":
            return read_numpy(source, options)
        case ".rda" | ".rdata" | ".rds":
            return read_r(source, options)
        case ".ts":
            return read_ts(source, options)
    table = _table(source, options)
    if (
        _UCR_NAME.search(source)
        and options.header is None
        and table.style.parse(table.head[0][1][0] or "x") is not None
    ):
        options = replace(options, header=False, label=options.label or "first", id=options.id or "none")
    return read_table(table, options)


def open_curves(
    source: str,
    options: ReadOptions,
    domain: tuple[float, float] | None = None,
    resampling: Resampling | None = None,
    keep_gaps: bool = False,
) -> Opened:
    """`keep_gaps` is for describing a file: gaps that would be an error are counted and stay NaN."""
    source = source.removeprefix("file://")
    missing = None if keep_gaps and options.missing == "error" else options.missing
    labels_of = None
    if options.labels is not None:
        labels_of = label_lookup(
            _table(options.labels, ReadOptions(encoding=options.encoding, decimal=".")), options
        )
        options = replace(options, label=None)
    raw = _read(source, options)
    if isinstance(raw, RaggedCurves):
        raw, on_target = on_one_grid(raw, source, missing, domain, resampling)
        if on_target:
            domain = resampling = None
    grid = checked_grid(raw, options.grid, source)
    ordered = np.sort(grid)
    if resampling is not None and resampling.grid is not None and is_numbering(grid):
        notify(
            f"{source}: its grid may only number the points, yet was resampled as real values. If so, set "
            "`grid`."
        )
    kept = points_within(ordered, domain, source)
    cleaner = Cleaner(source, raw, grid, kept, missing, labels_of, Findings())
    unchanged = kept.all() and np.array_equal(grid, ordered) and missing == "error"
    labelled = raw.labelled or labels_of is not None
    stream = CurveStream(
        source, ordered[kept], labelled, cleaner.batches, raw.stored_at if unchanged else None
    )
    return Opened(
        stream if resampling is None else resampled(stream, resampling), raw.layout, cleaner.findings
    )
