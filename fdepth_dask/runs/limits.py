"""Which limit of the system an error stands for, and its cure."""

import errno
import math
import os
import sys
from pathlib import Path

from fdepth_dask.support.places import Place


def limit_reached(error: BaseException, place: Place) -> str | None:
    """For an error met while writing at `place`. None if no limit caused it."""
    match error.errno if isinstance(error, OSError) else None:
        case errno.ENOSPC if _lacks_inodes(place):
            return (
                "the file system can hold no more files, though it has bytes to spare. Delete files that you "
                "do not need, or choose another --out."
            )
        case errno.ENOSPC:
            return "the disk is full. Free some space, or choose another --out."
        case errno.EDQUOT:
            return (
                "your quota is used up, either of bytes or of the number of files; your site's quota command "
                "tells which. Delete what you do not need, or choose another --out."
            )
        case errno.EFBIG:
            return "a file grew beyond the largest size allowed. Raise `ulimit -f`, or choose another --out."
        case errno.EMFILE:
            return "a process has too many open files. Raise `ulimit -n`, or use fewer workers."
    return None


def free_files(folder: Path) -> float:
    """How many more its file system can hold. A user's quota does not show here."""
    if sys.platform == "win32":
        return math.inf
    disk = os.statvfs(folder)
    return disk.f_favail if disk.f_files else math.inf


def _lacks_inodes(place: Place) -> bool:
    """Failed tasks remove their partial files, so neither count need be quite zero."""
    if sys.platform == "win32" or not isinstance(place, Path):
        return False
    try:
        disk = os.statvfs(next(folder for folder in (place, *place.parents) if folder.exists()))
    except OSError:
        return False
    return disk.f_favail * disk.f_blocks < disk.f_bavail * disk.f_files
