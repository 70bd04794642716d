"""Which cluster a submission runs on."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

from fdepth_dask.cluster.connection import Capacity, Connection
from fdepth_dask.cluster.keys import private_directory
from fdepth_dask.cluster.opening import adopt_client, join_cluster, planned_capacity, start_cluster
from fdepth_dask.cluster.settings import ClusterSettings


@dataclass(frozen=True)
class ClusterChoice:
    """The cluster: one to start from `settings`, one to join at `scheduler`, or the caller's `client`."""

    settings: ClusterSettings | None = None
    scheduler: str | None = None
    client: Any = None
    # Where it has been connected already.
    connection: Connection | None = None

    @contextmanager
    def connect(self) -> Iterator[Connection]:
        """Start or join the cluster. One that was started ends with the block."""
        with ExitStack() as stack:
            if self.connection is not None:
                yield self.connection
            elif self.settings is not None:
                keys = (
                    None
                    if self.settings.kind == "local"
                    else stack.enter_context(private_directory(self.settings))
                )
                yield stack.enter_context(start_cluster(self.settings, keys))
            elif self.scheduler is not None:
                yield stack.enter_context(join_cluster(self.scheduler))
            else:
                yield adopt_client(self.client)

    def capacity(self) -> Capacity:
        """Its size, without starting it."""
        if self.settings is not None:
            return planned_capacity(self.settings)
        with self.connect() as connection:
            return connection.capacity()
