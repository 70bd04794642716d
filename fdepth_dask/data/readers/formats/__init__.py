"""Telling a file's format, and handing it to that format's reader."""

import re
from dataclasses import replace
from pathlib import Path

from fdepth_dask.data.readers.formats.delimited import DelimitedTable
from fdepth_dask.data.readers.formats.numpy_files import read_numpy
from fdepth_dask.data.readers.formats.parquet import ParquetTable
from fdepth_dask.data.readers.formats.r_files import read_r
from fdepth_dask.data.readers.formats.ts import read_ts
from fdepth_dask.data.readers.formats.workbooks import worksheet
from fdepth_dask.data.readers.layouts import read_table
from fdepth_dask.data.readers.options import ReadOptions
from fdepth_dask.data.readers.raw import Found
from fdepth_dask.data.readers.tables.table import Table
from fdepth_dask.errors import InputError

_UCR_NAME = re.compile(r"_(train|test)\.tsv(\.gz)?$", re.IGNORECASE)


def _ending(source: str) -> str:
    return Path(source.partition("?")[0].rstrip("/").lower().removesuffix(".gz")).suffix


def open_table(source: str, options: ReadOptions) -> Table:
    match _ending(source):
        case ".xlsx" | ".xlsm":
            return worksheet(source, options)
        case ".xls" | ".ods" | ".numbers" | ".mat" | ".zip":
            raise InputError(f"{source}: this format is not read. Save the curves as .xlsx or .csv.")
        case ".parquet" | ".pq":
            return ParquetTable(source)
    return DelimitedTable(source, options)


def read_file(source: str, options: ReadOptions) -> Found:
    if _ending(source) == ".zarr" or Path(source).is_dir():
        from fdepth_dask.data.readers.formats.zarr_stores import read_zarr

        return read_zarr(source, options)
    match _ending(source):
        case ".npy" | ".npz":
            return read_numpy(source, options)
        case ".rda" | ".rdata" | ".rds":
            return read_r(source, options)
        case ".ts":
            return read_ts(source, options)
    table = open_table(source, options)
    if (
        _UCR_NAME.search(source)
        and options.header is None
        and table.style.parse(table.head[0][1][0] or "x") is not None
    ):
        options = replace(options, header=False, label=options.label or "first", id=options.id or "none")
    return read_table(table, options)
