"""A runner that runs nothing and adds up what the stages would cost."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fdepth_dask.engine.runners.base import Arguments, Cost, Pending, Record, Runner, Stage, Value


class _Unknown:
    """Stands for any result. That of a stage knows the room that it takes."""

    def __init__(self, room: tuple[float, int] = (0, 0)) -> None:
        self.room = room

    def __getitem__(self, key: object) -> "_Unknown":
        return self

    def __iter__(self) -> Any:
        raise TypeError("a planned result has no items")


class PlanningRunner(Runner):
    def __init__(self) -> None:
        self.costs: dict[str, Cost] = {}
        # Bytes and files of scratch: now, and at most.
        self._scratch, self._peak = np.zeros(2), np.zeros(2)

    @property
    def scratch_bytes(self) -> float:
        return float(self._peak[0])

    @property
    def scratch_files(self) -> int:
        return int(self._peak[1])

    def _add(self, name: str, cost: Cost, times: int = 1) -> None:
        before = self.costs.get(name, Cost(0, 0, 0))
        self.costs[name] = Cost(
            before.tasks + times * cost.tasks,
            before.seconds + times * cost.seconds,
            max(before.memory, cost.memory),
            before.saved + times * cost.saved,
        )

    def repeat(self, other: "PlanningRunner", times: int) -> None:
        """Add work that is done so many times, each of which leaves one file behind."""
        for name, cost in other.costs.items():
            self._add(name, cost, times)
        self._scratch += (0, times)
        self._peak = np.maximum(self._peak, self._scratch + other._peak)

    def map(self, stage: Stage[*Arguments]) -> Pending[Sequence[Record]]:
        room = (0, 0) if stage.rare else (stage.cost.saved, stage.cost.tasks)
        if not stage.rare:
            self._add(stage.name, stage.cost)
        self._scratch += room
        self._peak = np.maximum(self._peak, self._scratch)
        return _Unknown(room)  # type: ignore[return-value]

    def call(self, function: Callable[[*Arguments], Value], *arguments: *Arguments) -> Pending[Value]:
        return _Unknown()  # type: ignore[return-value]

    def fold(
        self,
        step: Callable[[int, Sequence[Record], *Arguments], Sequence[Record]],
        steps: int,
        *arguments: *Arguments,
    ) -> Pending[Sequence[Record]]:
        before = self._scratch.copy()
        state: Sequence[Record] = ()
        for index in range(steps):
            state = step(index, state, *arguments)
            self._scratch = before + getattr(state, "room", (0, 1))
        return state

    def peek(self, pending: Pending[Value], otherwise: Callable[[], Value]) -> Value:
        return otherwise()
