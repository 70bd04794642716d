"""Choosing block sizes from the memory and the number of workers."""

import math
from dataclasses import dataclass

from fdepth_dask.curves.space import Space
from fdepth_dask.engine.interface import Effort
from fdepth_dask.engine.runners.base import Cost, Runner
from fdepth_dask.engine.runners.threads import usable_cores
from fdepth_dask.numerics.arrays import even_ranges, ranges

# Rough speeds of one core. They set task sizes and the first estimate of the time, never a result.
FLOP = 1 / 50e9
ELEMENT = 1e-9
READ_BYTE = 1 / 500e6

# A lost task should cost little, and a resumed run should redo little.
LONGEST_TASK = 15.0
# Memory that a task uses whatever its size: tiles, histograms and buffers.
TASK_OVERHEAD = 48 * 2**20
# So much scratch, in so many files, harms nobody.
_WAVE_BYTES, _WAVE_TASKS = 2**28, 4096


def distance_seconds(points: int) -> float:
    return 2 * (points + 2) * FLOP + ELEMENT / 2


def effort_seconds(effort: Effort) -> float:
    return effort.flops * FLOP + effort.elements * ELEMENT


@dataclass(frozen=True)
class Sizing:
    task_memory: float
    slots: int
    # Below this many seconds, a task's overhead outweighs what running in parallel gains.
    shortest_task: float = 0.25
    block_size: int | None = None

    @classmethod
    def in_process(cls, block_size: int | None = None) -> "Sizing":
        return cls(400 * 2**20, usable_cores(), 0.002, block_size)

    @property
    def usable(self) -> float:
        return max(self.task_memory - TASK_OVERHEAD, self.task_memory / 8)

    def task_seconds(self, total: float, tasks_per_slot: int = 6) -> float:
        return min(max(total / (tasks_per_slot * self.slots), self.shortest_task), LONGEST_TASK)

    def split(self, count: int, size: float) -> list[slice]:
        """Spans of at most `size` curves, unless the job names its own block size."""
        return ranges(count, self.block_size) if self.block_size else even_ranges(count, max(1, int(size)))

    def waves(self, cost: Cost, total_bytes: float, least: int = 1) -> list[slice]:
        """Groups of tasks, each of which is added to a total of `total_bytes` before the next starts."""
        by_bytes = max(2 * total_bytes, _WAVE_BYTES) * cost.tasks / max(cost.saved, 1)
        # Workers wait for each other at the end of a wave, so it has several tasks for each.
        return even_ranges(cost.tasks, max(least, 8 * self.slots, int(min(by_bytes, _WAVE_TASKS))))

    def spans(self, count: int, row_bytes: float, row_seconds: float, held: float = 0) -> list[slice]:
        """For work that grows with the number of curves, beside `held` bytes that do not."""
        by_time = self.task_seconds(count * row_seconds, 2) / row_seconds
        return self.split(
            count, min(max(self.usable - held, self.usable / 16) / row_bytes, math.ceil(by_time))
        )

    def pair_spans(
        self, queries: int | None, members: int, row_bytes: float, pair_seconds: float
    ) -> tuple[list[slice], list[slice]]:
        """For work that grows with the number of pairs. Without queries, pairs of members count once."""
        most = self.usable / (2 * row_bytes)
        total = members * (members / 2 if queries is None else queries)
        pairs = self.task_seconds(total * pair_seconds) / pair_seconds
        side = min(most, math.sqrt(pairs))
        if queries is None:
            spans = self.split(members, side)
            return spans, spans
        member_side = min(most, members, pairs / min(queries, side))
        return self.split(queries, min(most, pairs / member_side + 1)), self.split(members, member_side)


def longest(spans: list[slice]) -> int:
    return int(max(spans[0].stop - spans[0].start, spans[-1].stop - spans[-1].start))


@dataclass(frozen=True)
class Context:
    """What every blockwise algorithm needs."""

    runner: Runner
    sizing: Sizing
    space: Space
