"""Choosing block sizes from the memory and the number of workers."""

import math
from dataclasses import dataclass

from fdepth_dask.curves.space import Space
from fdepth_dask.engine.interface import Effort
from fdepth_dask.engine.runners.base import Cost, Runner
from fdepth_dask.engine.runners.threads import usable_cores
from fdepth_dask.numerics.arrays import even_ranges, ranges
from fdepth_dask.numerics.distances import Ruler

# Rough speeds of one core, in seconds. They set task sizes and the first estimate of the time.
FLOP = 1 / 50e9  # one operation of a matrix product
ELEMENT = 1e-9  # a simple operation on one number of an array
READ_BYTE = 1 / 500e6

# In seconds. A lost task should cost little, and a resumed run should redo little.
LONGEST_TASK = 15.0
# Bytes that a task uses whatever its size: tiles, histograms and buffers.
TASK_OVERHEAD = 48 * 2**20
# So much scratch, in so many files, harms nobody.
_WAVE_BYTES = 2**28
_WAVE_TASKS = 4096


def distance_seconds(points: int, ruler: Ruler | None = None) -> float:
    """The time of one distance between curves of so many points: in the norm, or by a ruler."""
    return (ruler.flops if ruler else 2 * (points + 2)) * FLOP + ELEMENT / 2


def ruler_flops(space: Space) -> float:
    """What a distance takes beyond one in the norm."""
    return space.ruler.flops if space.ruler else 0


def work_seconds(flops: float, elements: float) -> float:
    """The time of so many operations in matrix products, and so many simple ones."""
    return flops * FLOP + elements * ELEMENT


def effort_seconds(effort: Effort) -> float:
    """The time of an effort's operations."""
    return work_seconds(effort.flops, effort.elements)


@dataclass(frozen=True)
class Sizing:
    """What the workers offer, and so how work is cut into tasks."""

    # The bytes that one task may use.
    task_memory: float
    # How many tasks run at once.
    slots: int
    # Below this many seconds, a task's overhead outweighs what running in parallel gains.
    shortest_task: float = 0.25
    # The curves in a span, if the user has set that.
    block_size: int | None = None

    @classmethod
    def in_process(cls, block_size: int | None = None) -> "Sizing":
        """The sizing for the threads of this process, which take about a millisecond to start."""
        return cls(task_memory=400 * 2**20, slots=usable_cores(), shortest_task=0.005, block_size=block_size)

    @property
    def usable(self) -> float:
        """The bytes that a task has for its curves and results."""
        return max(self.task_memory - TASK_OVERHEAD, self.task_memory / 8)

    def task_seconds(self, total: float, tasks_per_slot: int = 6) -> float:
        """How long each task should take, in a stage of `total` seconds."""
        even_share = total / (tasks_per_slot * self.slots)
        return min(max(even_share, self.shortest_task), LONGEST_TASK)

    def split(self, count: int, size: float) -> list[slice]:
        """Spans of at most `size` curves, unless the job names its own block size."""
        if self.block_size:
            return ranges(count, self.block_size)
        return even_ranges(count, max(1, int(size)))

    def waves(self, cost: Cost, total_bytes: float, least: int = 1) -> list[slice]:
        """Groups of tasks, each of which is added to a total of `total_bytes` before the next starts."""
        scratch = max(2 * total_bytes, _WAVE_BYTES)
        by_scratch = int(min(scratch * cost.tasks / max(cost.saved, 1), _WAVE_TASKS))
        # Workers wait for each other at the end of a wave, so it has several tasks for each.
        return even_ranges(cost.tasks, max(least, 8 * self.slots, by_scratch))

    def spans(self, count: int, row_bytes: float, row_seconds: float, held: float = 0) -> list[slice]:
        """The spans for work that grows with the number of curves, beside `held` bytes that do not."""
        by_memory = max(self.usable - held, self.usable / 16) / row_bytes
        by_time = self.task_seconds(count * row_seconds, tasks_per_slot=2) / row_seconds
        return self.split(count, min(by_memory, math.ceil(by_time)))

    def pair_spans(
        self, queries: int | None, members: int, row_bytes: float, pair_seconds: float
    ) -> tuple[list[slice], list[slice]]:
        """The spans of queries and of members, for work on all their pairs.

        Without queries, the members are paired with each other, and each pair counts once.
        """
        by_memory = self.usable / (2 * row_bytes)
        pairs = members * (members / 2 if queries is None else queries)
        pairs_a_task = self.task_seconds(pairs * pair_seconds) / pair_seconds
        side = min(by_memory, math.sqrt(pairs_a_task))
        if queries is None:
            spans = self.split(members, side)
            return spans, spans
        # Where one set is too small to fill its side of the square, the other side grows.
        member_side = min(by_memory, members, pairs_a_task / min(queries, side))
        query_side = min(by_memory, pairs_a_task / member_side + 1)
        return self.split(queries, query_side), self.split(members, member_side)


def longest(spans: list[slice]) -> int:
    """The greatest length of the spans of `Sizing.split`, which is that of the first or of the last."""
    return int(max(spans[0].stop - spans[0].start, spans[-1].stop - spans[-1].start))


@dataclass(frozen=True)
class Runtime:
    """What every blockwise algorithm needs: who runs its tasks, how large they may be, and the norm."""

    runner: Runner
    sizing: Sizing
    space: Space
