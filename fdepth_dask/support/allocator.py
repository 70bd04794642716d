"""Having glibc keep freed memory. Otherwise each tile's pages are given back, and then faulted in anew."""

import ctypes
import sys
from contextlib import suppress
from functools import cache

_M_TRIM_THRESHOLD = -1
_M_TOP_PAD = -2
_M_MMAP_THRESHOLD = -3
# glibc maps anything larger by itself, whatever it is told.
_LARGEST_KEPT = 2**25


def keep_freed_memory() -> None:
    """For a process of our own. The padding makes it hold for the heaps of threads too."""
    if sys.platform == "linux":
        with suppress(AttributeError):
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_M_MMAP_THRESHOLD, _LARGEST_KEPT)
            mallopt(_M_TRIM_THRESHOLD, 2 * _LARGEST_KEPT)
            mallopt(_M_TOP_PAD, 2 * _LARGEST_KEPT)


@cache
def keep_small_arrays() -> None:
    """For a user's process, whose settings stay. glibc keeps up to twice the largest block it has freed."""
    bytes(2**23)
