"""Handing a file to the reader of its format."""

import re
from collections.abc import Callable
from dataclasses import replace

from fdepth_dask.errors import InputError
from fdepth_dask.io.formats.arff import read_arff
from fdepth_dask.io.formats.delimited import DelimitedTable
from fdepth_dask.io.formats.folders import one_curve, read_folder
from fdepth_dask.io.formats.hdf5 import read_hdf5
from fdepth_dask.io.formats.jcamp import read_jcamp
from fdepth_dask.io.formats.matlab import read_matlab
from fdepth_dask.io.formats.netcdf import read_netcdf
from fdepth_dask.io.formats.numpy_files import read_numpy
from fdepth_dask.io.formats.parquet import ParquetTable
from fdepth_dask.io.formats.r_files import read_r
from fdepth_dask.io.formats.recognition import Format, recognise
from fdepth_dask.io.formats.ts import read_ts
from fdepth_dask.io.formats.workbooks import worksheet
from fdepth_dask.io.layouts import read_table
from fdepth_dask.io.layouts.arrays import read_container
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.raw import Found
from fdepth_dask.io.tables.table import InputTable

_UCR_NAME = re.compile(r"_(train|test)\.tsv(\.gz)?$", re.IGNORECASE)
_READERS: dict[Format, Callable[[str, ReadOptions], Found]] = {
    "numpy": read_numpy,
    "r": read_r,
    "matlab": read_matlab,
    "netcdf": read_netcdf,
    "hdf5": read_hdf5,
    "ts": read_ts,
    "arff": read_arff,
    "jcamp": read_jcamp,
}


def open_table(source: str, options: ReadOptions) -> InputTable:
    if (table := _table(source, recognise(source), options)) is None:
        raise InputError(f"{source}: is no table. Save it as .csv, .xlsx or .parquet.")
    return table


def _table(source: str, kind: Format, options: ReadOptions) -> InputTable | None:
    match kind:
        case "text":
            return DelimitedTable(source, options)
        case "xlsx" | "xls":
            return worksheet(source, options, modern=kind == "xlsx")
        case "parquet":
            return ParquetTable(source)
    return None


def read_file(source: str, options: ReadOptions, in_folder: bool = False) -> Found:
    kind = recognise(source)
    if kind == "folder":
        return read_folder(source, options, lambda path: read_file(path, options, in_folder=True))
    if kind == "zarr":
        from fdepth_dask.io.formats.zarr_stores import read_zarr  # zarr is slow to import

        return read_zarr(source, options)
    if (table := _table(source, kind, options)) is None:
        return _READERS[kind](source, options)
    if isinstance(table, ParquetTable) and not options.ignore and (lists := table.listed_curves(options)):
        return read_container(lists, options)
    if in_folder and kind != "parquet" and options.layout is None and options.period is None:
        return one_curve(table, options)
    if (
        _UCR_NAME.search(source)
        and options.header is None
        and table.style.parse(table.head[0][1][0] or "x") is not None
    ):
        options = replace(options, header=False, label=options.label or "first", id=options.id or "none")
    return read_table(table, options)
