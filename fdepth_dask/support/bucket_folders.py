"""Folders in a bucket, which has no rename.

A zarr group counts as there while its own zarr.json is, so that is written last and deleted first. One that
is being replaced is first copied aside, where readers find it until the new one is whole.
"""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from fdepth_dask.support import s3
from fdepth_dask.support.places import BucketPath, Place

Item = TypeVar("Item")
Where = TypeVar("Where", Path, BucketPath)
_ROOT = "zarr.json"
_AT_ONCE = 8
# The most that one request deletes.
_DELETED_AT_ONCE = 1000


def in_parallel(action: Callable[[Item], object], items: Iterable[Item]) -> None:
    """For requests, which mostly wait. The first failure ends them."""
    pool = ThreadPoolExecutor(_AT_ONCE)
    try:
        list(pool.map(action, items))
    finally:
        pool.shutdown(cancel_futures=True)


def aside_of(path: Where) -> Where:
    """Where a folder stays while it is being replaced."""
    return path.with_name(f".{path.name}.replaced")


def _sign_of(path: BucketPath) -> BucketPath:
    """An object which says that what is at the path is ours, though it may be unfinished."""
    return path.with_name(f".{path.name}.partial")


def files_of(source: Place) -> dict[str, Place]:
    """Those of a folder by their names in it. A file on a disk has the empty name."""
    if isinstance(source, BucketPath):
        return {name: source / name for name in source.sizes()}
    if source.is_file():
        return {"": source}
    return {file.relative_to(source).as_posix(): file for file in source.rglob("*") if file.is_file()}


def send(files: Mapping[str, Place], folder: BucketPath) -> None:
    """Upload files, and have the server copy objects."""

    def send_one(name: str) -> None:
        source = files[name]
        if isinstance(source, BucketPath):
            (folder / name).request("copy_object", CopySource={"Bucket": source.bucket, "Key": source.key})
        else:
            (folder / name).write_bytes(source.read_bytes())

    in_parallel(send_one, [name for name in files if name != _ROOT])
    if _ROOT in files:
        send_one(_ROOT)


def replace(files: Mapping[str, Place], path: BucketPath) -> None:
    """Put these files in place of all that is at the path."""
    if "" in files:
        send(files, path)
        return
    old = files_of(path)
    _sign_of(path).touch()
    if _ROOT in old:
        remove(aside_of(path))
        send(old, aside_of(path))
    _delete(path, list(old))
    send(files, path)
    remove(aside_of(path))
    _sign_of(path).unlink()


def standing(path: BucketPath) -> BucketPath:
    """The group itself, or its copy if it is being replaced."""
    is_aside = not (path / _ROOT).is_file() and (aside_of(path) / _ROOT).is_file()
    return aside_of(path) if is_aside else path


def is_unfinished(path: BucketPath) -> bool:
    """Whether a writer has died before the group was whole."""
    return not (path / _ROOT).is_file() and _sign_of(path).is_file()


def remove(path: BucketPath) -> None:
    """Delete an object or a folder, if it is there."""
    names = list(path.sizes())
    if names:
        _delete(path, names)
    else:
        path.unlink()


def _delete(folder: BucketPath, names: list[str]) -> None:
    if _ROOT in names:
        (folder / _ROOT).unlink()
    for start in range(0, len(names), _DELETED_AT_ONCE):
        keys = [{"Key": (folder / name).key} for name in names[start : start + _DELETED_AT_ONCE]]
        answer = s3.request("delete_objects", Bucket=folder.bucket, Delete={"Objects": keys, "Quiet": True})
        # Asked alone, each is retried or explained.
        for failure in answer.get("Errors", ()):
            BucketPath(folder.bucket, failure["Key"]).unlink()
