"""Opening local paths and URLs, with every failure turned into advice."""

import importlib
import io
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from fdepth_dask.errors import InputError, RunError

_COMPRESSIONS = {rb"\x1f\x8b": "gzip", rb"BZh\d1AY&SY": "bz2", rb"\xfd7zXZ": "lzma"}


def is_url(source: str) -> bool:
    """Whether fsspec must open it."""
    return "://" in source


def require(module: str, extra: str, purpose: str) -> Any:
    """An optional module, or an error that says how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.replace("_", "-")
        raise InputError(
            f"{purpose} needs the package {package}. Install it with `pip install {package}`, or with "
            f'`pip install ".[{extra}]"` in the fdepth-dask checkout.'
        ) from None


@contextmanager
def explained(source: str, kind: str) -> Iterator[None]:
    """Turn whatever a parser or a file system raises for a damaged or unreachable file into advice."""
    if source.startswith("s3://"):
        require("s3fs", "s3", f"{source}: reading from S3")
    try:
        yield
    except (InputError, RunError, MemoryError):
        raise
    except FileNotFoundError:
        raise InputError(f"{source}: does not exist. Check the path.") from None
    except Exception as error:
        cause = str(error).strip().partition("\n")[0][:200] or type(error).__name__
        raise InputError(
            f"{source}: cannot be read as {kind} ({cause}). Check that it is whole, and that you may read it."
        ) from error


@contextmanager
def open_binary(source: str) -> Iterator[IO[bytes]]:
    """The file's bytes, unpacked if it is compressed."""
    with ExitStack() as stack:
        if is_url(source):
            import fsspec

            file = stack.enter_context(fsspec.open(source, "rb", expand=False))
            # A web server may not allow going back to the start.
            file = file if file.seekable() else io.BufferedReader(file)
        else:
            file = stack.enter_context(Path(source).open("rb"))
        if hasattr(file, "peek"):
            magic = file.peek(10)[:10]
        else:
            magic = file.read(10)
            file.seek(0)
        for start, module in _COMPRESSIONS.items():
            if re.match(start, magic):
                file = stack.enter_context(importlib.import_module(module).open(file))
        yield file


def ending_of(source: str) -> str:
    """A file's ending in lower case, without that of a compression."""
    name = source.partition("?")[0] if is_url(source) else source
    return Path(re.sub(r"\.(gz|bz2|xz)$", "", name.rstrip("/").lower())).suffix


def is_plain_file(source: str, start: bytes) -> bool:
    """Whether a library can open it by its name: it is local, and begins so without being unpacked."""
    if is_url(source):
        return False
    with Path(source).open("rb") as file:
        return file.read(len(start)) == start
