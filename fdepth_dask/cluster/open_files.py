"""The limit on open files, which caps how many workers a scheduler can have."""

import sys
from contextlib import suppress

from fdepth_dask.errors import InputError

# A worker's connections to the scheduler. A local one also has its nanny, with pipes, in this process.
_EACH_REMOTE = 3
_EACH_LOCAL = 12
_BESIDES = 100


def allow_open_files(workers: int, local: bool) -> None:
    """Raise this process's soft limit to what so many workers need, or refuse them."""
    if sys.platform == "win32":
        return
    import resource

    each = _EACH_LOCAL if local else _EACH_REMOTE
    needed = _BESIDES + each * workers
    (soft, hard) = resource.getrlimit(resource.RLIMIT_NOFILE)
    if hard != resource.RLIM_INFINITY and hard < needed:
        raise InputError(
            f"{workers:,} workers need {needed:,} open files, and this machine allows {hard:,} "
            f"(`ulimit -Hn`). Use at most {max(1, (hard - _BESIDES) // each):,}, with more `cores` each."
        )
    # Workers that are being replaced overlap with their successors.
    wanted = 4 * needed if hard == resource.RLIM_INFINITY else min(4 * needed, hard)
    if soft != resource.RLIM_INFINITY and soft < wanted:
        with suppress(ValueError, OSError):  # macOS has a cap that it does not report
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
