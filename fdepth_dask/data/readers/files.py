"""Opening local paths and URLs, with every failure turned into advice."""

import gzip
import importlib
import io
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any, cast

from fdepth_dask.errors import InputError


def is_url(source: str) -> bool:
    return "://" in source


def require(module: str, extra: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"{purpose} needs the package {module}. Install it with `pip install {module}`, or with "
            f'`pip install ".[{extra}]"` in the fdepth-dask checkout.'
        ) from None


@contextmanager
def explained(source: str, kind: str) -> Iterator[None]:
    """Parsers and file systems raise all sorts of errors for a damaged or unreachable file."""
    if source.startswith("s3://"):
        require("s3fs", "s3", f"{source}: reading from S3")
    try:
        yield
    except (InputError, MemoryError):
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
    """The file's bytes, unpacked if it is gzipped."""
    with ExitStack() as stack:
        if is_url(source):
            import fsspec

            file = stack.enter_context(fsspec.open(source, "rb", expand=False))
            # A web server may not allow going back to the start.
            file = file if file.seekable() else io.BufferedReader(file)
        else:
            file = stack.enter_context(Path(source).open("rb"))
        if hasattr(file, "peek"):
            magic = file.peek(2)[:2]
        else:
            magic = file.read(2)
            file.seek(0)
        yield (
            cast(IO[bytes], stack.enter_context(gzip.GzipFile(fileobj=file)))
            if magic == b"\x1f\x8b"
            else file
        )
