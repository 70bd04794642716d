"""The sums over each group under every arrangement of the labels, for curves of any number and length.

The sums of all columns at once may outgrow memory, so the columns are taken a *slab* at a time. For each
slab, one stage adds up some blocks of subjects a task, and a second summarises a few columns a task. All
sizes come from the problem and none from the cluster, so no bit of the result depends on the workers.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdepth_dask.engine.interface import Effort
from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Cost, Pending, Record, Runner, Stage
from fdepth_dask.engine.sizing import ELEMENT, FLOP, READ_BYTE, TASK_OVERHEAD, effort_seconds
from fdepth_dask.methods.group_tests.design import Design, SubjectBlock
from fdepth_dask.methods.group_tests.permutations import Arrangements
from fdepth_dask.numerics.arrays import Floats, Ints, even_ranges, ranges

# The numbers that one task returns as sums, summarises, and reads at a time.
_SLAB_NUMBERS = 2**22
_PIECE_NUMBERS = 2**18
_READ_NUMBERS = 2**20
# Each task of the first stage leaves a slab of sums behind, so there should not be too many.
_USUAL_TASKS = 32
_FEWEST_BLOCKS = 4
_MOST_BLOCKS = 16
# Simple operations to draw one unit's label, and to summarise one number, which takes a sort.
_LABEL_ELEMENTS = 15
_SUMMARY_ELEMENTS = 100


class GroupSums(ABC):
    """What a test adds up over each group, and what it keeps of the sums."""

    @property
    def layers(self) -> int:
        """How many numbers are added up for each column of the curves."""
        return 1

    @property
    def statistics(self) -> int:
        """How many numbers the summary holds for each column and arrangement while it works."""
        return 1

    def offsets(self, values: Floats, columns: slice) -> Floats:
        """These columns of some curves, as they go into their unit's mean."""
        return values

    def summands(self, units: Floats, labels: Ints, columns: slice) -> Floats:
        """From the means of some units and their true labels, what to add up: (unit, layer, column)."""
        return units[:, None, :]

    @abstractmethod
    def summary(self, sums: Floats, columns: slice) -> Record:
        """From sums as (layer, column, arrangement, group), arrays to be joined along their first axis."""


@dataclass(frozen=True, eq=False)
class Shuffles:
    """A design, the arrangements of its labels, and the runner that computes with them."""

    design: Design
    arrangements: Arrangements
    runner: Runner

    def summarise(self, effort: Effort, rows: Rows, work: GroupSums) -> Pending[Record]:
        """The summaries of all columns of `rows`. `effort` is that of reading one curve, beyond its bytes."""
        a_column = len(self.arrangements) * len(self.design.names) * work.layers
        slabs = even_ranges(rows.shape[1], max(1, _SLAB_NUMBERS // a_column))
        summaries = [
            self.runner.keep(
                _summarise_slab, self.runner, self.design, self.arrangements, effort, rows, work, slab
            )
            for slab in slabs
        ]
        return self.runner.call(joined, summaries)


def _summarise_slab(
    runner: Runner,
    design: Design,
    arrangements: Arrangements,
    effort: Effort,
    rows: Rows,
    work: GroupSums,
    slab: slice,
) -> Record:
    groups = len(design.names)
    width = slab.stop - slab.start
    held_a_column = len(arrangements) * max(groups * work.layers, work.statistics)
    pieces = even_ranges(width, max(1, _PIECE_NUMBERS // held_a_column))
    blocks_a_task = np.clip(math.ceil(len(design.blocks) / _USUAL_TASKS), _FEWEST_BLOCKS, _MOST_BLOCKS)
    spans = even_ranges(len(design.blocks), int(blocks_a_task))

    def with_curves(blocks: Sequence[SubjectBlock]) -> list[tuple[SubjectBlock, Rows]]:
        return [(block, rows.take(block.curves).whole()) for block in blocks]

    adding = ((with_curves(design.blocks[span]), arrangements, groups, work, slab, pieces) for span in spans)
    cost = _adding_cost(design, len(arrangements), effort, rows, work.layers * width, len(spans))
    sums = runner.map(Stage(f"{effort.name}-sums", _add_blocks, adding, cost))

    def piece_arguments(number: int) -> tuple[list[Record], int, GroupSums, slice]:
        records = [runner.pick(sums[index], [str(number)]) for index in range(len(spans))]
        columns = slice(slab.start + pieces[number].start, slab.start + pieces[number].stop)
        return records, number, work, columns

    cost = Cost(
        tasks=len(pieces),
        seconds=width * held_a_column * _SUMMARY_ELEMENTS * ELEMENT + cost.saved * READ_BYTE,
        # Ranking holds about a dozen arrays of a piece's size.
        memory=TASK_OVERHEAD + 12 * 8 * max(_PIECE_NUMBERS, held_a_column),
    )
    arguments = (piece_arguments(number) for number in range(len(pieces)))
    summaries = runner.map(Stage(f"{effort.name}-statistics", _summarise_piece, arguments, cost))
    return runner.call(joined, summaries)


def _adding_cost(design: Design, count: int, effort: Effort, rows: Rows, summands: int, tasks: int) -> Cost:
    """For `count` arrangements, and so many `summands` a unit."""
    groups = len(design.names)
    reading = len(rows) * (8 * rows.footprint * READ_BYTE + effort_seconds(effort))
    a_label = _LABEL_ELEMENTS * ELEMENT + (groups - 1) * (2 * summands * FLOP + ELEMENT)
    sums_bytes = 8 * count * groups * summands
    block_bytes = 8 * max(block.units.size for block in design.blocks) * summands
    return Cost(
        tasks=tasks,
        seconds=reading + len(design.labels) * count * a_label,
        memory=TASK_OVERHEAD + effort.memory + 2 * sums_bytes + 3 * block_bytes,
        saved=tasks * sums_bytes,
    )


def _add_blocks(
    blocks: Sequence[tuple[SubjectBlock, Rows]],
    arrangements: Arrangements,
    groups: int,
    work: GroupSums,
    slab: slice,
    pieces: Sequence[slice],
) -> Record:
    """The sums of some blocks. Each piece of the slab has its own key, so that it can be read alone."""
    width = slab.stop - slab.start
    sums = np.zeros((len(arrangements), groups, work.layers * width))
    for block, rows in blocks:
        units = _unit_means(block, rows, work, slab)
        summands = work.summands(units, block.labels.ravel(), slab).reshape(len(units), -1)
        total = summands.sum(axis=0)
        done = 0
        for labels in arrangements.of_block(block):
            own = sums[done : done + len(labels)]
            done += len(labels)
            # The first group is what the others leave, which spares a product.
            own[:, 0] += total
            for group in range(1, groups):
                in_group = (labels == group).astype(np.float64) @ summands
                own[:, group] += in_group
                own[:, 0] -= in_group
    by_layer = sums.reshape(len(arrangements), groups, work.layers, width).transpose(2, 3, 0, 1)
    return {str(number): by_layer[:, piece] for number, piece in enumerate(pieces)}


def _unit_means(block: SubjectBlock, rows: Rows, work: GroupSums, columns: slice) -> Floats:
    totals = np.zeros((block.units.size, columns.stop - columns.start))
    has_trials = len(block.curves) > block.units.size
    for some in ranges(len(rows), max(1, _READ_NUMBERS // rows.footprint)):
        offsets = work.offsets(rows.part(some).read()[:, columns], columns)
        if has_trials:
            np.add.at(totals, block.places[some], offsets)
        else:
            totals[block.places[some]] = offsets
    return totals / np.bincount(block.places)[:, None]


def _summarise_piece(records: Sequence[Record], number: int, work: GroupSums, columns: slice) -> Record:
    sums = np.array(records[0][str(number)], order="C")
    for record in records[1:]:
        sums += record[str(number)]
    return work.summary(sums, columns)


def joined(records: Sequence[Record]) -> Record:
    return {key: np.concatenate([record[key] for record in records]) for key in records[0]}


@dataclass(frozen=True, eq=False)
class BetweenGroups(GroupSums):
    """Σ n_g·‖m_g − m‖², for groups of n_g units with the means m_g, and m the mean of all units."""

    sizes: Ints

    def summary(self, sums: Floats, columns: slice) -> Record:
        overall = sums[0].sum(axis=-1, keepdims=True) / self.sizes.sum()
        squares = np.square(sums[0] / self.sizes - overall) @ self.sizes
        return {"squares": squares.sum(axis=0, keepdims=True)}

    @staticmethod
    def total(summary: Record) -> Floats:
        """For each arrangement, over all columns."""
        squares: Floats = summary["squares"].sum(axis=0)
        return squares
