"""Where runs, stores and models are kept: on a disk, or in a bucket.

A `BucketPath` has those methods of `Path` that this package needs. Each write is one PUT, so an object is
whole or absent, and nothing is cached. What differs beyond that is in `files.py`.
"""

import io
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any, Literal

from fdepth_dask.errors import InputError
from fdepth_dask.support import s3

# A file is read in pieces that grow while it is read in order. Most units fit in the first.
_FIRST_PIECE, _LARGEST_PIECE = 2**18, 2**24


@dataclass(frozen=True, order=True)
class BucketPath:
    """An object, or the folder of all objects below it. It holds no credentials."""

    bucket: str
    key: str = ""

    def __str__(self) -> str:
        return f"s3://{self.bucket}/{self.key}".rstrip("/")

    def __truediv__(self, name: str) -> "BucketPath":
        return BucketPath(self.bucket, f"{self.key}/{name}".strip("/"))

    @property
    def name(self) -> str:
        return self.key.rpartition("/")[2]

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.key).suffix

    @property
    def parent(self) -> "BucketPath":
        return BucketPath(self.bucket, self.key.rpartition("/")[0])

    def with_name(self, name: str) -> "BucketPath":
        return self.parent / name

    def absolute(self) -> "BucketPath":
        return self

    resolve = absolute

    def is_symlink(self) -> bool:
        return False

    def mkdir(self, parents: bool = False, exist_ok: bool = False) -> None:
        """A folder is there once it has an object."""

    def request(self, method: str, **parameters: Any) -> dict[str, Any]:
        """Ask the server about this object."""
        return s3.request(method, Bucket=self.bucket, Key=self.key, **parameters)

    def size(self) -> int | None:
        """None if there is no such object."""
        with suppress(FileNotFoundError):
            return int(self.request("head_object")["ContentLength"]) if self.key else None
        return None

    def is_file(self) -> bool:
        return self.size() is not None

    def is_dir(self) -> bool:
        return any(name and not name.endswith("/") for name, _ in self._listing(MaxKeys=20))

    def exists(self) -> bool:
        return self.is_file() or self.is_dir()

    def _listing(self, **parameters: Any) -> Iterator[tuple[str, int]]:
        prefix = f"{self.key}/".lstrip("/")
        while True:
            page = s3.request("list_objects_v2", Bucket=self.bucket, Prefix=prefix, **parameters)
            yield from ((own["Key"].removeprefix(prefix), own["Size"]) for own in page.get("Contents", ()))
            yield from ((own["Prefix"].removeprefix(prefix), 0) for own in page.get("CommonPrefixes", ()))
            if not page.get("IsTruncated"):
                return
            parameters["ContinuationToken"] = page["NextContinuationToken"]

    def iterdir(self) -> Iterator["BucketPath"]:
        return (self / name for name, _ in self._listing(Delimiter="/") if name.strip("/"))

    def sizes(self) -> dict[str, int]:
        """Of all objects below it, by their names from there. Some servers list folders too."""
        return {name: size for name, size in self._listing() if name and not name.endswith("/")}

    def read_bytes(self) -> bytes:
        return bytes(self.request("get_object")["Body"])

    def read_text(self, encoding: str = "utf-8") -> str:
        return self.read_bytes().decode(encoding)

    def write_bytes(self, content: bytes) -> None:
        self.request("put_object", Body=content)

    def touch(self) -> None:
        self.write_bytes(b"")

    def unlink(self, missing_ok: bool = True) -> None:
        with suppress(FileNotFoundError):
            self.request("delete_object")

    def open(self, mode: Literal["rb"]) -> IO[bytes]:
        return io.BufferedReader(_ObjectFile(self))


class _ObjectFile(io.RawIOBase):
    """It fetches only what is read, so that one array of a large archive costs little."""

    def __init__(self, path: BucketPath) -> None:
        self._path = path
        self._position = 0
        self._fetch(0, _FIRST_PIECE)

    def _fetch(self, start: int, length: int) -> None:
        answer = self._path.request("get_object", Range=f"bytes={start}-{start + length - 1}")
        self._start, self._piece = start, memoryview(answer["Body"])
        self._size = int(answer.get("ContentRange", f"/{len(self._piece)}").rpartition("/")[2])

    def readable(self) -> bool:
        return True

    seekable = readable

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = max(0, offset + (0, self._position, self._size)[whence])
        return self._position

    def readinto(self, buffer: Any) -> int:
        end = self._start + len(self._piece)
        if self._position < self._size and not self._start <= self._position < end:
            ahead = min(2 * len(self._piece), _LARGEST_PIECE) if self._position == end else _FIRST_PIECE
            length = max(len(buffer), ahead)
            # An archive's index is read backwards from the end.
            self._fetch(max(0, min(self._position, self._size - length)), length)
        wanted = self._piece[self._position - self._start :][: len(buffer)]
        buffer[: len(wanted)] = wanted
        self._position += len(wanted)
        return len(wanted)


Place = Path | BucketPath
# What a user may give for one.
PlaceLike = str | os.PathLike[str] | BucketPath


def place_of(given: PlaceLike) -> Place:
    """A `Path` has made one slash of a URL's two, so that counts as a URL too."""
    if isinstance(given, BucketPath):
        return given
    text = local_path(os.fspath(given))
    url = re.fullmatch(r"(?s)([A-Za-z][\w+]+):[/\\]+([^/\\]*)(.*)", text)
    if url is None:
        return Path(os.path.expanduser(text))  # noqa: PTH111 - Path's raises for an unknown user
    scheme, bucket, key = url.groups()
    if scheme.lower() not in ("s3", "s3a"):
        raise InputError(f"nothing is kept at a URL of {scheme}. Give a folder, or s3://BUCKET/FOLDER.")
    if not re.fullmatch(r"[\w.-]+", bucket) or "?" in key:
        raise InputError("write s3://BUCKET/FOLDER, without credentials. Those come from your AWS settings.")
    return BucketPath(bucket, "/".join(part for part in re.split(r"[/\\]", key) if part not in ("", ".")))


def local_path(source: str) -> str:
    """The path of a URL such as file:///C:/curves.csv. Any other text stays as it is."""
    if not source.startswith("file://"):
        return source
    from urllib.parse import unquote

    path = re.sub(r"^(localhost)?/(?=[A-Za-z]:[/\\])|^localhost(?=/)", "", source.removeprefix("file://"))
    return path if Path(path).exists() else unquote(path)
