"""One call of `watch`: judge what has arrived, learn on, and give every meter its state.

A large fleet keeps each meter's norms. A call learns them again, and seeks lasting changes, only for the
meters whose turn it is and those whose last week was odd. It reads only a window of the history.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.axes import Axes
from fdepth_dask.curves.plot_grid import PlotGrid
from fdepth_dask.engine.runners.base import Record
from fdepth_dask.engine.runners.threads import usable_cores
from fdepth_dask.errors import ROUTINE, InputError, notify, suggest
from fdepth_dask.methods.fleets import arrays, states
from fdepth_dask.methods.fleets.expecting import Calendar
from fdepth_dask.methods.fleets.norms import Norms, Readings
from fdepth_dask.methods.fleets.roster import Columns, Roster, meters_table, states_of
from fdepth_dask.methods.fleets.survey import FEWEST_METERS, Surveyor, panel_of, panel_size
from fdepth_dask.methods.outliers.found import GREATEST_SCORE
from fdepth_dask.numerics.arrays import Bools, Ints, ranges
from fdepth_dask.support.blas import single_threaded_blas
from fdepth_dask.watch.intake import Arrivals, merge
from fdepth_dask.watch.store import Ledger, WatchFolder

# So many days before those that have arrived are learnt from, and so many of them serve a night's
# comparisons.
_WINDOW_DAYS, _RECENT_DAYS = 182, 70
_MOST_PERIODS = 5000
# Each call learns again so many meters in turn, and at least this share.
_LEARNT_A_CALL, _SHARE_A_CALL = 64, 1 / 56
# So does any whose median score in its last week is above this. An ordinary one is 0.
_ODD_WEEK = 1.2
_METERS_A_TASK = 64
_NORMS = [field.name for field in fields(Norms)]
# What stands for no period.
_NEVER = np.iinfo(np.int32).min
# What is kept of each meter beside its norms, and what a new one starts with. Periods count from the ledger's
# origin.
_KEPT: dict[str, Any] = {
    "is_learnt": False,
    "panel_place": -1,
    "first": _NEVER,
    "normal_from": _NEVER,
    "accepted": _NEVER,
    **{
        f"{prefix}_{name}": start
        for prefix in ("stop", "change")
        for name, start in (("kind", ""), ("since", 0), ("detail", ""))
    },
    "change_score": 0.0,
}


@dataclass(frozen=True, eq=False)
class Night:
    """What a call has found. The arrays are (meter, period), for the `dates` of its window."""

    meters: Columns
    shared_days: Columns
    # A row for each period of the call's files.
    periods: Columns
    dates: NDArray[Any]
    is_present: Bools
    flagged: Bools
    # For each period, also of earlier calls.
    is_shared: Bools


class Watch:
    """A window of a folder's readings with the arrivals laid over it, and the state of its meters."""

    def __init__(self, folder: WatchFolder, ledger: Ledger, arrivals: Sequence[Arrivals]) -> None:
        self.folder, self.ledger = folder, ledger
        self.calendar = Calendar(ledger.step, len(ledger.channels or "1"))
        self.layout = PlotGrid(
            np.array(ledger.grid),
            Axes.from_stored(ledger.axes),
            None if ledger.channels is None else tuple(ledger.channels),
        )
        stored = [int(period) for period in ledger.slabs]
        arrived = (
            np.unique(np.concatenate([own.periods for own in arrivals]))
            if arrivals
            else np.array([max(stored)])
        )
        self.window = self._window(stored, arrived)
        self._periods = np.array(self.window)
        self.asked = arrived - self.window.start
        names = np.array(ledger.meters, dtype=object)
        self.roster = Roster(names, ledger.origin + ledger.step * self._periods, self.calendar)
        self.state = self._grown(folder.state(ledger) if ledger.generation else {})
        self.values, self.scores = folder.read(ledger, self.window, len(names))
        self.changed = merge(arrivals, self.values, self.window, max(stored, default=None))
        if stored and arrived[0] > max(stored) + 1:
            last, following = self.roster.dates(np.array([max(stored), arrived[0]]) - self.window.start)
            notify(f"The folder has no readings between {last} and {following}. They may still be added.")
        self.is_present = arrays.has_values(self.values)
        self.is_reported = (
            np.zeros_like(self.is_present)
            if arrivals
            else self.is_present & (np.arange(len(self.window)) == self.asked[0])
        )
        for own in arrivals:
            self.is_reported[own.meters, own.periods - self.window.start] = True
        firsts = self.window.start + self.is_present.argmax(axis=1)
        is_earlier = self.is_present.any(axis=1) & (
            (self.state["first"] == _NEVER) | (firsts < self.state["first"])
        )
        self.state["first"] = np.where(is_earlier, firsts, self.state["first"])
        self._accepted: list[int] = []

    def _window(self, stored: list[int], arrived: Ints) -> range:
        """It starts on the weekday of period 0, so that a meter's weekdays keep their numbers."""
        first = max(int(arrived[0]) - self.calendar.periods_in(_WINDOW_DAYS), min([*stored, int(arrived[0])]))
        last = max([*stored, int(arrived[-1])])
        is_far_ahead = bool(stored) and np.diff(np.append(max(stored), arrived[arrived > max(stored)])).max(
            initial=0
        ) > self.calendar.periods_in(_WINDOW_DAYS)
        if last - first > _MOST_PERIODS or is_far_ahead:
            ends = Roster(np.empty(0, dtype=object), np.array([self.ledger.origin]), self.calendar).dates(
                arrived[[0, -1]]
            )
            raise InputError(
                f"the readings are from {ends[0]} to {ends[1]}, which is too far from the folder's or from "
                "each other. Correct their dates, or start a new folder."
            )
        return range(first - first % self.calendar.cycle, last + 1)

    def _grown(self, state: dict[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
        """With a row for each further meter."""
        count = len(self.ledger.meters)
        grown = {
            name: np.full(count, start, dtype=object if isinstance(start, str) else None)
            for name, start in _KEPT.items()
        }
        for name, own in state.items():
            grown.setdefault(name, np.ones((count, *own.shape[1:]), dtype=own.dtype))[: len(own)] = own
        return grown

    def accept(self, name: str) -> None:
        """Take what has become of a meter as its new normal."""
        if name not in self.ledger.meters and self.ledger.meters != [""]:
            raise InputError(
                f"{self.folder.path}: has no meter '{name}'. {suggest(name, self.ledger.meters)}"
            )
        meter, state = self.ledger.meters.index(name) if name in self.ledger.meters else 0, self.state
        if state["stop_kind"][meter]:
            state["accepted"][meter] = state["stop_since"][meter]
        elif state["change_kind"][meter]:
            # A drift has got to where it is only lately.
            lately = self.window.stop - self.calendar.periods_in(states.FEWEST_DAYS)
            state["normal_from"][meter] = max(
                state["change_since"][meter], lately if state["change_kind"][meter] == "drift" else _NEVER
            )
            state["change_kind"][meter] = ""
            self.scores[meter, max(state["normal_from"][meter] - self.window.start, 0) :] = np.nan
            self.changed[meter] |= self.is_present[meter] & np.isnan(self.scores[meter])
        else:
            notify(f"'{name}' has not changed or stopped, so there is nothing to accept.")
            return
        self._accepted.append(meter)

    def _readings(self, meters: Ints, start: int = 0) -> Readings:
        """From the period `start` of the window on. Flagged periods are not learnt from."""
        values = self.values[meters, start:]
        values[self._periods[start:] < self.state["normal_from"][meters, None]] = np.nan
        # What has just arrived has not been judged, and must not teach that it is normal. A night that comes
        # twice counts as new again, so that it gets the same answer.
        is_fresh = self.changed[meters, start:] | self.is_reported[meters, start:]
        was_flagged = (self.scores[meters, start:] > self.ledger.threshold) & ~is_fresh
        usable = states.usable_periods(values, self.calendar.cycle) & ~was_flagged
        is_fresh &= ~np.isin(meters, self._accepted)[:, None]
        has_past = (usable & ~is_fresh).sum(axis=1, keepdims=True) >= self.calendar.periods_in(
            states.FEWEST_DAYS
        )
        if is_fresh.any(axis=0).sum() <= self.calendar.periods_in(states.FEWEST_DAYS):
            usable &= ~(is_fresh & has_past)
        return Readings(values, usable, self.calendar, from_past=True)

    def _to_learn(self) -> Bools:
        count, week = len(self.values), self.calendar.periods_in(7)
        turns = max(1, min(count // _LEARNT_A_CALL, round(1 / _SHARE_A_CALL)))
        chosen = np.isin(np.arange(count) % turns, (self.window.start + self.asked) % turns)
        chosen |= (arrays.median(self.scores[:, -week - len(self.asked) :], 1) > _ODD_WEEK) | ~self.state[
            "is_learnt"
        ]
        chosen[self._accepted] = True
        return chosen

    def _panel_meters(self) -> Ints:
        """A meter keeps its place for good, since others name their peers by it."""
        places = self.state["panel_place"]
        room = panel_size(self.calendar.periods_in(2 * _WINDOW_DAYS), self.ledger.width) - np.count_nonzero(
            places >= 0
        )
        order = np.lexsort(
            (np.random.default_rng(0).random(len(places)), -np.minimum(self.is_present.mean(axis=1), 0.8))
        )
        joining = order[places[order] < 0][:room]
        places[joining] = places.max() + 1 + np.arange(len(joining))
        return np.flatnonzero(places >= 0)[np.argsort(places[places >= 0])]

    def _norms(self, meters: Ints) -> Norms:
        return Norms.among({name: self.state[name][meters] for name in _NORMS})

    def _surveys(self) -> tuple[Record, list[tuple[Ints, Record]]]:
        """The panel, and what was found of each batch of meters."""
        to_learn, in_panel = self._to_learn(), self._panel_meters()
        is_known = self.state["is_learnt"][in_panel].all() and not to_learn.all()
        panel = panel_of(self._readings(in_panel), self.asked, self._norms(in_panel) if is_known else None)
        end = states.fleet_end(self.values[:, -1:], self.calendar.channels) + len(self.window) - 1
        start = max(self.asked[0] - self.calendar.periods_in(_RECENT_DAYS), 0)
        start -= start % self.calendar.cycle
        recent = {**panel, "scaled": panel["scaled"][:, start:]}

        def survey(meters: Ints) -> tuple[Ints, Record]:
            first = 0 if to_learn[meters[0]] else start
            surveyor = Surveyor(self.asked - first, self.layout, self.ledger.threshold, end - first)
            norms = None if to_learn[meters[0]] else self._norms(meters)
            found = dict(
                surveyor(
                    self._readings(meters, first),
                    recent if first else panel,
                    self.state["panel_place"][meters],
                    norms,
                )
            )
            for name in {"stop_since", "change_since"} & set(found):
                found[name] = found[name] + first + self.window.start
            return meters, found

        tasks = [
            own[some]
            for own in (np.flatnonzero(to_learn), np.flatnonzero(~to_learn))
            for some in ranges(len(own), _METERS_A_TASK)
        ]
        with single_threaded_blas, ThreadPoolExecutor(usable_cores()) as pool:
            return panel, list(pool.map(survey, tasks))

    def _take_in(self, meters: Ints, found: Record) -> None:
        """Keep the norms, and the states. One that began before the window keeps its date."""
        state = self.state
        for prefix in ("stop", "change"):
            if f"{prefix}_kind" not in found:
                continue
            kind, since = state[f"{prefix}_kind"][meters], state[f"{prefix}_since"][meters]
            stays = (kind != "") & (
                since < self.window.start + 2 * self.calendar.periods_in(states.FEWEST_DAYS)
            )
            if prefix == "stop":
                # Late readings between the two dates move it.
                first, last = np.sort([since, found["stop_since"]], axis=0)[..., None]
                is_moved = (self.changed[meters] & (first <= self._periods) & (self._periods < last)).any(
                    axis=1
                )
                stays = (kind != "") & (kind == found["stop_kind"]) & ~is_moved
            for name in ("kind", "since", "detail"):
                state[f"{prefix}_{name}"][meters[~stays]] = found[f"{prefix}_{name}"][~stays]
        if "change_score" in found:
            for name in _NORMS:
                state.setdefault(
                    name, np.ones((len(self.values), *found[name].shape[1:]), dtype=found[name].dtype)
                )[meters] = found[name]
            state["is_learnt"][meters] = ~self._is_new[meters]

    @property
    def _is_new(self) -> Bools:
        fewest = self.calendar.periods_in(states.FEWEST_DAYS)
        is_young = (self.state["first"] >= self.window.start) | (self.state["first"] == _NEVER)
        is_new: Bools = is_young & (self.is_present.sum(axis=1) < fewest)
        return is_new

    def judge(self) -> Night:
        """Judge the periods that have arrived, and store them with the meters' state if anything is new."""
        has_news = self.changed.any() or bool(self._accepted)
        panel, surveys = self._surveys()
        words = np.full((2, len(self.values), len(self.asked)), "", dtype=object)
        is_new, alone = self._is_new, 0
        for meters, found in surveys:
            cells = np.ix_(meters, self.asked)
            scores = np.where(is_new[meters, None], np.nan, np.minimum(found["score"], GREATEST_SCORE))
            self.scores[cells] = np.where(self.changed[cells], scores, self.scores[cells])
            told, places = np.nonzero(found["is_told"])
            words[:, meters[told], places] = self.roster.words(
                found, self.asked, self.layout, self.ledger.options.get("time_zone")
            )[:2]
            alone += int(np.count_nonzero(~found["has_peers"] & ~np.isnan(scores)))
            if has_news:
                self._take_in(meters, found)
        if alone:
            notify(
                f"{alone:,} period(s) have too few peers beside them, and were judged by the calendar.",
                severity=ROUTINE * (len(self.values) < FEWEST_METERS),
            )
        if has_news:
            places = np.flatnonzero(self.changed.any(axis=0))
            slabs = {self.window[own]: (self.values[:, own], self.scores[:, own]) for own in places}
            asked = self._periods[self.asked]
            shared = np.union1d(np.setdiff1d(self.ledger.shared, asked), asked[panel["shared"] > 0])
            self.ledger = replace(self.ledger, shared=shared.astype(int).tolist())
            self.folder.commit(self.ledger, slabs, self.state)
        return self._night(panel, words)

    def _night(self, panel: Record, words: NDArray[Any]) -> Night:
        state, start = self.state, self.window.start
        is_accepted = (state["stop_kind"] != "") & (state["accepted"] == state["stop_since"])
        told = states_of(
            {**state, "stop_kind": np.where(is_accepted, "", state["stop_kind"])},
            self._is_new,
            state["first"],
        )
        told["since"] -= start
        told["detail"] = np.where(is_accepted, "accepted as " + state["stop_kind"], told["detail"])
        flagged = (self.scores > self.ledger.threshold) & ~is_accepted[:, None]
        meters, places = np.nonzero(self.is_reported[:, self.asked])
        cells = meters, self.asked[places]
        dates, names = self.roster.dates(cells[1]), self.roster.meters[meters]
        reasons, details = np.where(flagged[cells], words[:, meters, places], "")
        periods = {
            "id": np.where(names == "", dates, names + " " + dates),
            "outlier": flagged[cells],
            "outlier_score": self.scores[cells].astype(np.float64).round(3),
            "outlier_reason": np.where(self._is_new[meters], states.NEW, reasons),
            "outlier_detail": details,
            "observed": (~np.isnan(self.values[:, self.asked])).mean(axis=2)[meters, places],
            "meter": names,
            "date": dates,
        }
        table = meters_table(self.roster, told, self.is_present, flagged)
        every = self.roster.dates(np.arange(len(self.window)))
        shared_days = self.roster.shared_days(panel, self.asked)
        is_shared = np.isin(self._periods, self.ledger.shared)
        return Night(table, shared_days, periods, every, self.is_present, flagged, is_shared)
