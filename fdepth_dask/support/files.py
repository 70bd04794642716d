"""Reading and replacing small files safely, also on a network file system."""

import errno
import os
import time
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
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
