"""Telling a file's format by its first bytes, and by its ending where those say nothing."""

import io
import re
import zipfile
from pathlib import Path
from typing import Literal

from fdepth_dask.errors import InputError
from fdepth_dask.io.files import ending_of, explained, is_url, open_binary

Format = Literal[
    "text",
    "xlsx",
    "xls",
    "parquet",
    "numpy",
    "r",
    "matlab",
    "netcdf",
    "hdf5",
    "zarr",
    "ts",
    "arff",
    "jcamp",
    "folder",
]

_SIGNATURES: dict[bytes, Format] = {
    rb"\xd0\xcf\x11\xe0": "xls",
    rb"PAR1[\x00-\x1f]": "parquet",
    rb"\x93NUMPY": "numpy",
    rb"RD[XAB][23]\r?\n|X\n\x00\x00\x00|A\r?\n[23]\r?\n\d{6}\r?\n": "r",
    rb"MATLAB \d\.\d MAT-file": "matlab",
    rb"CDF[\x01\x02]": "netcdf",
    rb"\x89HDF\r\n": "hdf5",
}
_FIRST_LINES: dict[str, Format] = {
    r"@relation\s": "arff",
    r"@(problemname|timestamps|classlabel|targetlabel|univariate|missing)\s": "ts",
    r"## ?(title|jcamp-?dx) ?=": "jcamp",
}
_ENDINGS: dict[Format, str] = {
    "xlsx": ".xlsx .xlsm",
    "xls": ".xls .xlsb .ods",
    "parquet": ".parquet .pq",
    "numpy": ".npy .npz",
    "r": ".rda .rdata .rds",
    "matlab": ".mat",
    "hdf5": ".h5 .hdf5",
    "netcdf": ".nc .nc4",
}
_NOT_READ = {
    rb"PK\x03\x04": "a zip archive, which must be unpacked first",
    rb"(?s).{257}ustar[\x00 ]": "a tar archive, which must be unpacked first",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "compressed, and must be unpacked first",
    rb"ARROW1\x00|FEA1\x00": "an Arrow or Feather file",
    rb"CDF\x05": "a NetCDF file of the variant CDF-5",
    rb"\x0e\x03\x13\x01": "an HDF4 file",
    rb"(?s)GRIB...[\x01\x02]": "a GRIB file",
    rb"SQLite format 3": "an SQLite database",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"\$FL[23]@": "an SPSS file",
    rb"<stata_dta>": "a Stata file",
    rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*": "a SAS file",
    rb"(?s)RIFF....WAVE": "a sound file",
    rb"TDSm[\x00-\x1f]": "a TDMS file",
    rb"(?s)0 {7}.{160}(\d\d\.\d\d\.\d\d){2}": "an EDF recording",
    rb"%PDF-": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*": "a picture, and is not text",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|html|!doctype|table)\b": "XML or a web page",
    rb"(\xef\xbb\xbf)?\s*(\{\s*\"[^\"\n]*\"\s*:|\[\s*[\[{])": "JSON",
    rb"version https://git-lfs": "only Git LFS's pointer to a file, which `git lfs pull` fetches",
}


def is_zarr_folder(path: Path) -> bool:
    return any((path / name).exists() for name in ("zarr.json", ".zarray", ".zgroup"))


def recognise(source: str) -> Format:
    ending = ending_of(source)
    if ending == ".zarr" and (is_url(source) or not Path(source).is_file()):
        return "zarr"
    with explained(source, "a file"):
        if not is_url(source) and Path(source).is_dir():
            return "zarr" if is_zarr_folder(Path(source)) else "folder"
        if not is_url(source) and re.search(r"[*?[]", source) and not Path(source).exists():
            return "folder"
        with open_binary(source) as file:
            head = file.read(2**16)
            if head.startswith(b"PK\x03\x04") and (zipped := _zipped(head + file.read(2**20), source)):
                return zipped
    by_ending = next((name for name, endings in _ENDINGS.items() if ending in endings.split()), None)
    if signed := next((name for start, name in _SIGNATURES.items() if re.match(start, head)), None):
        return signed
    for start, name in _NOT_READ.items():
        # A workbook that was cut short is no whole zip archive either.
        if re.match(start, head) and not (by_ending and head.startswith(b"PK")):
            raise InputError(
                f"{source}: is {name}. This format is not read: save the curves as .csv, .xlsx or .parquet."
            )
    is_text = b"\0" not in head or head.startswith((b"\xff\xfe", b"\xfe\xff"))
    if by_ending and not (is_text and b"\n" in head):
        return by_ending
    lines = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("latin-1").lower().splitlines()
    first = next(
        (line.strip() for line in lines if line.strip() and not re.match(r"\s*(%|#(?!#)|\$\$)", line)), ""
    )
    usual: Format = "ts" if ending == ".ts" else "arff" if ending == ".arff" else "text"
    return next((name for start, name in _FIRST_LINES.items() if re.match(start, first)), usual)


def _zipped(head: bytes, source: str) -> Format | None:
    """By its members' names."""
    try:
        with zipfile.ZipFile(io.BytesIO(head) if is_url(source) else source) as archive:
            names = archive.namelist()
    except zipfile.BadZipFile:
        return None
    if "xl/workbook.xml" in names:
        return "xlsx"
    if "xl/workbook.bin" in names or "content.xml" in names:
        return "xls"
    return "numpy" if names and all(name.endswith(".npy") for name in names) else None
