"""Stages of independent tasks, and what every runner offers."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Generic, NamedTuple, TypeVar, TypeVarTuple

from numpy.typing import NDArray

Value = TypeVar("Value")
Arguments = TypeVarTuple("Arguments")

# What a task returns.
Record = Mapping[str, NDArray[Any]]
# A value that may not be computed yet, and is typed as what it will be. Until then it may only be indexed,
# passed to a stage or a call, or peeked at.
Pending = Annotated[Value, "pending"]


@dataclass(frozen=True)
class Cost:
    """What the plan needs to know of a stage."""

    tasks: int
    seconds: float  # of one core, for all tasks
    memory: float  # bytes, for one task
    saved: float = 0  # bytes, for all tasks

    def of(self, tasks: slice) -> "Cost":
        """The cost of some of the tasks."""
        count = tasks.stop - tasks.start
        return Cost(
            tasks=count,
            seconds=self.seconds * count / self.tasks,
            memory=self.memory,
            saved=self.saved * count / self.tasks,
        )


@dataclass(frozen=True)
class Stage(Generic[*Arguments]):
    """Tasks that call one function, and do not depend on each other."""

    name: str
    function: Callable[[*Arguments], Record]
    # One tuple for each task. Give a generator: planning never reads it.
    arguments: Iterable[tuple[*Arguments]]
    cost: Cost
    # The seconds of each task, where they differ.
    seconds: Sequence[float] = ()
    # Most data never reach this stage, so the plan leaves it out.
    rare: bool = False
    # For a task that writes files of its own: given its arguments, whether they are still whole.
    intact: Callable[..., bool] | None = None
    # A runner that is being watched calls this with each result as it arrives.
    watch: Callable[[Record], None] | None = None


class Watched(NamedTuple):
    """What the figures are that a study shows while it runs."""

    title: str = "Error"
    unit: str = "%"
    # Whether they come from the best on.
    is_ranked: bool = True


class Runner:
    """What runs the stages of an algorithm. This plainest one runs them at once, in the calling thread."""

    # Whether an algorithm may choose its next stage by what it has peeked at.
    waits = True

    def __dask_tokenize__(self) -> str:
        return "no result depends on its runner"

    def map(self, stage: Stage[*Arguments]) -> Pending[Sequence[Record]]:
        """The record of each task of the stage, in order."""
        return [stage.function(*arguments) for arguments in stage.arguments]

    def call(self, function: Callable[[*Arguments], Value], *arguments: *Arguments) -> Pending[Value]:
        """The result of a light step between stages, such as adding up their records."""
        return function(*arguments)

    def fold(
        self,
        step: Callable[[int, Sequence[Record], *Arguments], Sequence[Record]],
        steps: int,
        *arguments: *Arguments,
    ) -> Pending[Sequence[Record]]:
        """Pass records through `step(index, records, *arguments)` so many times, starting from none.

        Whatever else a step has computed is scratch, and gone when it returns. The arguments must determine
        the result, so `step` is no closure.
        """
        state: Sequence[Record] = ()
        for index in range(steps):
            state = step(index, state, *arguments)
        return state

    def keep(self, function: Callable[[*Arguments], Record], *arguments: *Arguments) -> Pending[Record]:
        """The result of a function that runs stages, without their scratch."""
        return self.fold(_once, 1, function, arguments)[0]

    def pick(self, record: Pending[Record], keys: Sequence[str]) -> Pending[Record]:
        """A record of which a task will read only these keys."""
        return record

    def peek(self, pending: Pending[Value], otherwise: Callable[[], Value]) -> Value:
        """The value, if this runner has computed it, else a stand-in."""
        return pending

    def show(self, errors: Mapping[str, float], measure: Watched | None = None) -> None:
        """Tell whoever watches the run each method's figure so far: by default its error."""

    def show_count(self, name: str, done: int, total: int) -> None:
        """Tell whoever watches the run how many of some things are done, in place of a stage's tasks."""


def _once(
    index: int, state: Sequence[Record], function: Callable[..., Record], arguments: tuple[Any, ...]
) -> Sequence[Record]:
    return [function(*arguments)]
