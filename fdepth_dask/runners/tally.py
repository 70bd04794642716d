"""A runner that runs nothing and adds up what the stages would cost."""

from collections.abc import Callable, Sequence
from typing import Any

from fdepth_dask.runners.base import Cost, Pending, Runner, Stage, Value


class _Unknown:
    def __getitem__(self, key: object) -> "_Unknown":
        return self

    def __iter__(self) -> Any:
        raise TypeError("a planned result has no items")


_UNKNOWN: Pending = _Unknown()


class Tally(Runner):
    def __init__(self) -> None:
        self.costs: dict[str, Cost] = {}

    def add(self, name: str, cost: Cost, times: int = 1) -> None:
        before = self.costs.get(name, Cost(0, 0, 0))
        self.costs[name] = Cost(
            before.tasks + times * cost.tasks,
            before.seconds + times * cost.seconds,
            max(before.memory, cost.memory),
            before.saved + times * cost.saved,
        )

    def map(self, stage: Stage) -> Sequence[Pending]:
        if not stage.rare:
            self.add(stage.name, stage.cost)
        results: Sequence[Pending] = _UNKNOWN
        return results

    def call(self, function: Callable[..., Any], *arguments: Any) -> Pending:
        return _UNKNOWN

    def peek(self, pending: Pending, otherwise: Callable[[], Value]) -> Value:
        return otherwise()
