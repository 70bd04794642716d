"""Whether a worker can reach a run and its curves."""

import os
from pathlib import Path

from fdepth_dask.errors import BucketError, InputError
from fdepth_dask.support.places import Place, place_of

_OTHERWISE = "Without a shared disk, give a bucket, as in --out s3://BUCKET/runs"
# A bucket is the same from everywhere, so a process asks only once for each object.
_seen: set[Place] = set()


def is_readable(path: Place) -> bool:
    """Whether this process can read a file or a folder."""
    if isinstance(path, Path):
        return os.access(path, os.R_OK)
    if path not in _seen and path.exists():
        _seen.add(path)
    return path in _seen


def fault_in(readable: list[str], writable: str | None) -> str | None:
    """What keeps this worker from the work, as the rest of a sentence, with the cure."""
    for path in map(place_of, readable):
        try:
            if is_readable(path):
                continue
        except (BucketError, InputError) as error:
            return f"cannot use {path.parent}: {str(error).rstrip('.')}, where the workers run"
        if isinstance(path, Path):
            return (
                f"cannot see {path}. Keep data and runs on a file system that all nodes share. {_OTHERWISE}"
            )
        return f"cannot see {path}. Give the workers the same AWS_ENDPOINT_URL as this command"
    if writable and isinstance(place_of(writable), Path) and not os.access(writable, os.W_OK):
        return f"cannot write to {writable}. Choose --out where all nodes may write. {_OTHERWISE}"
    return None
