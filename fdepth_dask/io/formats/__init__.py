"""The formats of files. Each has a module here, and a row in `FORMATS`."""

import re
from dataclasses import replace
from functools import partial

from fdepth_dask.errors import InputError, notify
from fdepth_dask.io.formats.arff import read_arff
from fdepth_dask.io.formats.delimited import DelimitedTable
from fdepth_dask.io.formats.folders import one_curve, read_folder
from fdepth_dask.io.formats.frames import read_json, statistics_table
from fdepth_dask.io.formats.hdf5 import read_hdf5
from fdepth_dask.io.formats.jcamp import read_jcamp
from fdepth_dask.io.formats.matlab import read_matlab
from fdepth_dask.io.formats.netcdf import read_netcdf
from fdepth_dask.io.formats.numpy_files import read_numpy
from fdepth_dask.io.formats.parquet import ParquetTable, read_parquet
from fdepth_dask.io.formats.partitions import partitions_of
from fdepth_dask.io.formats.r_files import read_r
from fdepth_dask.io.formats.recognition import Format, is_many_files, is_zarr_store, recognise
from fdepth_dask.io.formats.ts import read_ts
from fdepth_dask.io.formats.tsf import read_tsf
from fdepth_dask.io.formats.workbooks import worksheet
from fdepth_dask.io.layouts import read_table
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.raw import Found
from fdepth_dask.io.tables.table import InputTable

# Of several that fit a file, the first is taken. A file that none fits is delimited text.
FORMATS = (
    Format(".xlsx .xlsm", zip_member=r"xl/workbook\.xml", table=partial(worksheet, modern=True)),
    Format(
        ".xls .xlsb .ods",
        signature=rb"\xd0\xcf\x11\xe0",
        zip_member=r"xl/workbook\.bin|content\.xml",
        table=partial(worksheet, modern=False),
    ),
    Format(".parquet .pq", signature=rb"PAR1[\x00-\x1f]", table=ParquetTable, curves=read_parquet),
    Format(".dta", signature=rb"<stata_dta>", table=partial(statistics_table, "read_dta", "Stata")),
    Format(".sav .zsav", signature=rb"\$FL[23]@", table=partial(statistics_table, "read_sav", "SPSS")),
    Format(
        ".sas7bdat",
        signature=rb"\x00{12}\xc2\xea\x81\x60",
        table=partial(statistics_table, "read_sas7bdat", "SAS"),
    ),
    Format(".xpt", signature=rb"HEADER RECORD\*", table=partial(statistics_table, "read_xport", "SAS")),
    Format(signature=rb"(\xef\xbb\xbf)?\s*(\{\s*\"[^\"\n]*\"\s*:|\[\s*[\[{])", curves=read_json),
    Format(".npy .npz", signature=rb"\x93NUMPY", zip_member=r".*\.npy", curves=read_numpy),
    Format(
        ".rda .rdata .rds",
        signature=rb"RD[XAB][23]\r?\n|X\n\x00\x00\x00|A\r?\n[23]\r?\n\d{6}\r?\n",
        curves=read_r,
    ),
    Format(".mat", signature=rb"MATLAB \d\.\d MAT-file", curves=read_matlab),
    Format(".nc .nc4", signature=rb"CDF[\x01\x02]", curves=read_netcdf),
    Format(".h5 .hdf5", signature=rb"\x89HDF\r\n", curves=read_hdf5),
    Format(
        ".tsf",
        header=r"(@(relation|attribute)\s.*\n)+@(frequency|horizon|missing|equallength)\s",
        curves=read_tsf,
    ),
    Format(".arff", header=r"@relation\s", curves=read_arff),
    Format(
        ".ts",
        header=r"@(problemname|timestamps|classlabel|targetlabel|univariate|missing)\s",
        curves=read_ts,
    ),
    Format(header=r"## ?(title|jcamp-?dx) ?=", curves=read_jcamp),
)
_TEXT = Format(table=DelimitedTable)
_UCR_NAME = re.compile(r"_(train|test)\.tsv(\.gz)?$", re.IGNORECASE)


def open_table(source: str, options: ReadOptions) -> InputTable:
    """A file that must be a table, such as one of labels."""
    is_file = not (is_zarr_store(source) or is_many_files(source))
    opener = (recognise(source, FORMATS) or _TEXT).table if is_file else None
    if opener is None:
        raise InputError(f"{source}: is no table. Save it as .csv, .xlsx or .parquet.")
    return opener(source, options)


def _note_idle_options(source: str, options: ReadOptions, found: Format) -> None:
    is_workbook = ".xls" in found.endings
    is_binary_array = found.table is None and bool(found.signature)
    is_table = found.curves is None
    idle = ["sheet"] * (not is_workbook) + ["separator"] * (found is not _TEXT)
    idle += ["variable", "channel_axis"] * is_table + ["decimal", "skip", "header_rows"] * is_binary_array
    idle += ["encoding"] * (is_binary_array and options.labels is None)
    for key in idle:
        if getattr(options, key) not in (None, ()):
            notify(f"{source}: `{key}` has no effect on a file of this format.")


def read_file(source: str, options: ReadOptions, in_folder: bool = False) -> Found:
    """The curves or the series of a file, a store, a folder or a pattern, as they stand there."""
    if is_zarr_store(source):
        from fdepth_dask.io.formats.zarr_stores import read_zarr  # zarr is slow to import

        return read_zarr(source, options)
    if partitions_of(source):
        return read_parquet(source, options)
    if is_many_files(source):
        whole = replace(options, part=(0, 1))
        return read_folder(source, options, lambda path: read_file(path, whole, in_folder=True))
    found = recognise(source, FORMATS) or _TEXT
    if not in_folder:
        _note_idle_options(source, options, found)
    if found.curves is not None:
        return found.curves(source, options)
    assert found.table is not None
    table = found.table(source, options)
    if in_folder and options.layout is None and options.period is None:
        return one_curve(table, options)
    starts_with_number = table.style.parse(table.head[0][1][0] or "x") is not None
    if _UCR_NAME.search(source) and options.header is None and starts_with_number:
        options = replace(options, header=False, label=options.label or "first", id=options.id or "none")
    return read_table(table, options)
