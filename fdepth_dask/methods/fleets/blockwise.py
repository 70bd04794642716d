"""A survey of a fleet of any size: the panel in one task, and then some meters a task."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.plot_grid import PlotGrid
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.rows import ArrayRows, Rows
from fdepth_dask.engine.runners.base import Cost, Pending, Record, Stage
from fdepth_dask.engine.sizing import ELEMENT, READ_BYTE, TASK_OVERHEAD
from fdepth_dask.errors import ParameterError
from fdepth_dask.methods.context.circumstances import Dates, coded
from fdepth_dask.methods.fleets import states
from fdepth_dask.methods.fleets.expecting import Calendar
from fdepth_dask.methods.fleets.norms import Norms, Readings
from fdepth_dask.methods.fleets.roster import Roster
from fdepth_dask.methods.fleets.survey import Surveyor, joined, panel_of, panel_size
from fdepth_dask.methods.outliers.events import start_text
from fdepth_dask.numerics.arrays import Bools, Ints, divide_up, even_ranges

_MOST_PERIODS = 20_000
# A task holds at most so many values. A small fleet is still shared among a few.
_TASK_VALUES = 2**24
_FEWEST_TASKS, _FEWEST_IN_A_TASK = 8, 16
# Simple operations for one value.
_ELEMENTS = 1800


@dataclass(frozen=True, eq=False)
class Layer:
    """One collection of a fleet's curves: a reference, or those to judge."""

    rows: Rows
    meters: Ints
    periods: Ints


@dataclass(frozen=True, eq=False)
class Fleet:
    """The first of the `layers` is learnt from. A second holds new curves, which lie over it."""

    roster: Roster
    layers: Sequence[Layer]

    @classmethod
    def of(cls, collections: Sequence[tuple[Rows, Dates]], channels: int) -> "Fleet":
        """From raw rows with their dates."""
        dates = Dates(
            *(
                np.concatenate(own)
                for own in zip(*((own.meters, own.days) for _, own in collections), strict=True)
            )
        )
        names, meters = coded(dates.meters.tolist())
        step = collections[0][1].step
        places = (dates.days - dates.days.min()) / step
        periods = np.round(places).astype(np.int64)
        if periods.max() >= _MOST_PERIODS:
            first, last = (start_text(day) for day in (dates.days.min(), dates.days.max()))
            raise ParameterError(
                f"the periods run from {first} to {last}, and a fleet may have {_MOST_PERIODS:,}. Correct "
                "the dates, or take fewer.",
                "context",
            )
        edges = np.cumsum([len(rows) for rows, _ in collections])[:-1]
        layers = [
            Layer(rows, *own)
            for (rows, _), *own in zip(
                collections, np.split(meters, edges), np.split(periods, edges), strict=True
            )
        ]
        for layer in layers:
            cells = np.sort(layer.meters * _MOST_PERIODS + layer.periods)
            twice = cells[1:][np.diff(cells) == 0]
            if len(twice):
                meter, period = divmod(int(twice[0]), _MOST_PERIODS)
                name = f"{names[meter]} {start_text(dates.days.min() + period * step)}".strip()
                raise ParameterError(
                    f"two curves are of the period '{name}'. Give each meter one a period, of one length.",
                    "context",
                )
        days = dates.days.min() + step * np.arange(periods.max() + 1)
        return cls(Roster(np.array(names, dtype=object), days, Calendar(step, channels)), layers)

    def marks(self, layers: Sequence[Layer]) -> Bools:
        """As (meter, period): where these have a curve."""
        marks = np.zeros((len(self.roster.meters), len(self.roster.days)), dtype=np.bool_)
        for layer in layers:
            marks[layer.meters, layer.periods] = True
        return marks

    def survey(
        self, engine: BlockEngine, layout: PlotGrid, told_from: float, from_past: bool
    ) -> tuple[Pending[Record], Pending[Record]]:
        """What the panel shared, and what a `Surveyor` finds of all periods of all meters."""
        runner, roster = engine.runtime.runner, self.roster
        count, periods, width = len(roster.meters), len(roster.days), self.layers[0].rows.shape[1]
        # Meters with most of the periods come first, and among those chance decides.
        fullness = np.minimum(self.marks(self.layers).mean(axis=1), 0.8)
        in_panel = np.sort(
            np.lexsort((engine.space.random("panel").random(count), -fullness))[: panel_size(periods, width)]
        )
        places = np.full(count, -1)
        places[in_panel] = np.arange(len(in_panel))

        def cost(meters: int, tasks: int) -> Cost:
            values = meters * periods * width
            held = 24 * values / tasks + 16 * len(in_panel) * periods * width
            return Cost(
                tasks,
                values * (_ELEMENTS * ELEMENT + 8 * READ_BYTE),
                TASK_OVERHEAD + held,
                9 * meters * periods,
            )

        shared = (roster.calendar, periods, from_past)
        panel = runner.map(
            Stage(
                "fleet-panel",
                _panel,
                [(self._pieces(in_panel), len(in_panel), *shared)],
                cost(len(in_panel), 1),
            )
        )[0]
        size = min(
            max(_FEWEST_IN_A_TASK, divide_up(count, _FEWEST_TASKS)), max(1, _TASK_VALUES // (periods * width))
        )
        spans = even_ranges(count, size)
        tasks = (
            (self._pieces(np.arange(span.start, span.stop)), places[span], panel, layout, told_from, *shared)
            for span in spans
        )
        return panel, runner.call(
            _joined, runner.map(Stage("fleet-meters", _survey, tasks, cost(count, len(spans))))
        )

    def _pieces(self, meters: Ints) -> list[Layer]:
        """The curves of some meters, which are numbered anew."""
        pieces = []
        for layer in self.layers:
            own = np.flatnonzero(np.isin(layer.meters, meters))
            rows = layer.rows.take(own).whole() if len(own) else ArrayRows(np.empty((0, layer.rows.shape[1])))
            pieces.append(Layer(rows, np.searchsorted(meters, layer.meters[own]), layer.periods[own]))
        return pieces


def _readings(
    pieces: Sequence[Layer], meters: int, calendar: Calendar, periods: int, from_past: bool
) -> Readings:
    values = np.full((meters, periods, pieces[0].rows.shape[1]), np.nan)
    is_new = np.zeros((meters, periods), dtype=np.bool_)
    for index, piece in enumerate(pieces):
        if len(piece.meters):
            values[piece.meters, piece.periods] = piece.rows.read()
            is_new[piece.meters, piece.periods] = index > 0
    return Readings(values, states.usable_periods(values, calendar.cycle) & ~is_new, calendar, from_past)


def _panel(pieces: Sequence[Layer], meters: int, calendar: Calendar, periods: int, from_past: bool) -> Record:
    readings = _readings(pieces, meters, calendar, periods, from_past)
    end = max(states.fleet_end(readings.values, calendar.channels), periods - 1)
    return {**panel_of(readings, np.arange(periods)), "end": np.array([end])}


def _survey(
    pieces: Sequence[Layer],
    places: Ints,
    panel: Record,
    layout: PlotGrid,
    told_from: float,
    calendar: Calendar,
    periods: int,
    from_past: bool,
) -> Record:
    readings = _readings(pieces, len(places), calendar, periods, from_past)
    found = Surveyor(np.arange(periods), layout, told_from, float(panel["end"][0]))(
        readings, dict(panel), places
    )
    return {name: found[name] for name in found if name not in Norms.__dataclass_fields__}


def _joined(records: Sequence[Record]) -> dict[str, NDArray[Any]]:
    return joined(list(records))
