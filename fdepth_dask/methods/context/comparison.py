"""A curve's residual: how far it is from its comparable curves, in units that suit all curves alike.

    residual(t) = (x(t) − usual(t)) / (√(S · max(L, S/4)) · P(t) · W)

`usual` is the pointwise median of the comparable curves, and L is their median distance from it. S is the
median distance of the series' curves from their own usual ones, at that time of the year. L follows the
weekday too, but comes from few curves, so it counts by half. P is the spread of what is left at each point. W
is 1 for a member, and more for a new period whose comparable curves lie far away (`backtest`).
"""

from dataclasses import dataclass

import numpy as np

from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.interface import Arrays
from fdepth_dask.engine.rows import ArrayRows, Rows
from fdepth_dask.errors import notify
from fdepth_dask.methods.context.backtest import Backtest
from fdepth_dask.methods.context.circumstances import Circumstances
from fdepth_dask.methods.context.comparables import COMPARABLES, NO_CURVE, Candidates, report_too_few
from fdepth_dask.methods.context.pool import pool_positions
from fdepth_dask.methods.context.rows import ComparedRows, Comparing, computed, fetched, median_of_comparables
from fdepth_dask.methods.context.seasons import seasonal_factors, seasons_of
from fdepth_dask.numerics.arrays import Bools, Floats, Ints
from fdepth_dask.numerics.ranking import group_quantiles
from fdepth_dask.support.caching import cached_property

# A pool of up to so many values is fetched once, and the spread at each point comes from as many.
_FEW_VALUES = 2**21
_SPREAD_CURVES = 2048
_SPREAD_QUANTILE = 0.8
# Added to the spread at each point, as a share of its mean, so that no quiet hour outweighs the others.
_SPREAD_FLOOR = 0.2
_LEAST_LOCAL_SHARE = 0.25
# A new period whose comparable ones are further away in the year than so many days is of another season.
_SEASON = 60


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

    def __call__(self, values: Floats, comparables: Floats, extras: Floats) -> Floats:
        """The `extras` are S in each channel, and then W."""
        series_spreads, widening = extras[:, :-1], extras[:, -1:]
        channels = series_spreads.shape[1]
        usual = median_of_comparables(comparables)
        local = median_of_comparables(_channel_norms(comparables - usual[:, None], channels))
        spreads = np.sqrt(series_spreads) * np.sqrt(np.maximum(local, _LEAST_LOCAL_SHARE * series_spreads))
        units = np.repeat(spreads * widening, values.shape[1] // channels, axis=1) * self.point_spreads
        if self.parts:
            return np.hstack([usual, units])
        residuals: Floats = (values - usual) / units
        return residuals


@dataclass(frozen=True, eq=False)
class _GreatestResidual:
    residuals: _Residuals

    def __call__(self, values: Floats, comparables: Floats, extras: Floats) -> Floats:
        sizes: Floats = np.abs(self.residuals(values, comparables, extras)).max(axis=1, keepdims=True)
        return sizes


@dataclass(frozen=True, eq=False)
class Comparison:
    """A sample in its context. It gives the residuals of its own curves and of new ones."""

    members: Rows
    circumstances: Circumstances
    # The members among which comparable curves are sought, and their positions.
    pool: Rows
    pool_positions: Ints
    # "series" is S, with a row for each series and a last one for any other. "points" is P.
    # With the calendar, "seasons" multiplies S, as (series, season, channel), and "widening" gives W.
    spreads: Arrays

    @classmethod
    def fit(
        cls, engine: BlockEngine, members: Rows, circumstances: Circumstances, spreads: Arrays | None = None
    ) -> "Comparison":
        """Learn the spreads from a sample, unless they are given from a saved model."""
        if not Candidates(circumstances).holds_out_subjects or _are_all_distinct(circumstances.subjects):
            circumstances = circumstances.of_strangers()
        positions = pool_positions(circumstances, engine.space.random("comparables"))
        pool = members
        if len(positions) < len(members):
            pool = members.take(positions)
            if pool.shape[0] * pool.shape[1] <= _FEW_VALUES:
                pool = ArrayRows(fetched(engine, "context-pool", pool))
        learnt: dict[str, Floats] = dict(spreads or {})
        comparison = cls(members, circumstances, pool, positions, learnt)
        if spreads is None:
            # Each rests on those before it.
            learnt |= comparison._series_spreads(engine)
            learnt["points"] = comparison._point_spreads(engine)
            learnt |= comparison._widening(engine)
        return comparison

    def note_own_trials(self, subjects: Ints | None) -> None:
        """For a reference with these subjects: say so if they could not be held out of the comparisons."""
        known = self.circumstances
        if (
            subjects is None
            or known.subjects is not None
            or known.days is not None
            or _are_all_distinct(subjects)
        ):
            return
        notify(
            "Too few subjects share a context, so curves are compared with other trials of their own "
            "subject. "
            "The stated rates hold for these subjects only. Add subjects, or use a wider context."
        )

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
        found, widened = self.candidates.nearest(asked.of_strangers(), None)
        report_too_few(widened, asked, self.circumstances)
        self._note_other_season(asked, found)
        return found

    def comparables_among(self, usable: Bools, asked: Circumstances) -> Ints:
        """The same among the `usable` members, for curves that are none of those.

        Their subjects must be numbered as the members' are, or be unknown.
        """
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
        comparables = self.comparables(asked)
        extras = self._extras(self.circumstances if asked is None else asked)
        if asked is not None and "widening" in self.spreads:
            extras[:, -1] = np.interp(
                self.candidates.remoteness(asked, comparables), *self.spreads["widening"]
            )
        return ComparedRows(
            curves=self.members if curves is None else curves,
            pool=self.pool,
            comparables=comparables,
            extras=extras,
            function=function,
            width=width,
        )

    def _extras(self, asked: Circumstances) -> Floats:
        """For each curve: S in each channel, and a W of 1."""
        series = asked.series_in(self.circumstances)
        spreads = self.spreads["series"][series]
        if asked.days is not None and "seasons" in self.spreads:
            spreads = spreads * self.spreads["seasons"][series, seasons_of(asked.days)]
        return np.column_stack([spreads, np.ones(len(asked))])

    def _series_spreads(self, engine: BlockEngine) -> dict[str, Floats]:
        channels = engine.space.channels
        nothing = np.empty((len(self.members), 0))
        rows = ComparedRows(
            self.members, self.pool, self.comparables(None), nothing, _Distances(channels), width=channels
        )
        series = self.circumstances.series
        count = len(self.circumstances.series_names)
        days = self.circumstances.days
        columns, seasons = [], []
        for distances in computed(engine, "context-spreads", rows).T:
            # Days without rain equal their usual one, and say nothing of how much the others vary.
            apart = distances > 0
            overall = np.median(distances[apart]) if apart.any() else 1.0
            spreads = group_quantiles(distances[apart], series[apart], count + 1, 0.5)
            columns.append(np.where(np.isnan(spreads), overall, spreads))
            if days is not None:
                seasons.append(seasonal_factors(distances, series, days, count + 1))
        return {"series": np.column_stack(columns)} | ({"seasons": np.dstack(seasons)} if seasons else {})

    def _widening(self, engine: BlockEngine) -> dict[str, Floats]:
        backtest = Backtest.of(self.candidates, self.pool.shape[1], engine.space.random("backtest"))
        if backtest is None:
            return {}
        # Rows are read in increasing order, so each curve is fetched once and compared as often as needed.
        distinct, places = np.unique(backtest.positions, return_inverse=True)
        curves = ArrayRows(fetched(engine, "context-backtest", self.pool.take(distinct))[places])
        extras = self._extras(self.candidates.circumstances.take(backtest.positions))
        greatest = _GreatestResidual(_Residuals(self.spreads["points"]))
        sizes = [
            computed(engine, "context-backtest", ComparedRows(curves, self.pool, found, extras, greatest, 1))[
                :, 0
            ]
            for found in (backtest.from_the_past, backtest.from_both_sides)
        ]
        return {"widening": backtest.widening(self.candidates, *sizes)}

    def _point_spreads(self, engine: BlockEngine) -> Floats:
        count, width = self.members.shape
        drawn = engine.space.draw(
            "context spreads", count, min(_SPREAD_CURVES, max(64, _FEW_VALUES // width))
        )
        rows = ComparedRows(
            curves=self.members,
            pool=self.pool,
            comparables=self.comparables(None),
            extras=self._extras(self.circumstances),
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


def _are_all_distinct(subjects: Ints | None) -> bool:
    return subjects is not None and len(np.unique(subjects)) == len(subjects)
