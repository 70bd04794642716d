"""Where a cluster's workers come from, and how they are doing."""

from dataclasses import dataclass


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
    """A source of workers. This one stands for a cluster of which nothing is known."""

    # How many workers there should be, as far as is known.
    size = 1

    def jobs(self) -> Crew:
        """The state of the workers' jobs. Raises `ClusterError` once no more workers can come."""
        return Crew()

    def diagnosis(self) -> str:
        """Why no worker may have come."""
        return ""
