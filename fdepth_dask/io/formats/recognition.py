"""Telling a file's format by its first bytes, and by its ending where those say nothing."""

import io
import re
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from fdepth_dask.errors import InputError
from fdepth_dask.io.files import ending_of, explained, is_url, open_binary
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.raw import Found
from fdepth_dask.io.tables.table import InputTable


@dataclass(frozen=True)
class Format:
    """How a format is known, and how it is read. All signs but the endings are regular expressions."""

    endings: str = ""
    # The first bytes of a binary file.
    signature: bytes | None = None
    # The name of a member of a zip archive.
    zip_member: str | None = None
    # The first lines of a text, in lower case and without comments.
    header: str | None = None
    # It needs one of these. The curves of a `table` are found by the layouts that all tables share.
    curves: Callable[[str, ReadOptions], Found] | None = None
    table: Callable[[str, ReadOptions], InputTable] | None = None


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
    rb"(?s)RIFF....WAVE": "a sound file",
    rb"TDSm[\x00-\x1f]": "a TDMS file",
    rb"(?s)0 {7}.{160}(\d\d\.\d\d\.\d\d){2}": "an EDF recording",
    rb"ENVI\s*\n": "the header of an ENVI image",
    rb"(?s).[KLM][\x00-\x0f].{5,40}\x00\x00": "an SPC spectrum",
    rb"%PDF-": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*": "a picture, and is not text",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|html|!doctype|table)\b": "XML or a web page",
    rb"version https://git-lfs": "only Git LFS's pointer to a file, which `git lfs pull` fetches",
}


def is_zarr_folder(path: Path) -> bool:
    """Whether a local folder holds zarr's metadata."""
    return any((path / name).exists() for name in ("zarr.json", ".zarray", ".zgroup"))


def is_zarr_store(source: str) -> bool:
    """By its metadata or, where that cannot be seen, by its ending."""
    with explained(source, "a file"):
        if is_url(source):
            return ending_of(source) == ".zarr"
        return not Path(source).is_file() and (ending_of(source) == ".zarr" or is_zarr_folder(Path(source)))


def is_many_files(source: str) -> bool:
    """Whether this is a local folder, or a pattern such as `spectra/*.csv`."""
    if is_url(source):
        return False
    return Path(source).is_dir() or (re.search(r"[*?[]", source) is not None and not Path(source).exists())


def recognise(source: str, formats: Sequence[Format]) -> Format | None:
    """The format of a file, if it is one of these. A known format that is not read is refused."""
    with explained(source, "a file"), open_binary(source) as file:
        head = file.read(2**16)
        members = _zip_members(head + file.read(2**20), source) if head.startswith(b"PK\x03\x04") else []
    for known in formats:
        if known.zip_member and any(re.fullmatch(known.zip_member, name) for name in members):
            return known
        if known.signature and re.match(known.signature, head):
            return known
    by_ending = next((known for known in formats if ending_of(source) in known.endings.split()), None)
    ends_as_binary = by_ending is not None and by_ending.header is None
    for signature, name in _NOT_READ.items():
        # A workbook that was cut short is no whole zip archive either.
        if re.match(signature, head) and not (ends_as_binary and head.startswith(b"PK")):
            raise InputError(
                f"{source}: is {name}. This format is not read: save the curves as .csv, .xlsx or .parquet."
            )
    is_text = b"\n" in head and (b"\0" not in head or head.startswith((b"\xff\xfe", b"\xfe\xff")))
    if ends_as_binary and not is_text:
        return by_ending
    # Without its zeros and its mark, UTF-16 is good enough to be matched.
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("latin-1").lower()
    lines = [line.strip() for line in re.split(r"[\r\n]", text)]
    header = "\n".join(line for line in lines if line and not re.match(r"%|#(?!#)|\$\$", line))
    by_header = next((known for known in formats if known.header and re.match(known.header, header)), None)
    return by_header or (None if ends_as_binary else by_ending)


def _zip_members(head: bytes, source: str) -> list[str]:
    try:
        with zipfile.ZipFile(io.BytesIO(head) if is_url(source) else source) as archive:
            return archive.namelist()
    except zipfile.BadZipFile:
        return []
