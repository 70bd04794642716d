"""A curve's residual: how far it is from its comparable curves, in units that suit all curves alike.

    residual(t) = (x(t) − usual(t)) / (√(S · max(L, S/4)) · P(t))

`usual` is the pointwise median of the comparable curves, and L is their median distance from it. S is the
median distance of the series' curves from their own usual ones. L follows the season and the weekday, but
comes from few curves, so it counts by half. P is the spread of what is left at each point.
"""

from dataclasses import dataclass

import numpy as np

from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.interface import Arrays
from fdepth_dask.engine.rows import ArrayRows, Rows
from fdepth_dask.errors import notify
from fdepth_dask.methods.context.circumstances import Circumstances
from fdepth_dask.methods.context.comparables import COMPARABLES, NO_CURVE, Candidates, report_too_few
from fdepth_dask.methods.context.rows import ComparedRows, Comparing, computed, fetched, median_of_comparables
from fdepth_dask.numerics.arrays import Bools, Floats, Ints
from fdepth_dask.support.caching import cached_property

# Without the calendar, comparable curves lie all over a store. Taking them from at most so many seeded
# curves of each series keeps what a task must read from growing with the collection.
_POOL_A_SERIES = 2048
# A pool of up to so many values is fetched once, and the spread at each point comes from as many.
_FEW_VALUES = 2**21
_SPREAD_CURVES = 2048
_SPREAD_QUANTILE = 0.8
# Added to the spread at each point, as a share of its mean, so that no quiet hour outweighs the others.
_SPREAD_FLOOR = 0.2
_LEAST_LOCAL_SHARE = 0.25
# A new period whose comparable ones are further away in the year than so many days is of another season.
_SEASON = 60


def group_quantiles(values: Floats, groups: Ints, count: int, share: float) -> Floats:
    """For each of `count` groups, the lower quantile of its values at `share`, or NaN if it has none."""
    if count == 1 and len(values):  # the usual case needs no sort
        return np.quantile(values, [share], method="lower")
    sizes = np.bincount(groups, minlength=count)
    ordered = np.append(values[np.lexsort((values, groups))], np.nan)
    positions = sizes.cumsum() - sizes + np.floor(share * (sizes - 1)).astype(np.int64)
    return np.where(sizes > 0, ordered[positions], np.nan)


def _channel_norms(offsets: Floats, channels: int) -> Floats:
    """The root mean square over each channel's points, which are along the last axis."""
    by_channel = offsets.reshape(*offsets.shape[:-1], channels, -1)
    norms: Floats = np.sqrt(np.square(by_channel).mean(axis=-1))
    return norms


@dataclass(frozen=True, eq=False)
class _Distances:
    """Gives each curve's distance from its usual one, in each channel."""

    channels: int

    def __call__(self, values: Floats, comparables: Floats, extras: Floats) -> Floats:
        return _channel_norms(values - median_of_comparables(comparables), self.channels)


def _scaled_offsets(values: Floats, comparables: Floats, spreads: Floats) -> Floats:
    units = np.repeat(spreads, values.shape[1] // spreads.shape[1], axis=1)
    offsets: Floats = (values - median_of_comparables(comparables)) / units
    return offsets


@dataclass(frozen=True, eq=False)
class _Residuals:
    """Gives the residuals; or with `parts`, each curve's usual one and its unit, end to end."""

    point_spreads: Floats
    parts: bool = False

    def __call__(self, values: Floats, comparables: Floats, series_spreads: Floats) -> Floats:
        channels = series_spreads.shape[1]
        usual = median_of_comparables(comparables)
        local = median_of_comparables(_channel_norms(comparables - usual[:, None], channels))
        spreads = np.sqrt(series_spreads) * np.sqrt(np.maximum(local, _LEAST_LOCAL_SHARE * series_spreads))
        units = np.repeat(spreads, values.shape[1] // channels, axis=1) * self.point_spreads
        if self.parts:
            return np.hstack([usual, units])
        residuals: Floats = (values - usual) / units
        return residuals


@dataclass(frozen=True, eq=False)
class Comparison:
    """A sample in its context. It gives the residuals of its own curves and of new ones."""

    members: Rows
    circumstances: Circumstances
    # The members among which comparable curves are sought, and their positions.
    pool: Rows
    pool_positions: Ints
    # "series" is S, with a row for each series and a last one for any other. "points" is P.
    spreads: Arrays

    @classmethod
    def fit(
        cls, engine: BlockEngine, members: Rows, circumstances: Circumstances, spreads: Arrays | None = None
    ) -> "Comparison":
        """Learn the spreads from a sample, unless they are given from a saved model."""
        positions = _pool_positions(circumstances, engine.space.random("comparables"))
        pool = members
        if len(positions) < len(members):
            pool = members.take(positions)
            if pool.shape[0] * pool.shape[1] <= _FEW_VALUES:
                pool = ArrayRows(fetched(engine, "context-pool", pool))
        learnt: dict[str, Floats] = dict(spreads or {})
        comparison = cls(members, circumstances, pool, positions, learnt)
        if spreads is None:
            learnt["series"] = comparison._series_spreads(engine)
            learnt["points"] = comparison._point_spreads(engine, learnt["series"])
        return comparison

    @cached_property
    def candidates(self) -> Candidates:
        return Candidates(self.circumstances.take(self.pool_positions))

    @cached_property
    def _places_in_pool(self) -> Ints:
        places = np.full(len(self.members), NO_CURVE)
        places[self.pool_positions] = np.arange(len(self.pool_positions))
        return places

    @cached_property
    def _member_comparables(self) -> Ints:
        found, widened = self.candidates.nearest(self.circumstances, self._places_in_pool)
        report_too_few(widened, self.circumstances, self.circumstances)
        return found

    def comparables(self, asked: Circumstances | None) -> Ints:
        """For new curves, or else the members, a row of their comparable curves' positions in the pool."""
        if asked is None:
            return self._member_comparables
        found, widened = self.candidates.nearest(asked, None)
        report_too_few(widened, asked, self.circumstances)
        self._note_other_season(asked, found)
        return found

    def comparables_among(self, usable: Bools, asked: Circumstances) -> Ints:
        """The same among the `usable` members, for curves that are none of those."""
        return self.candidates.nearest(asked, None, usable[self.pool_positions])[0]

    def residuals(self, curves: Rows | None = None, asked: Circumstances | None = None) -> ComparedRows:
        """The residuals of new curves with their circumstances, or else of the members."""
        return self._compared(curves, asked, _Residuals(self.spreads["points"]), self.members.shape[1])

    def usual_and_unit(self, curves: Rows | None = None, asked: Circumstances | None = None) -> ComparedRows:
        """For each curve its usual one and its unit, end to end. The curve is usual + unit × residual."""
        function = _Residuals(self.spreads["points"], parts=True)
        return self._compared(curves, asked, function, 2 * self.members.shape[1])

    def offsets_from_cells(self, positions: Ints) -> Rows:
        """Some members' offsets from curves all over their cell, since a long fault is its own neighbour."""
        pool_cells = self.candidates.cells(self.candidates.circumstances)
        by_cell = np.argsort(pool_cells, kind="stable")
        asked = self.circumstances.take(positions)
        cells = self.candidates.cells(asked)
        first = np.searchsorted(pool_cells[by_cell], cells)
        sizes = np.searchsorted(pool_cells[by_cell], cells, side="right") - first
        shares = (np.arange(COMPARABLES) + 0.5) / COMPARABLES
        return ComparedRows(
            curves=self.members.take(positions),
            pool=self.pool,
            comparables=by_cell[first[:, None] + (shares * sizes[:, None]).astype(np.int64)],
            extras=self.spreads["series"][asked.series],
            function=_scaled_offsets,
            width=self.members.shape[1],
        )

    def _compared(
        self, curves: Rows | None, asked: Circumstances | None, function: Comparing, width: int
    ) -> ComparedRows:
        series = self.circumstances.series if asked is None else asked.series_in(self.circumstances)
        return ComparedRows(
            curves=self.members if curves is None else curves,
            pool=self.pool,
            comparables=self.comparables(asked),
            extras=self.spreads["series"][series],
            function=function,
            width=width,
        )

    def _series_spreads(self, engine: BlockEngine) -> Floats:
        channels = engine.space.channels
        nothing = np.empty((len(self.members), 0))
        rows = ComparedRows(
            self.members, self.pool, self.comparables(None), nothing, _Distances(channels), width=channels
        )
        series = self.circumstances.series
        count = len(self.circumstances.series_names)
        columns = []
        for distances in computed(engine, "context-spreads", rows).T:
            # Days without rain equal their usual one, and say nothing of how much the others vary.
            apart = distances > 0
            overall = np.median(distances[apart]) if apart.any() else 1.0
            spreads = group_quantiles(distances[apart], series[apart], count + 1, 0.5)
            columns.append(np.where(np.isnan(spreads), overall, spreads))
        return np.column_stack(columns)

    def _point_spreads(self, engine: BlockEngine, series_spreads: Floats) -> Floats:
        count, width = self.members.shape
        drawn = engine.space.draw(
            "context spreads", count, min(_SPREAD_CURVES, max(64, _FEW_VALUES // width))
        )
        rows = ComparedRows(
            curves=self.members,
            pool=self.pool,
            comparables=self.comparables(None),
            extras=series_spreads[self.circumstances.series],
            function=_Residuals(np.ones(width)),
            width=width,
        )
        sizes = np.abs(fetched(engine, "context-points", rows.take(drawn)))
        spreads = np.quantile(sizes, _SPREAD_QUANTILE, axis=0).reshape(engine.space.channels, -1)
        spreads += _SPREAD_FLOOR * spreads.mean(axis=1, keepdims=True)
        return np.where(spreads > 0, spreads, 1).ravel()

    def _note_other_season(self, asked: Circumstances, found: Ints) -> None:
        known = self.candidates.circumstances.days
        if asked.days is None or known is None or not self.candidates.slot_minutes:
            return
        apart = np.abs(known[found[:, 0]] - asked.days) % 365.25
        far = np.minimum(apart, 365.25 - apart) > _SEASON
        if far.any():
            notify(
                f"{far.sum():,} curve(s) are over {_SEASON} days from the season of any comparable curve of "
                "the reference, so the season alone may flag them. Give a reference that is recent, or a "
                "whole year long.",
                "another season",
            )


def _pool_positions(circumstances: Circumstances, random: np.random.Generator) -> Ints:
    series = circumstances.series
    if circumstances.days is not None:
        return np.arange(len(series))
    shuffled = np.lexsort((random.random(len(series)), series))
    sizes = np.bincount(series)
    ranks = np.arange(len(series)) - (sizes.cumsum() - sizes)[series[shuffled]]
    return np.sort(shuffled[ranks < _POOL_A_SERIES])
