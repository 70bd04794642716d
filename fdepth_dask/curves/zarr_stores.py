"""zarr's way to a place."""

import asyncio
import builtins
from collections.abc import AsyncIterator, Iterable
from typing import Any

from zarr.abc.store import ByteRequest, OffsetByteRequest, RangeByteRequest, Store
from zarr.storage import LocalStore

from fdepth_dask.support.places import BucketPath, Place


def store_at(path: Place, writing: bool = False) -> Store:
    """The store of a group or an array."""
    if isinstance(path, BucketPath):
        return _BucketStore(path, read_only=not writing)
    return _DiskStore(path, read_only=not writing)


class _DiskStore(LocalStore):
    async def set_if_not_exists(self, key: str, value: Any) -> None:
        """zarr's own takes a hard link, which exFAT lacks. Only one process makes our groups."""
        if not await self.exists(key):
            await self.set(key, value)


class _BucketStore(Store):
    """Unlike zarr's store for fsspec, it retries as we do, and a pickle of it has no credentials."""

    supports_writes = supports_deletes = supports_listing = True

    def __init__(self, path: BucketPath, read_only: bool) -> None:
        super().__init__(read_only=read_only)
        self.path = path

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _BucketStore) and other.path == self.path

    def __str__(self) -> str:
        return str(self.path)

    def with_read_only(self, read_only: bool = False) -> "_BucketStore":
        return _BucketStore(self.path, read_only)

    async def get(self, key: str, prototype: Any, byte_range: ByteRequest | None = None) -> Any:
        wanted = {} if byte_range is None else {"Range": f"bytes={_span(byte_range)}"}
        try:
            answer = await asyncio.to_thread((self.path / key).request, "get_object", **wanted)
        except FileNotFoundError:
            return None
        return prototype.buffer.from_bytes(answer["Body"])

    async def get_partial_values(
        self, prototype: Any, key_ranges: Iterable[tuple[str, ByteRequest | None]]
    ) -> builtins.list[Any]:
        return [await self.get(key, prototype, byte_range) for key, byte_range in key_ranges]

    async def exists(self, key: str) -> bool:
        return await asyncio.to_thread((self.path / key).is_file)

    async def set(self, key: str, value: Any) -> None:
        self._check_writable()
        await asyncio.to_thread((self.path / key).write_bytes, value.to_bytes())

    async def delete(self, key: str) -> None:
        self._check_writable()
        await asyncio.to_thread((self.path / key).unlink)

    def list(self) -> AsyncIterator[str]:
        return self.list_prefix("")

    async def list_prefix(self, prefix: str) -> AsyncIterator[str]:
        for name in await asyncio.to_thread((self.path / prefix).sizes):
            yield f"{prefix.rstrip('/')}/{name}".lstrip("/")

    async def list_dir(self, prefix: str) -> AsyncIterator[str]:
        for entry in await asyncio.to_thread(lambda: [*(self.path / prefix).iterdir()]):
            yield entry.name


def _span(wanted: ByteRequest) -> str:
    if isinstance(wanted, RangeByteRequest):
        return f"{wanted.start}-{wanted.end - 1}"
    return f"{wanted.offset}-" if isinstance(wanted, OffsetByteRequest) else f"-{wanted.suffix}"
