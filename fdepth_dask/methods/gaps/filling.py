"""The one mechanism in front of every method: rows whose gaps are filled as they are read, under any view.

`learn_gaps` learns from the training curves or the reference, and `FilledRows` applies that to any curves.
A method sees whole curves, and needs to know nothing of gaps.

Classifiers and regressors get the best estimates. Those are smoother and more central than the curve was, so
whatever judges a curve's shape or centrality gets seeded draws instead.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from fdepth_dask.curves.plot_grid import PlotGrid
from fdepth_dask.curves.space import random_stream
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.interface import Arrays, Effort
from fdepth_dask.engine.rows import ArrayRows, MappedRows, Rows
from fdepth_dask.engine.runners.base import Pending
from fdepth_dask.methods.gaps.coverage import check_coverage
from fdepth_dask.methods.gaps.learning import learn
from fdepth_dask.methods.gaps.model import GapModel
from fdepth_dask.methods.gaps.recovery import Recovery
from fdepth_dask.methods.gaps.thinning import Thinning
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.support.blas import single_threaded_blas

Filling = Literal["draws", "estimates"]

# The model is learnt from a seeded sample of so many curves, fewer if they are long.
_MOST_CURVES, _FEWEST_CURVES, _MOST_VALUES = 10_000, 300, 2**22
# A depth is the mean over so many draws, fewer if the sample is large.
_MOST_DRAWS, _VALUES_OF_ALL_DRAWS = 32, 2**22
# Filling a value takes about as long as reading so many.
_COST_OF_FILLING = 8


def learning_size(width: int) -> int:
    """How many curves of this many values a model is learnt from at most."""
    return min(_MOST_CURVES, max(_FEWEST_CURVES, _MOST_VALUES // width))


def draw_count(curves: int, width: int) -> int:
    """Over how many draws depths in a sample of this many curves are averaged."""
    return min(_MOST_DRAWS, max(1, _VALUES_OF_ALL_DRAWS // (curves * width)))


def learning_positions(rows: Rows, seed: int) -> Ints:
    size = learning_size(rows.shape[1])
    if len(rows) <= size:
        return np.arange(len(rows))
    return np.sort(random_stream(seed, 0, "gaps").choice(len(rows), size, replace=False))


def learning_sample(rows: Rows, seed: int) -> Rows:
    positions = learning_positions(rows, seed)
    return rows if len(positions) == len(rows) else rows.take(positions)


def learn_gaps(
    engine: BlockEngine, rows: Rows, layout: PlotGrid, name: str, strata: Ints | None = None
) -> Pending[Arrays]:
    """The gap model of rows with NaN in their gaps, as arrays. `name` is theirs in messages.

    `strata` are what a learner is to predict, which the gaps must not give away.
    """
    if strata is not None:
        strata = strata[learning_positions(rows, engine.space.seed)]
    sample = learning_sample(rows, engine.space.seed)
    knots = min(rows.shape[1], 200)
    # EM takes some 40 steps, each with a solve for every curve and a few products of matrices.
    flops = 40 * (min(len(sample), 1000) * knots**3 / 10 + 20 * knots**3)
    effort = Effort("gaps", flops, elements=2e8, memory=2**26, curve_memory=120 * rows.shape[1])
    return engine.learnt_from(effort, learn_from_values, sample, layout, name, engine.space.seed, strata)


def learn_from_values(
    values: Floats, layout: PlotGrid, name: str, seed: int, strata: Ints | None = None
) -> Arrays:
    """`learn_gaps`, for rows in memory."""
    observed = ~np.isnan(values)
    check_coverage(observed, layout, name)
    usable = values[observed.any(axis=1)]
    arrays = dict(_learnt(usable.tobytes(), len(usable), tuple(layout.grid.tolist()), seed))
    thinning = None if strata is None else Thinning.learn(observed, strata)
    return arrays if thinning is None else arrays | dict(thinning.arrays())


# A session asks many questions of the same curves, and learning takes seconds.
@lru_cache(maxsize=1)
def _learnt(values: bytes, count: int, grid: tuple[float, ...], seed: int) -> Arrays:
    model, recovery = learn(np.frombuffer(values).reshape(count, -1), np.array(grid), seed)
    return model.arrays() | recovery.arrays()


@dataclass(frozen=True, eq=False)
class FilledRows(Rows):
    """`unfilled` have NaN in their gaps. As a dataclass, it can hold a lazy part."""

    unfilled: Pending[Rows]
    model: Pending[Arrays]
    layout: PlotGrid
    filling: Filling
    seed: int
    # How many alternative draws there are.
    draws: int = 1
    # What `read` gives, for curves that are kept in memory.
    kept: Floats | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return self.unfilled.shape

    @property
    def footprint(self) -> int:
        return self.unfilled.footprint * (_COST_OF_FILLING if self.kept is None else 1)

    @property
    def chunks_touched(self) -> int:
        return self.unfilled.chunks_touched

    def take(self, positions: Ints) -> "FilledRows":
        kept = None if self.kept is None else self.kept[positions]
        return replace(self, unfilled=self.unfilled.take(positions), kept=kept)

    def part(self, rows: slice) -> Pending[Rows]:
        if self.kept is not None:
            return ArrayRows(self.kept[rows])
        return replace(self, unfilled=self.unfilled.part(rows))

    def read(self) -> Floats:
        if self.kept is not None:
            return self.kept
        model, values = GapModel.from_arrays(self.model), self.unfilled.read()
        thinning = Thinning.among(self.model)
        if self.filling == "draws":
            return model.draw(values, self.seed, thinning)
        return model.estimate(values, thinning)

    def filled_once(self) -> "FilledRows":
        """Curves that are in memory need not be filled again for every pass."""
        if not isinstance(self.unfilled, ArrayRows):
            return self
        with single_threaded_blas:
            return replace(self, kept=self.read())


def before_filling(curves: Rows) -> Rows:
    """The curves with NaN where they were filled. Under a view, the gaps have no place and stay filled."""
    return curves.unfilled if isinstance(curves, FilledRows) else curves


def gaps_of(rows: object) -> FilledRows | None:
    """The rows beneath any views, if they have gaps."""
    while isinstance(rows, MappedRows):
        rows = rows.rows
    return rows if isinstance(rows, FilledRows) else None


def _under_views_of(rows: Any, inner: Rows) -> Any:
    if isinstance(rows, MappedRows):
        return replace(rows, rows=_under_views_of(rows.rows, inner))
    return inner


def alternative_draw(rows: Rows, number: int) -> Rows:
    """The same curves with another draw in their gaps. Number 0 is the one that they have."""
    gaps = gaps_of(rows)
    if gaps is None or not number:
        return rows
    redrawn = replace(gaps, seed=gaps.seed + number * 2**64, draws=1, kept=None)
    result: Rows = _under_views_of(rows, redrawn.filled_once())
    return result


def estimated(rows: Rows) -> Rows:
    """The same curves with the best estimates in their gaps, which is how to show them."""
    gaps = drawn_gaps_of(rows)
    if gaps is None:
        return rows
    result: Rows = _under_views_of(rows, replace(gaps, filling="estimates", draws=1, kept=None))
    return result


def drawn_gaps_of(rows: object) -> FilledRows | None:
    """`gaps_of`, if they are filled by draws. The rows then stand for more than their values."""
    gaps = gaps_of(rows)
    return gaps if gaps is not None and gaps.filling == "draws" else None


@dataclass(frozen=True, eq=False)
class GapBand:
    """Curves with their best estimates, and pointwise intervals, which have no width where observed."""

    estimates: Floats
    lower: Floats
    upper: Floats


def gap_band(arrays: Arrays, values: Floats, level: float) -> GapBand:
    """For rows with NaN in their gaps. The intervals hold the share `level` of the missing values."""
    model, gaps = GapModel.from_arrays(arrays), np.isnan(values)
    estimates = model.estimate(values)
    half_widths = Recovery.from_arrays(arrays).half_width(level) * model.standard_errors(values)
    lower, upper = (model.units.limited(estimates + sign * half_widths) for sign in (-1, 1))
    return GapBand(estimates, np.where(gaps, lower, values), np.where(gaps, upper, values))


def filling_note(name: str, shares: Floats | None, arrays: Arrays | None) -> str:
    """How much was filled, and how well. `shares` say how much of each curve was observed, if known."""
    amount = "any gaps were filled"
    if shares is not None:
        filled = f"{100 * (1 - shares.mean()):.2g}%"
        incomplete = np.count_nonzero(shares < 1)
        amount = f"{filled} of the values, in {incomplete:,} of {len(shares):,} curves, were filled in"
    if arrays is None:
        quality = "Each split learns that from its own training curves."
    else:
        quality = Recovery.from_arrays(arrays).sentence()
    return f"{name}: {amount} from other curves. {quality} Gaps are taken to be unrelated to what they hide."
