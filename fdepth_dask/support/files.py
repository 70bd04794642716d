"""Reading and replacing files and folders safely, also on a network file system."""

import errno
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def read_replaced(path: Path) -> str:
    """The text of a file that another machine may just have replaced, which NFS answers with ESTALE."""
    for pause in (0.05, 0.2, 1, 3):
        try:
            return path.read_text(encoding="utf-8")
        except OSError as error:
            if error.errno != errno.ESTALE:
                raise
        time.sleep(pause)
    return path.read_text(encoding="utf-8")


def write_atomically(path: Path, text: str) -> None:
    """Write a text file so that it appears whole or not at all."""
    with written_beside(path) as partial, partial.open("w", encoding="utf-8") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def written_beside(path: Path) -> Iterator[Path]:
    """Where to write a file or a folder, which takes the place of `path` only if the block succeeds."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        yield partial
        move_into_place(partial, path)
    finally:
        remove(partial)


def move_into_place(new: Path, path: Path) -> None:
    """Replace a file or a folder. Whenever the process dies, `standing` finds the old one or the new."""
    if not new.is_dir():
        new.replace(path)
        return
    # No rename replaces a folder, so the old one steps aside first.
    aside = _aside(path)
    try:
        if path.exists():
            remove(aside)
            path.rename(aside)
        new.rename(path)
    except BaseException:
        if aside.exists() and not path.exists():
            aside.rename(path)
        raise
    shutil.rmtree(aside, ignore_errors=True)


def standing(path: Path) -> Path:
    """The folder itself, or the one that stepped aside for it if its writer died just then."""
    return path if not path.name or path.exists() or not _aside(path).exists() else _aside(path)


def _aside(path: Path) -> Path:
    return path.with_name(f".{path.name}.replaced")


def remove(path: Path) -> None:
    """Delete a file or a folder, if it is there."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
