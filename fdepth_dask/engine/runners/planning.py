"""A runner that runs nothing and adds up what the stages would cost."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from fdepth_dask.engine.runners.base import Arguments, Cost, Pending, Record, Runner, Stage, Value


@dataclass(frozen=True)
class _DiskUse:
    size: float = 0  # bytes
    files: int = 0

    def __add__(self, other: "_DiskUse") -> "_DiskUse":
        return _DiskUse(self.size + other.size, self.files + other.files)

    def at_least(self, other: "_DiskUse") -> "_DiskUse":
        return _DiskUse(max(self.size, other.size), max(self.files, other.files))


class _Unknown:
    """The stand-in for any result. That of a stage knows the room that it takes."""

    def __init__(self, disk_use: _DiskUse) -> None:
        self.disk_use = disk_use

    def __getitem__(self, key: object) -> "_Unknown":
        return self

    def __iter__(self) -> Any:
        raise TypeError("a planned result has no items")


class PlanningRunner(Runner):
    """A runner that gathers the `costs` of the stages by name, and the peak of their scratch."""

    def __init__(self) -> None:
        self.costs: dict[str, Cost] = {}
        self._scratch = _DiskUse()
        self._peak = _DiskUse()

    @property
    def scratch_bytes(self) -> float:
        """The most bytes of scratch at any time."""
        return float(self._peak.size)

    @property
    def scratch_files(self) -> int:
        """The most files of scratch at any time."""
        return self._peak.files

    def _add(self, name: str, cost: Cost, times: int = 1) -> None:
        before = self.costs.get(name, Cost(tasks=0, seconds=0, memory=0))
        self.costs[name] = Cost(
            tasks=before.tasks + times * cost.tasks,
            seconds=before.seconds + times * cost.seconds,
            memory=max(before.memory, cost.memory),
            saved=before.saved + times * cost.saved,
        )

    def repeat(self, other: "PlanningRunner", times: int) -> None:
        """Add work that is done so many times, each of which leaves one file behind."""
        for name, cost in other.costs.items():
            self._add(name, cost, times)
        self._scratch += _DiskUse(files=times)
        self._peak = self._peak.at_least(self._scratch + other._peak)

    def map(self, stage: Stage[*Arguments]) -> Pending[Sequence[Record]]:
        if stage.rare:
            return _Unknown(_DiskUse())  # type: ignore[return-value]
        self._add(stage.name, stage.cost)
        results = _DiskUse(stage.cost.saved, stage.cost.tasks)
        self._scratch += results
        self._peak = self._peak.at_least(self._scratch)
        return _Unknown(results)  # type: ignore[return-value]

    def call(self, function: Callable[[*Arguments], Value], *arguments: *Arguments) -> Pending[Value]:
        return _Unknown(_DiskUse())  # type: ignore[return-value]

    def fold(
        self,
        step: Callable[[int, Sequence[Record], *Arguments], Sequence[Record]],
        steps: int,
        *arguments: *Arguments,
    ) -> Pending[Sequence[Record]]:
        before = self._scratch
        state: Sequence[Record] = ()
        for index in range(steps):
            state = step(index, state, *arguments)
            # Only the state outlasts a step. It is a stage's results, or else one small file.
            self._scratch = before + getattr(state, "disk_use", _DiskUse(files=1))
        return state

    def peek(self, pending: Pending[Value], otherwise: Callable[[], Value]) -> Value:
        return otherwise()
