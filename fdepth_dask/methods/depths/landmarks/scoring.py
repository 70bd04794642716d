"""Scoring curves among weighted landmarks, and estimating the error of that."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.engine.columns import duplicates_in
from fdepth_dask.engine.interface import Effort
from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Cost, Pending, Record, Stage
from fdepth_dask.engine.sizing import TASK_OVERHEAD, effort_seconds, ruler_flops
from fdepth_dask.engine.spans import effort_plan, gathered
from fdepth_dask.errors import Notice, notify_all
from fdepth_dask.methods.depths.base import Depth, Membership, group_by, stage_name
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.depths.distance_pass import TotalDepth, from_totals
from fdepth_dask.methods.depths.landmarks import Landmarks, factor_rank_for
from fdepth_dask.methods.depths.landmarks.fitting import CHECK_SET, MAIN_SET
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.numerics.counts import counts_within
from fdepth_dask.numerics.distances import Measure, Tile
from fdepth_dask.numerics.duplicates import digests, equalise
from fdepth_dask.support.parameters import parameter, require_count

ERROR_TOPIC = "landmark error"
CHECKED_CURVES = 4096
# Below this rank correlation, the note advises more landmarks.
_GOOD_CORRELATION = 0.999


@dataclass(frozen=True, kw_only=True)
class LandmarkDepth(TotalDepth):
    """A depth that is an integral over the sample, so that weighted landmarks can approximate it."""

    landmarks: int | None = parameter(None, "Approximates the depth in linear time; 1024 is a good start.")

    def __post_init__(self) -> None:
        if self.landmarks is not None:
            require_count("landmarks", self.landmarks, 2)

    @property
    def landmark_count(self) -> int:
        return self.landmarks or 0

    @abstractmethod
    def total_among(self, landmarks: Landmarks, sigma: float, count: int) -> Callable[[Tile], Floats]:
        """The function that gives a tile's rows their totals in the sample of `count` curves."""


def among_landmarks(
    sample: BlockSample, depths: Sequence[LandmarkDepth], queries: Rows | None, membership: Membership
) -> list[Pending[Floats]]:
    """The depths in linear time. Those with one number of landmarks share a pass."""
    found: dict[Depth, Pending[Floats]] = {}
    for group in group_by(depths, lambda depth: depth.landmark_count).values():
        rows = _in_one_pass(sample, group, sample.rows_of(queries), membership)
        found |= {depth: rows[index] for index, depth in enumerate(group)}
    return [found[depth] for depth in depths]


def _in_one_pass(
    sample: BlockSample, depths: Sequence[LandmarkDepth], scored: Rows, membership: Membership
) -> Pending[Floats]:
    runtime = sample.runtime
    runner = sample.runtime.runner
    fitted = sample.landmarks(depths[0].landmark_count)
    size = min(depths[0].landmark_count, len(sample))
    shared = (fitted, runtime.space.measure, depths, sample.sigmas(depths), len(sample), membership)

    effort = _effort(depths, size, runtime.space, factor_rank_for(size))
    # Each curve leaves its depths, and a digest of two numbers.
    spans, cost = effort_plan(runtime.sizing, scored, effort, width=len(depths) + 2)
    tasks = ((scored.part(span), MAIN_SET, *shared) for span in spans)
    records = runner.map(Stage(effort.name, _score, tasks, cost))

    checked = runtime.space.draw("check", len(scored), CHECKED_CURVES)
    checking = _effort(depths, 2 * size, runtime.space, rank=0)
    seconds = len(checked) * effort_seconds(checking) + 0.1
    cost = Cost(tasks=1, seconds=seconds, memory=TASK_OVERHEAD + checking.memory)
    check = (gathered(runtime, scored.take(checked)), CHECK_SET, *shared)
    rescored = runner.map(Stage("landmark-check", _score, [check], cost))[0]
    return runner.call(_finish, records, rescored, checked, depths, size, fitted)


def _effort(depths: Sequence[LandmarkDepth], size: int, space: Space, rank: int) -> Effort:
    """What scoring one curve among `size` landmarks takes, with a factor of that `rank` if it is not 0."""
    points = space.channels * len(space.grid)
    over_pairs = sum(depth.sums_over_pairs for depth in depths)
    return Effort(
        name=f"{stage_name(depths)}-landmarks",
        # The distances and signs, then for each sum over pairs a product in single precision: with the
        # factor, or half a symmetric one.
        flops=size * (4 * points + ruler_flops(space) + over_pairs * (rank or 0.6 * size)),
        elements=3 * size * len(depths),
        # The landmarks with their copies, their distances, a kernel matrix for each sum over pairs, and the
        # three that a factor is made of.
        memory=size * (32 * points + (16 + 4 * over_pairs + (24 if rank and over_pairs else 0)) * size),
    )


def _score(
    part: Rows,
    prefix: str,
    fitted: Record,
    measure: Measure,
    depths: Sequence[LandmarkDepth],
    sigmas: Sequence[float],
    count: int,
    membership: Membership,
) -> Record:
    # Landmarks that were saved without a rank keep their full sums.
    rank = int(fitted.get(f"{prefix}factor_rank", 0))
    landmarks = Landmarks(fitted[f"{prefix}values"], measure, fitted[f"{prefix}shares"], rank)
    functions = [
        depth.total_among(landmarks, sigma, count) for depth, sigma in zip(depths, sigmas, strict=True)
    ]
    by_tile = []
    hashes = []
    for _, values in part.pieces():
        by_tile += [np.column_stack([total(tile) for total in functions]) for tile in landmarks.tiles(values)]
        hashes.append(digests(values))
    totals = np.concatenate(by_tile).T
    found = np.array(from_totals(depths, totals, count, membership))
    return {"depths": found, "digests": np.concatenate(hashes)}


def _finish(
    records: Sequence[Record],
    rescored: Record,
    checked: Ints,
    depths: Sequence[LandmarkDepth],
    size: int,
    fitted: Record,
) -> Floats:
    found = np.concatenate([record["depths"] for record in records], axis=1)
    equalise(found, duplicates_in(records))
    # Saved models of format 1 do not say, and may get a note of no error.
    if not fitted.get("is_whole"):
        closer = equalise(rescored["depths"].copy(), duplicates_in([rescored]))
        for index, depth in enumerate(depths):
            _report_error(type(depth).__name__.upper(), found[index, checked], closer[index], size)
    return found


def _report_error(name: str, found: Floats, closer: Floats, size: int) -> None:
    """Note how far the depths of a few curves are from those that twice as many landmarks give."""
    error = float(np.abs(found - closer).max())
    depth_range = float(np.ptp(closer))
    below, above = counts_within(np.array([found, closer]))
    centred_ranks = (below - above).astype(np.float64)
    text = f"{name} by {size:,} landmarks: the error reaches about {error:.1e}"
    advice = ""
    if depth_range > 0 and centred_ranks[0].any():
        correlation = np.asarray(np.corrcoef(centred_ranks))[0, 1]
        text += (
            f" ({error / depth_range:.1%} of the depths' range), and the rank correlation with the exact "
            f"depth about {correlation:.5f}"
        )
        if correlation < _GOOD_CORRELATION:
            advice = " Raise `landmarks` for a closer result."
    method = (
        f"That is estimated from {len(found):,} seeded curves, scored again by another draw of twice as many "
        "landmarks; a few other curves may be further off."
    )
    notice = Notice(f"{text}. {method}{advice}", severity=error, measured_error=error)
    notify_all({f"{ERROR_TOPIC} of {name}": notice})
