"""Stages of independent tasks, and what every runner offers."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from numpy.typing import NDArray

# What a task returns.
Record = Mapping[str, NDArray[Any]]
# A value that may not be computed yet. It can be indexed, passed to a stage or a call, or peeked at.
Pending = Any
Value = TypeVar("Value")


@dataclass(frozen=True)
class Cost:
    """What the plan needs to know of a stage."""

    tasks: int
    seconds: float  # of one core, for all tasks
    memory: float  # bytes, for one task
    saved: float = 0  # bytes, for all tasks


@dataclass(frozen=True)
class Stage:
    name: str
    function: Callable[..., Record]
    # One tuple for each task. Give a generator: planning never reads it.
    arguments: Iterable[tuple[Any, ...]]
    cost: Cost
    # Most data never reach this stage, so the plan leaves it out.
    rare: bool = False
    # For a task that writes files of its own: given its arguments, whether they are still whole.
    intact: Callable[..., bool] | None = None


class Runner:
    """Runs everything at once, in the calling thread."""

    def map(self, stage: Stage) -> Sequence[Pending]:
        return [stage.function(*arguments) for arguments in stage.arguments]

    def call(self, function: Callable[..., Any], *arguments: Any) -> Pending:
        """A light step between stages."""
        return function(*arguments)

    def pick(self, record: Pending, keys: Sequence[str]) -> Pending:
        """A record of which a task will read only these keys."""
        return record

    def peek(self, pending: Pending, otherwise: Callable[[], Value]) -> Value:
        """The value, if this runner has computed it, else a stand-in."""
        value: Value = pending
        return value
