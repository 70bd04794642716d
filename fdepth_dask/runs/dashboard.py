"""Showing runs on a page of their cluster's dashboard."""

import json
import threading
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import urljoin

from fdepth_dask.cluster.connection import Connection
from fdepth_dask.runs import dashboard_page

_POST_SECONDS = 1
_ANSWER_SECONDS = 10


@contextmanager
def runs_page(connection: Connection, runs: Callable[[], Sequence[dict[str, Any]]]) -> Iterator[None]:
    """Keep the page current with these `runs`, and make it the connection's dashboard.

    No fault of the page stops a run. A scheduler that cannot serve it keeps Dask's own address.
    """
    client = connection.client
    poster = uuid.uuid4().hex
    stop = threading.Event()

    def post(last: bool) -> None:
        with suppress(Exception):
            message = {"poster": poster, "runs": json.dumps(runs()), "last": last}
            client.sync(
                getattr(client.scheduler, dashboard_page.POST), **message, callback_timeout=_ANSWER_SECONDS
            )

    def keep_posting() -> None:
        while not stop.wait(_POST_SECONDS):
            post(last=False)

    if not _enrolled(connection, poster):
        yield
        return
    try:
        post(last=False)
        threading.Thread(target=keep_posting, daemon=True).start()
        yield
    finally:
        stop.set()
        post(last=True)


def _enrolled(connection: Connection, poster: str) -> bool:
    if connection.dashboard is not None:
        with suppress(Exception):  # the scheduler need not have the package
            connection.client.run_on_scheduler(dashboard_page.enrol, poster, connection.client.id)
            connection.dashboard = urljoin(connection.dashboard, dashboard_page.PAGE)
            return True
    return False
