"""The start of a large file, on which options can be tried quickly."""

import re
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from fdepth_dask.io.files import is_url
from fdepth_dask.io.formats import FORMATS
from fdepth_dask.io.formats.recognition import is_many_files, is_zarr_store, recognise
from fdepth_dask.io.formats.text import detect_encoding, text_blocks

_START_BYTES = 2**17
_FEWEST_LINES = 30


class FileStart(NamedTuple):
    """A copy of a file's first lines, in UTF-8."""

    path: Path
    lines: int


def copy_start(source: str, encoding: str | None, folder: Path) -> FileStart | None:
    """The start of a large or remote text file, copied into `folder`. None for any other file."""
    source = source.removeprefix("file://")
    if is_zarr_store(source) or is_many_files(source):
        return None
    found = recognise(source, FORMATS)
    if found is not None and found.header is None:
        return None
    with closing(text_blocks(source, detect_encoding(source, encoding))) as blocks:
        content = b"".join(block.content for block in [next(blocks, None)] if block)
    lines = content.splitlines(keepends=True)
    count = max(_FEWEST_LINES, content.count(b"\n", 0, _START_BYTES))
    if count >= len(lines) and not is_url(source):
        return None
    # A long table's last curve would be cut short, so the lines that start as the next one does go too.
    first_cells = [re.split(rb"[,;\t| ]", line, maxsplit=1)[0] for line in lines[: count + 1]]
    if count < len(lines) and first_cells[count] != first_cells[count // 2]:
        count = first_cells.index(first_cells[count], count // 2)
    path = folder / Path(source.partition("?")[0]).name
    path.write_bytes(b"".join(lines[:count]))
    return FileStart(path, min(count, len(lines)))


def size_on_disk(source: str, most: int) -> int | None:
    """The bytes of a local file, folder or pattern of files. None if it is remote, or has over `most`."""
    source = source.removeprefix("file://")
    if is_url(source):
        return None
    path = Path(source)
    if path.is_file():
        files = iter([path])
    else:
        files = next(folder for folder in (path, *path.parents) if folder.is_dir()).rglob("*")
    size = 0
    for file in files:
        # Opening a file costs about as much as reading a few thousand bytes.
        size += max(file.stat().st_size if file.is_file() else 0, 2**12)
        if size > most:
            return None
    return size
