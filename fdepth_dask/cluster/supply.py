"""Where a cluster's workers come from, and how they are doing."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

# Where our schedulers keep the state of their workers' jobs, for the drivers that join them.
JOBS_KEY = "fdepth-dask-jobs"


@dataclass(frozen=True)
class Crew:
    """A cluster's workers at one moment."""

    ready: int = 0
    paused: int = 0
    unfit: int = 0
    # Their jobs in a batch system, and its reason for those that are pending.
    running: int = 0
    pending: int = 0
    reason: str = ""
    # Why workers are missing, with the cure.
    trouble: str = ""

    def __str__(self) -> str:
        others = {"paused for lack of memory": self.paused, "unfit": self.unfit}
        text = ", ".join(
            [f"{self.ready} ready", *(f"{count} {word}" for word, count in others.items() if count)]
        )
        if self.running or self.pending:
            text += f"; jobs: {self.running} running, {self.pending} pending"
        return text + (f" ({self.reason})" if self.reason else "")


class Supply:
    """A source of workers. By default, nothing is known of it."""

    # How many workers there should be, as far as is known.
    size = 1
    # The most seconds to wait once all workers are gone, and the cure where none comes.
    comeback = float("inf")
    cure = "Check the cluster, or raise `wait` in the cluster file."

    def jobs(self) -> Crew:
        """The state of the workers' jobs. Raises `ClusterError` once no more workers can come."""
        return Crew()

    def diagnosis(self) -> str:
        """Why no worker may have come."""
        return ""


class Joined(Supply):
    """The workers of a cluster that another process keeps up."""

    cure = "Start workers for this scheduler, or look in their logs for why they ended."

    def __init__(self, client: Any, comeback: float) -> None:
        self.comeback = comeback
        self.client = client
        self._jobs = Crew()

    def jobs(self) -> Crew:
        # The look at the workers reports a lost scheduler. Another release may have other fields.
        with suppress(OSError, RuntimeError, TypeError):
            ask = self.client.scheduler.get_metadata
            self._jobs = Crew(**self.client.sync(ask, keys=[JOBS_KEY], default={}, callback_timeout=10))
        return self._jobs

    def diagnosis(self) -> str:
        return f"Workers: {self._jobs}. " + (self._jobs.trouble and f"{self._jobs.trouble} ")
