"""Keeping two drivers out of a folder in a bucket: an object names its holder, who renews it."""

import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from fdepth_dask.errors import BucketError, notify
from fdepth_dask.runs.status import driver_is_alive, this_driver
from fdepth_dask.support.places import BucketPath
from fdepth_dask.support.s3 import ConditionFailed

_RENEWAL_SECONDS = 5
# Without conditional writes, the last of several writers within this time gets the lease.
_SETTLING_SECONDS = 3
# The leases of this process. One that it could not give back is no obstacle to its next try.
_held: set[str] = set()


class Locked(Exception):
    """Another driver holds the lock."""


class Lease:
    """The right to write in a folder, which passes on when its holder has died."""

    def __init__(self, path: BucketPath) -> None:
        self._path = path
        self._name = uuid.uuid4().hex
        self._driver = this_driver()
        self._version = ""
        self._is_conditional = True
        self._renewed_at = 0.0
        self._renewing = threading.Lock()

    @contextmanager
    def held(self) -> Iterator[None]:
        """Raises `Locked` if another has it."""
        stop = threading.Event()
        _held.add(self._name)
        try:
            self._take()
            threading.Thread(target=self._keep, args=(stop,), daemon=True).start()
            yield
        finally:
            stop.set()
            _held.discard(self._name)
            with suppress(BucketError), self._renewing:
                if self._is_ours():
                    self._path.unlink()

    def confirm(self) -> None:
        """Call before writing. It raises if another has taken the lease, as after a long sleep."""
        with self._renewing:
            if self._name not in _held or time.time() - self._renewed_at < _RENEWAL_SECONDS:
                return
            if not ((self._is_conditional or self._is_ours()) and self._write({"IfMatch": self._version})):
                raise BucketError(f"another driver has taken {self._path.parent} over. Leave the work to it.")

    def _keep(self, stop: threading.Event) -> None:
        while not stop.wait(1):
            with suppress(BucketError):  # the driver meets it at its next write
                self.confirm()

    def _read(self) -> tuple[dict[str, Any] | None, str]:
        try:
            answer = self._path.request("get_object")
        except FileNotFoundError:
            return None, ""
        return json.loads(answer["Body"]), answer["ETag"]

    def _is_ours(self) -> bool:
        holder, self._version = self._read()
        return holder is not None and holder["name"] == self._name

    def _put(self, condition: dict[str, str]) -> None:
        holder = {"name": self._name, "driver": self._driver, "heartbeat": time.time()}
        self._version = self._path.request("put_object", Body=json.dumps(holder).encode(), **condition)[
            "ETag"
        ]
        self._renewed_at = time.time()

    def _write(self, condition: dict[str, str]) -> bool:
        try:
            self._put(condition if self._is_conditional else {})
        except (ConditionFailed, FileNotFoundError):
            # A request that was tried again may have succeeded the first time.
            version, is_ours = self._version, self._is_ours()
            self._version = self._version if is_ours else version
            return is_ours
        return True

    def _take(self) -> None:
        holder, version = self._read()
        if holder is not None and _is_at_work(holder):
            raise Locked
        with suppress(NotImplementedError):
            if not self._write({"IfMatch": version} if holder else {"IfNoneMatch": "*"}):
                raise Locked
            try:
                self._put({"IfNoneMatch": "*"})
            except ConditionFailed:
                return
        self._is_conditional = False
        notify("the S3 server has no conditional writes, so only a short wait keeps a second driver out.")
        self._put({})
        time.sleep(_SETTLING_SECONDS)
        if not self._is_ours():
            raise Locked


def _is_at_work(holder: dict[str, Any]) -> bool:
    if (holder["driver"]["host"], holder["driver"]["pid"]) == (socket.gethostname(), os.getpid()):
        return holder["name"] in _held
    return driver_is_alive(holder)
