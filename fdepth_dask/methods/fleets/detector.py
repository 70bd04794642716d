"""The context `peers`: a detector that judges each period by its meter's own past and by like meters."""

from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Record
from fdepth_dask.errors import InputError, ParameterError, notify
from fdepth_dask.methods.conformal import Calibration, discovery_rate
from fdepth_dask.methods.context.circumstances import CALENDAR, PEERS, Dates, coded
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.fitted import SHARED_SETTINGS, Fitted, ResultColumns
from fdepth_dask.methods.fleets import states
from fdepth_dask.methods.fleets.blockwise import Fleet
from fdepth_dask.methods.fleets.roster import Columns, Roster, meters_table, states_of
from fdepth_dask.methods.fleets.survey import FEWEST_METERS
from fdepth_dask.methods.gaps.filling import before_filling
from fdepth_dask.methods.outliers.aspects import TAIL, THRESHOLD
from fdepth_dask.methods.outliers.detection import Detection
from fdepth_dask.methods.outliers.diagnoses import some_of
from fdepth_dask.methods.outliers.events import events
from fdepth_dask.methods.outliers.found import GREATEST_SCORE, Outliers, outlier_columns
from fdepth_dask.methods.outliers.multiview import MultiviewRule
from fdepth_dask.methods.preprocessing import Preprocessing
from fdepth_dask.methods.saved_models import SavedModel
from fdepth_dask.numerics.arrays import Bools, Floats

# THRESHOLD flags up to this share of a real fleet's periods.
_CHANCE = 0.02


def asks_for_peers(detection: Detection, curves: CurveSet) -> bool:
    """A covariate of that name keeps its meaning."""
    return PEERS in (detection.context or ()) and PEERS not in curves.covariates


def settled_meters(dates: Dates) -> int:
    """How many meters have enough periods to be learnt from."""
    return int(
        (np.bincount(coded(dates.meters.tolist())[1]) >= states.FEWEST_DAYS / min(dates.step, 1)).sum()
    )


def is_fleet(dates: Dates, ids: NDArray[Any]) -> bool:
    """Whether enough meters have enough days, each of them once, and mostly on the same dates."""
    cells = len(set(dates.meters.tolist())) * (np.ptp(dates.days) / dates.step + 1)
    is_dense = dates.step <= 1 and 4 * len(ids) >= cells and len(set(ids.tolist())) == len(ids)
    return bool(is_dense) and settled_meters(dates) >= FEWEST_METERS


def dates_of(curves: CurveSet) -> Dates:
    """Those of a fleet's curves."""
    if curves.dates is None:
        raise ParameterError(
            "a fleet's curves need meters and dates. Cut its series with `period`, or give the curves ids "
            "such as 'north 2025-03-14'.",
            "context",
        )
    return curves.dates


def check_peers(detection: Detection, members: CurveSet) -> None:
    """Refuse what the context peers does not take."""
    if not isinstance(detection.rule, MultiviewRule) or detection.rule.views is not None:
        raise ParameterError(
            "the context peers has a score of its own, under the method multiview without `views`. Use "
            "that, or the context calendar.",
            "context",
        )
    if set(detection.context or ()) - {PEERS, CALENDAR}:
        raise ParameterError(
            "the context peers takes no covariates, as the peers stand for the weather. Name one or the "
            "other.",
            "context",
        )
    count = settled_meters(dates_of(members))
    if count < FEWEST_METERS:
        raise ParameterError(
            f"the context peers needs {FEWEST_METERS} meters with {states.FEWEST_DAYS} days each, and there "
            f"are {count}. Use the context calendar.",
            "context",
        )


@dataclass(frozen=True, eq=False)
class FleetFindings:
    """A verdict on periods, and on the meters that they are of."""

    outliers: Outliers
    roster: Roster
    meters: Columns
    shared_days: Columns
    # As (meter, period).
    is_present: Bools
    flagged: Bools


@dataclass(frozen=True, eq=False)
class FittedFleet(Fitted):
    """A fleet's periods. What is normal is learnt from them in the pass that judges."""

    preprocessing: Preprocessing
    engine: BlockEngine
    detection: Detection
    # With their gaps open.
    rows: Rows
    dates: Dates

    kind = "detector"

    @classmethod
    def fit(
        cls, preprocessing: Preprocessing, engine: BlockEngine, members: CurveSet, detection: Detection
    ) -> Self:
        check_peers(detection, members)
        return cls(preprocessing, engine, detection, before_filling(members.rows), dates_of(members))

    @property
    def _rule(self) -> MultiviewRule:
        return cast(MultiviewRule, self.detection.rule)

    @property
    def flagging_score(self) -> float:
        """For a rate of false alarms, this takes a pass over the periods."""
        if self._rule.false_alarms is None:
            return self._rule.threshold or THRESHOLD
        fleet = Fleet.of([(self.rows, self.dates)], self.engine.space.channels)
        _, found = fleet.survey(self.engine, self.preprocessing.plot_grid, np.inf, from_past=True)
        return Calibration.of(found["score"][~np.isnan(found["score"])]).cutoff(self._rule.false_alarms)

    def judge(self, curves: CurveSet, are_members: bool = False) -> Outliers:
        found = self.findings(curves, are_members)
        if found is None:
            return Outliers(np.zeros(len(curves), dtype=np.bool_), score=np.zeros(len(curves)))
        return found.outliers

    def columns(self, curves: CurveSet) -> ResultColumns:
        return outlier_columns(self.judge(curves))

    def findings(self, curves: CurveSet, are_members: bool = False) -> FleetFindings | None:
        """Of new curves, or of the members themselves. It is None while a job is planned."""
        collections = [(self.rows, self.dates)]
        if not are_members:
            self._check_new(curves)
            collections.append((before_filling(curves.rows), dates_of(curves)))
        fleet = Fleet.of(collections, self.engine.space.channels)
        is_calibrated = self._rule.needs_reference() is not None
        told_from = 0 if is_calibrated else self._rule.threshold or THRESHOLD
        pending = fleet.survey(
            self.engine, self.preprocessing.plot_grid, told_from, from_past=not are_members
        )
        panel, found = (
            self.engine.runtime.runner.peek(pending[0], dict),
            self.engine.runtime.runner.peek(pending[1], dict),
        )
        if not found:
            return None
        roster, judged = fleet.roster, fleet.layers[-1]
        is_present = fleet.marks(fleet.layers)
        is_new = fleet.marks(fleet.layers[:1]).sum(axis=1) < roster.calendar.periods_in(states.FEWEST_DAYS)
        scores = np.where(is_new[:, None], np.nan, np.minimum(found["score"], GREATEST_SCORE))
        is_judged = fleet.marks([judged])
        outliers = self._outliers(fleet, found, scores, None if are_members else scores[~is_judged])
        outliers = replace(
            outliers,
            ids=curves.given_ids,
            observed=curves.observed,
            event=events(dates_of(curves), outliers.flagged),
        )
        if not are_members:
            self._note_new(fleet, found, is_new)
        flagged = np.zeros_like(is_present)
        flagged[judged.meters, judged.periods] = outliers.flagged
        told = states_of(found, is_new, is_present.argmax(axis=1))
        shared = roster.shared_days(
            {**panel, "shared": panel["shared"] * is_judged.any(axis=0)}, np.arange(len(roster.days))
        )
        meters = meters_table(roster, told, is_present, flagged)
        return FleetFindings(outliers, roster, meters, shared, is_present, flagged)

    def _outliers(self, fleet: Fleet, found: Record, scores: Floats, of_reference: Floats | None) -> Outliers:
        rule, roster, learnt, judged = self._rule, fleet.roster, fleet.layers[0], fleet.layers[-1]
        cells = judged.meters, judged.periods
        score = np.nan_to_num(scores[cells])
        cutoff, p_value = rule.threshold or THRESHOLD, None
        rate = rule.false_alarms or min(_CHANCE * np.exp((THRESHOLD - cutoff) / TAIL), 1)
        if of_reference is not None:
            calibration = Calibration.of(of_reference[~np.isnan(of_reference)])
            p_value = calibration.p_values(score)
            if rule.needs_reference():
                cutoff = max(
                    calibration.cutoff(
                        rule.false_alarms or discovery_rate(p_value, rule.false_discoveries or 0)
                    ),
                    0,
                )
        flagged = score > cutoff
        reasons, details, stretches = roster.words(
            found, np.arange(len(roster.days)), self.preprocessing.plot_grid, self.detection.time_zone
        )
        told = (found["is_told"].cumsum().reshape(scores.shape) - 1)[cells][flagged]
        reason = np.where(np.isnan(scores[cells]), states.NEW, "").astype(object)
        detail = np.full(len(score), "", dtype=object)
        reason[flagged], detail[flagged] = reasons[told], details[told]
        # The last column takes the padding of the comparable periods.
        positions = np.full((len(roster.meters), len(roster.days) + 1), -1)
        positions[learnt.meters, learnt.periods] = np.arange(len(learnt.meters))
        evidence = {
            "stretch": stretches[told],
            "comparables": positions[judged.meters[flagged, None], found["comparables"][told]],
            "sample_size": np.array([len(learnt.meters)]),
        }
        by_chance = None if rule.false_discoveries else float(rate * len(score))
        return Outliers(
            flagged,
            cutoff=cutoff,
            score=score,
            reason=reason,
            p_value=p_value,
            detail=detail,
            by_chance=by_chance,
            method=self.detection.method,
            _evidence=evidence,
        )

    def _check_new(self, curves: CurveSet) -> None:
        meters = np.array(list(dict.fromkeys(dates_of(curves).meters.tolist())), dtype=object)
        known = np.array(list(dict.fromkeys(self.dates.meters.tolist())), dtype=object)
        if not set(meters) & set(known):
            raise InputError(
                f"{curves.name}: has only meters that the fleet lacks, such as {some_of(meters)}; it has "
                f"{some_of(known)}. Check `id`, or learn these meters first."
            )

    def _note_new(self, fleet: Fleet, found: Record, is_new: Bools) -> None:
        names, judged = fleet.roster.meters, fleet.layers[-1]
        alone = ~found["has_peers"][judged.meters, judged.periods] & ~is_new[judged.meters]
        if alone.any():
            notify(
                f"{alone.sum():,} period(s) have too few peers beside them, and were judged by the calendar."
            )
        has_curves = np.bincount(judged.meters, minlength=len(names)) > 0
        if (is_new & has_curves).any():
            notify(
                f"{(is_new & has_curves).sum():,} meter(s) are new, and were not judged: "
                f"{some_of(names[is_new & has_curves])}."
            )
        if not has_curves.all():
            notify(
                f"{(~has_curves).sum():,} known meter(s) have no period here: "
                f"{some_of(names[~has_curves])}. `watch` reports silent meters."
            )

    def settings(self) -> dict[str, Any]:
        return self.detection.settings(self.engine.space) | {"views": None}

    def state(self) -> SavedModel:
        names, meters = coded(self.dates.meters.tolist())
        description = {"time_zone": self.detection.time_zone, "meters": names}
        return SavedModel(description, {"meters": meters, "days": self.dates.days}, self.rows)

    @classmethod
    def from_state(cls, preprocessing: Preprocessing, engine: BlockEngine, saved: SavedModel) -> Self:
        description = saved.description
        own = {name: value for name, value in description["settings"].items() if name not in SHARED_SETTINGS}
        detection = replace(Detection.from_settings(own), time_zone=description["time_zone"])
        dates = Dates(
            np.array(description["meters"], dtype=object)[saved.arrays["meters"]], saved.arrays["days"]
        )
        return cls(preprocessing, engine, detection, before_filling(cast(Rows, saved.curves)), dates)
