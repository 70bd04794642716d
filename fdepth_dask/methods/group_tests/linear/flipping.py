"""The stages of a linear model's test: fit it, flip the subjects' signs, and rank the results.

Each takes a slab of the points, and a task takes some chunks of the subjects. No size depends on the cluster.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from fdepth_dask.curves.space import random_stream
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.interface import Effort
from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Cost, Pending, Record, Runner, Stage
from fdepth_dask.engine.sizing import ELEMENT, FLOP, READ_BYTE, TASK_OVERHEAD
from fdepth_dask.engine.spans import add_records
from fdepth_dask.methods.group_tests.linear.model import Chunk, LinearModel, chunks_of
from fdepth_dask.methods.group_tests.linear.pointwise import Pointwise
from fdepth_dask.methods.group_tests.linear.ranking import Ranker
from fdepth_dask.methods.group_tests.linear.scores import Observations, Problems, solved, subject_sums
from fdepth_dask.methods.group_tests.linear.visits import Visits, learn_visits
from fdepth_dask.numerics.arrays import Floats, even_ranges, ranges

# The curves in a chunk, of whole curves and of visits.
_CHUNK_CURVES = 1024
_CHUNK_VISITED = 128
# The numbers that a task returns for a slab, and reads at a time.
_SLAB_NUMBERS = 2**21
_READ_NUMBERS = 2**20
_MOST_TASKS = 32
# So many draws give the width of the band.
_DRAWS = 1000
_LEARNT_FROM = 2000


@dataclass(frozen=True)
class Signs:
    """A sign for each subject in each arrangement. The first is the data's own, and has none flipped."""

    count: int
    # Whether they are all that the subjects allow. The last then has all flipped.
    complete: bool
    seed: int

    @classmethod
    def of(cls, subjects: int, permutations: int, seed: int) -> "Signs":
        is_complete = subjects < (permutations + 1).bit_length()
        return cls(2**subjects if is_complete else permutations + 1, is_complete, seed)

    def __len__(self) -> int:
        return self.count

    def of_chunk(self, chunk: Chunk) -> tuple[Floats, Floats]:
        """The signs and some normal numbers, each with a column for each of its subjects."""
        subjects = int(chunk.subjects.max()) + 1
        random = random_stream(self.seed, chunk.first_subject, "signs")
        if self.complete:
            flipped = np.arange(self.count)[:, None] >> (chunk.first_subject + np.arange(subjects)) & 1
        else:
            flipped = random.integers(2, size=(self.count, subjects), dtype=np.int8)
            flipped[0] = 0
        return 1.0 - 2 * flipped, random.standard_normal((min(_DRAWS, max(self.count, 200)), subjects))


def flipped(
    engine: BlockEngine, rows: Rows, model: LinearModel, signs: Signs, ranker: Ranker, are_visits: bool
) -> tuple[list[Problems], list[Pending[Record]]]:
    """The slabs, and what `ranker` keeps of each. The rows have NaN in their gaps."""
    runner, grid = engine.runtime.runner, engine.space.grid
    width = rows.shape[1]
    origin = np.broadcast_to(_origin(engine, rows) if model.against is None else model.against, width)
    shared = (model.contrasts, model.nuisance)
    slabs: list[Problems] = []
    if are_visits:
        drawn = engine.space.draw("visits", len(rows), _LEARNT_FROM)
        learning = Effort("visits", flops=0, elements=1000 * len(drawn) * len(grid))
        for channel in ranges(width, len(grid)):
            arguments = (channel, grid, model.columns[drawn], model.nuisance)
            learnt = engine.at_once(learning, learn_visits, [rows.take(drawn)], *arguments)
            slabs.append(Visits(channel, origin[channel], *shared, grid, learnt))
    else:
        a_column = max(
            len(signs) * len(model.contrasts), _CHUNK_CURVES * model.columns.shape[1] * len(model.contrasts)
        )
        for columns in even_ranges(width, max(1, _SLAB_NUMBERS // a_column)):
            slabs.append(Pointwise(columns, origin[columns], *shared, model.is_within))
    chunks = chunks_of(model, _CHUNK_VISITED if are_visits else _CHUNK_CURVES)
    return slabs, [runner.keep(_slab, runner, rows, chunks, problems, signs, ranker) for problems in slabs]


def _origin(engine: BlockEngine, rows: Rows) -> Floats:
    """Each channel's typical value. A rough curve in its place would be more than a spline can take off."""
    some = rows.take(np.arange(min(len(rows), 16)))
    found = engine.at_once(
        Effort("effect-origin", flops=0, elements=0), _channel_means, [some], engine.space.channels
    )
    return np.repeat(engine.known(found["means"], engine.space.channels), len(engine.space.grid))


def _channel_means(values: Floats, channels: int) -> Record:
    by_channel = values.reshape(len(values), channels, -1)
    return {
        "means": np.nansum(by_channel, axis=(0, 2)) / np.maximum((~np.isnan(by_channel)).sum(axis=(0, 2)), 1)
    }


def _slab(
    runner: Runner, rows: Rows, chunks: Sequence[Chunk], problems: Problems, signs: Signs, ranker: Ranker
) -> Record:
    spans = even_ranges(len(chunks), -(-len(chunks) // _MOST_TASKS))
    numbers = len(signs) * (problems.columns.stop - problems.columns.start)
    reading = len(rows) * rows.footprint * (8 * READ_BYTE + 40 * ELEMENT)
    memory = TASK_OVERHEAD + 12 * 8 * _SLAB_NUMBERS

    def added(name: str, function: Callable[..., Record], cost: Cost, *arguments: object) -> Pending[Record]:
        tasks = (
            (function, [(own, rows.take(own.positions).whole()) for own in chunks[span]], problems, arguments)
            for span in spans
        )
        return runner.call(add_records, runner.map(Stage(name, _add_chunks, tasks, cost)))

    fit = runner.call(solved, added("effect-fit", _moments, Cost(len(spans), reading, memory)), problems)
    seconds = reading + len(rows) * (2 * numbers * FLOP + 3 * len(signs) * ELEMENT)
    sums = added(
        "effect-flips", _flips, Cost(len(spans), seconds, memory, 8 * numbers * len(spans)), fit, signs
    )
    ranking = Cost(1, 100 * numbers * ELEMENT, memory)
    return runner.map(
        Stage("effect-statistics", ranker.summary, [(fit, sums, problems, signs.complete)], ranking)
    )[0]


def _add_chunks(
    function: Callable[..., Record],
    chunks: Sequence[tuple[Chunk, Rows]],
    problems: Problems,
    arguments: tuple[object, ...],
) -> Record:
    def of_chunk(chunk: Chunk, rows: Rows) -> Record:
        batches = ranges(len(rows), max(1, _READ_NUMBERS // rows.footprint))
        values = np.vstack([rows.part(some).read()[:, problems.columns].copy() for some in batches])
        return function(problems.observations(values, chunk), chunk, *arguments)

    return reduce(lambda total, record: add_records([total, record]), (of_chunk(*own) for own in chunks))


def _moments(seen: Observations, chunk: Chunk) -> Record:
    return seen.moments()


def _flips(seen: Observations, chunk: Chunk, fit: Record, signs: Signs) -> Record:
    return subject_sums(seen, fit, *signs.of_chunk(chunk))
