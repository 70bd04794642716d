"""Reading and replacing files and folders safely: on a disk, a network file system, or in a bucket."""

import errno
import os
import shutil
import tempfile
import threading
import time
import uuid
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from fdepth_dask.errors import InputError
from fdepth_dask.support import bucket_folders
from fdepth_dask.support.places import BucketPath, Place

Result = TypeVar("Result")
_PAUSES = (0.02, 0.05, 0.2, 1, 2)
_appending = threading.Lock()


def _patiently(action: Callable[[], Result]) -> Result:
    """NFS answers ESTALE for a file that was just replaced, and Windows refuses one that another has open."""
    for pause in _PAUSES:
        try:
            return action()
        except OSError as error:
            if error.errno not in (errno.ESTALE, errno.EACCES):
                raise
        time.sleep(pause)
    return action()


def read_replaced(path: Place) -> str:
    """The text of a file that another process may be replacing."""
    return _patiently(lambda: path.read_text(encoding="utf-8"))


def write_atomically(path: Place, text: str) -> None:
    """Write a text file so that it appears whole or not at all, with the same line ends everywhere."""
    if isinstance(path, BucketPath):
        path.write_bytes(text.encode())
        return
    with written_beside(path) as partial, partial.open("wb") as file:
        file.write(text.encode())
        file.flush()
        os.fsync(file.fileno())


def append_text(path: Place, text: str) -> None:
    """Add to a log. An object cannot grow, and is written anew."""
    content = text.encode(errors="replace")
    if isinstance(path, Path):
        with path.open("ab") as file:
            file.write(content)
        return
    with _appending:
        with suppress(FileNotFoundError):
            content = path.read_bytes() + content
        path.write_bytes(content)


@contextmanager
def written_beside(path: Place) -> Iterator[Path]:
    """Where on a disk to write a file or a folder, which replaces `path` only if the block succeeds."""
    name = f".{path.name}.{uuid.uuid4().hex[:12]}.partial"
    partial = path.with_name(name) if isinstance(path, Path) else Path(tempfile.gettempdir(), name)
    try:
        yield partial
        move_into_place(partial, path)
    finally:
        remove(partial)


@contextmanager
def written_into(folder: Place) -> Iterator[Path]:
    """Where on a disk to write files that are to join those of a folder."""
    if isinstance(folder, Path):
        yield folder
        return
    with tempfile.TemporaryDirectory() as local:
        yield Path(local)
        bucket_folders.send(bucket_folders.files_of(Path(local)), folder)


def move_into_place(new: Path, path: Place) -> None:
    """Replace a file or a folder. Whenever the process dies, `standing` finds the old one or the new."""
    if isinstance(path, BucketPath):
        bucket_folders.replace(bucket_folders.files_of(new), path)
        return
    if not new.is_dir():
        _patiently(lambda: new.replace(path))
        return
    # No rename replaces a folder, so the old one steps aside first.
    aside = bucket_folders.aside_of(path)
    try:
        if path.exists():
            remove(aside)
            _patiently(lambda: path.rename(aside))
        new.rename(path)
    except BaseException:
        if aside.exists() and not path.exists():
            aside.rename(path)
        raise
    shutil.rmtree(aside, ignore_errors=True)


def require_replaceable(path: Place) -> None:
    """Windows cannot replace a file that a program such as Excel has open. This try changes nothing."""
    if isinstance(path, Path) and path.is_file():
        try:
            _patiently(lambda: path.replace(path))
        except PermissionError:
            raise InputError(
                f"{path}: cannot be replaced, as another program has it open. Close it there, and ask again."
            ) from None


def standing(path: Place) -> Place:
    """The folder itself, or the one that stepped aside for it if its writer died just then."""
    if isinstance(path, BucketPath):
        return bucket_folders.standing(path)
    if not path.name or path.exists() or not bucket_folders.aside_of(path).exists():
        return path
    return bucket_folders.aside_of(path)


def require_free(path: Place, what: str, mark: str, overwrite: bool, how: str) -> None:
    """Refuse to write a zarr group over anything but one whose attributes have the `mark`, on request."""
    path = standing(path) if isinstance(path, BucketPath) else path
    if not path.exists() or (isinstance(path, BucketPath) and bucket_folders.is_unfinished(path)):
        return
    if path.is_symlink() or not has_mark(path, mark):
        raise InputError(f"{path} exists and is no {what}, so it is left alone. Choose another name.")
    if not overwrite:
        raise InputError(f"{path} exists. Choose another name, or replace it with {how}.")


def has_mark(group: Place, mark: str) -> bool:
    """Whether this is a zarr group with such an attribute."""
    metadata = group / "zarr.json"
    return metadata.is_file() and mark.encode() in metadata.read_bytes()


def size_of(path: Place) -> int | None:
    """That of a file. None if there is none."""
    if isinstance(path, BucketPath):
        return path.size()
    return path.stat().st_size if path.is_file() else None


def size_below(folder: Place) -> int:
    """That of all files in a folder."""
    if isinstance(folder, BucketPath):
        return sum(folder.sizes().values())
    return sum(size_of(file) or 0 for file in folder.rglob("*"))


def remove(path: Place) -> None:
    """Delete a file or a folder, if it is there."""
    if isinstance(path, BucketPath):
        bucket_folders.remove(path)
    elif path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        _patiently(lambda: path.unlink(missing_ok=True))


def remove_files(paths: Collection[Place]) -> None:
    """Delete many files. A bucket is asked for several at a time."""
    if any(isinstance(path, BucketPath) for path in paths):
        bucket_folders.in_parallel(lambda path: path.unlink(missing_ok=True), paths)
    else:
        for path in paths:
            remove(path)
