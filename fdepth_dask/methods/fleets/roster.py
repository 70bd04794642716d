"""A fleet's meters and periods, and what a survey of them has found, as tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.axes import WEEKDAYS
from fdepth_dask.curves.plot_grid import PlotGrid
from fdepth_dask.engine.runners.base import Record
from fdepth_dask.methods.fleets import states
from fdepth_dask.methods.fleets.expecting import Calendar
from fdepth_dask.methods.outliers.departures import Departure, clock_change, place_text, sentence
from fdepth_dask.methods.outliers.events import start_text
from fdepth_dask.numerics.arrays import Bools, Floats, Ints, Texts
from fdepth_dask.support.wording import channel_name

Columns = dict[str, NDArray[Any]]
STUCK = "stuck"


@dataclass(frozen=True, eq=False)
class Roster:
    """The meters' names, and the starts of consecutive periods in days since 1970."""

    meters: Texts
    days: Floats
    calendar: Calendar

    def dates(self, periods: Ints) -> Texts:
        """Those of the periods, as ids have them."""
        distinct, places = np.unique(periods, return_inverse=True)
        return np.array(
            [start_text(self.days[0] + own * self.calendar.step) for own in distinct], dtype=object
        )[places]

    def shared_days(self, panel: Record, asked: Ints) -> Columns:
        """The table of those among the `asked` periods."""
        places = np.flatnonzero(panel["shared"])
        details = [
            "unlike its weekday"
            if not abs(ratio - 1) >= 0.03
            else f"{abs(ratio - 1):.0%} {'above' if ratio > 1 else 'below'} its weekday"
            for ratio in panel["shared_ratio"][places]
        ]
        return {
            "date": self.dates(asked[places]),
            "share": panel["shared"][places],
            "detail": np.array(details, dtype=object),
        }

    def words(
        self, found: Record, asked: Ints, layout: PlotGrid, time_zone: str | None
    ) -> tuple[Texts, Texts, Ints]:
        """The reason, the detail and the stretch of each period that a survey has told of."""
        meters, places = np.nonzero(found["is_told"])
        grid, axes = layout.grid, layout.axes
        reasons, details = np.empty((2, len(meters)), dtype=object)
        stretches = found["departures"][:, :3].astype(np.int64)
        for row, (is_stuck, first, last, value) in enumerate(found["runs"].tolist()):
            day = self.days[asked[places[row]]]
            if is_stuck:
                stretches[row] = first // len(grid), first % len(grid), last % len(grid)
                reasons[row], details[row] = (
                    STUCK,
                    f"{place_text(stretches[row, 1], stretches[row, 2], grid, axes)}: flat at {value:.6g}",
                )
            else:
                departure = Departure(*found["departures"][row].tolist())
                usual = (
                    f"a usual {WEEKDAYS[(int(day) + 3) % 7]}"
                    if self.calendar.cycle > 1
                    else "the periods around it"
                )
                words = sentence(
                    departure,
                    grid,
                    axes,
                    "what its peers suggest" if found["has_peers"][meters[row], places[row]] else usual,
                )
                clocks = clock_change(departure, grid, axes, day, time_zone)
                is_level = departure.last - departure.first >= len(grid) / 2
                reasons[row] = "clock change" if clocks else "level" if is_level else "shape"
                details[row] = "; ".join(filter(None, [words, clocks]))
            if layout.channels is not None:
                details[row] = f"{channel_name(layout.channels[stretches[row, 0]])}, {details[row]}"
        return reasons, details, stretches


def states_of(found: Record, is_new: Bools, first_periods: Ints) -> Columns:
    """Each meter's `state`, `kind`, `since` as a period, `detail` and `score`. The gravest counts."""
    cases: Sequence[Bools] = [found["stop_kind"] != "", is_new, found["change_kind"] != ""]

    def chosen(*choices: Any) -> NDArray[Any]:
        return np.select(cases, [np.asarray(own, dtype=object) for own in choices[:-1]], choices[-1])

    return {
        "state": chosen(found["stop_kind"], states.NEW, states.CHANGED, states.NORMAL),
        "kind": chosen(found["stop_kind"], "", found["change_kind"], ""),
        "since": chosen(found["stop_since"], first_periods, found["change_since"], 0).astype(np.int64),
        "detail": chosen(found["stop_detail"], "too few periods to judge it by", found["change_detail"], ""),
        "score": found["change_score"],
    }


def meters_table(roster: Roster, told: Columns, is_present: Bools, flagged: Bools) -> Columns:
    """That of meters.csv. The last two are (meter, period), and are counted from each meter's first."""
    is_due = np.maximum.accumulate(is_present, axis=1)
    return {
        "meter": roster.meters,
        "state": told["state"],
        "since": np.where(told["state"] == states.NORMAL, "", roster.dates(told["since"])),
        "detail": told["detail"],
        "days": is_present.sum(axis=1),
        "unusual_days": flagged.sum(axis=1),
        "absent_days": (is_due & ~is_present).sum(axis=1),
    }
