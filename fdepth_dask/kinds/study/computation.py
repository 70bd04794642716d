"""A study: its scenarios checked, their replications fanned out, and what it writes of them."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pkgutil import resolve_name
from typing import Any

import numpy as np

from fdepth_dask.errors import InputError, Notices, collect_notices, notify, notify_all
from fdepth_dask.jobs.loading import LoadedJob
from fdepth_dask.kinds.study import OUTCOMES
from fdepth_dask.kinds.study.design import FAILURES, MEASURED, Outcome
from fdepth_dask.kinds.study.fan_out import FanOut
from fdepth_dask.kinds.study.kept import Kept, keep, parts_of
from fdepth_dask.kinds.study.measures import Measures
from fdepth_dask.kinds.study.scenario import Scenario
from fdepth_dask.kinds.study.settings import StudyJob
from fdepth_dask.kinds.study.standings import Standings
from fdepth_dask.kinds.study.trials import Trial
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.gaps.filling import filling_note
from fdepth_dask.runs.changes import Parts
from fdepth_dask.runs.collections import Collections
from fdepth_dask.runs.computation import Computation, Workplace, curve_set, planned_rows
from fdepth_dask.runs.output import Output
from fdepth_dask.support.places import Place

# The scenario of each subject, by the key that lists its methods.
_SUBJECTS = {
    "methods": "classifiers.subject:Classifiers",
    "regressors": "regressors.subject:Regressors",
    "tests": "group_tests:GroupTests",
    "outliers": "rules:Rules",
    "bands": "bands:Bands",
}


@dataclass(frozen=True, eq=False)
class _Computed:
    # Both by scenario, in the same order.
    trials: dict[Scenario, list[Trial]]
    outcomes: dict[Scenario, list[Outcome]]
    notices: Notices


class Study(Computation):
    """Every method in every replication of every scenario. It has the curves of the first as `data`."""

    job: StudyJob

    def __init__(self, loaded: LoadedJob, collections: Collections) -> None:
        super().__init__(loaded, collections)
        self.inputs = dict(self.inputs)
        self.scenarios = list(self._scenarios(loaded, collections))
        self._roles = {scenario: self._role_for(scenario) for scenario in self.scenarios}
        self.scenarios[0].check_all(self.scenarios)
        self._planned = [trial for scenario in self.scenarios for trial in self._trials(scenario, {})]
        self._kept: dict[Place, Kept] = {}

    def _scenarios(self, loaded: LoadedJob, collections: Collections) -> list[Scenario]:
        subject = self.job.subject
        scenario_class: type[Scenario] = resolve_name(f"{__package__}.{_SUBJECTS[subject]}")
        read = {_reading(loaded): collections}
        scenarios = []
        for own in (loaded, *loaded.others):
            assert isinstance(own.job, StudyJob)
            if own.job.subject != subject:
                raise own.document.error(
                    ["vary"], f"every scenario must be of `{subject}`. Give each its own job."
                )
            if _reading(own) not in read:
                read[_reading(own)] = Collections(own, keeps_values=False)
            scenarios.append(scenario_class(own, read[_reading(own)]))
        return scenarios

    def _role_for(self, scenario: Scenario) -> str | None:
        """The key of its curves among the `inputs`, to which they are added. Simulated ones need none."""
        for role, inventory in self.inputs.items():
            if inventory.fingerprint == scenario.data.fingerprint:
                return role
        if scenario.is_simulated:
            return None
        role = f"data{len(self.inputs) + 1}"
        self.inputs[role] = scenario.data
        return role

    def _trials(self, scenario: Scenario, curves: dict[str, CurveSet]) -> list[Trial]:
        stored = curves.get(self._roles[scenario] or "")
        rows = planned_rows(scenario.data) if stored is None else stored.rows
        return list(scenario.trials(curve_set(scenario.data, rows)))

    def fingerprints(self) -> dict[str, dict[str, Any]]:
        fingerprints = super().fingerprints() | self.scenarios[0].other_fingerprints()
        if len(self.scenarios) > 1:
            # Other scenarios may have generators and methods that the first lacks.
            parts = [(scenario.data.fingerprint, scenario.code) for scenario in self.scenarios]
            digest = hashlib.sha256(repr(parts).encode()).hexdigest()
            fingerprints["vary"] = {"source": "a scenario's curves or code", "fingerprint": digest}
        return fingerprints

    def parts(self) -> Parts:
        parts = parts_of(self._planned)
        # A task's name need not follow the user's code, since an edit refuses the run. So growth must.
        for scenario in self.scenarios:
            parts |= {f"{name} {code[:12]}": (0, []) for name, code in scenario.code.items()}
        return parts

    def output_bytes(self) -> int:
        return sum(
            trial.replications * trial.experiment.design.bytes_a_replication(trial.experiment.first_curves)
            for trial in self._planned
        )

    def prepare(self, raw: Workplace) -> Workplace:
        """Each replication prepares its own curves."""
        for curves in raw.curves.values():
            if curves.has_gaps:
                notify(filling_note(curves.name, curves.observed, None))
        return raw

    def compute(self, place: Workplace) -> _Computed:
        trials = {scenario: self._trials(scenario, place.curves) for scenario in self.scenarios}
        every = [trial for own in trials.values() for trial in own]
        kept = self._kept_outcomes()
        progress = Standings(
            place.runtime.runner,
            {trial: _varied(scenario, trial) for scenario, own in trials.items() for trial in own},
        )
        with collect_notices() as notices:
            notify_all(kept.notices)
            found = iter(FanOut(place.runtime, place.work, progress.add).outcomes(every, kept))
        notify_all(notices)
        outcomes = {scenario: [next(found) for _ in own] for scenario, own in trials.items()}
        if len(self.scenarios) == 1:
            self.scenarios[0].prepare_report(place, every, outcomes[self.scenarios[0]])
        return _Computed(trials, outcomes, notices)

    def _kept_outcomes(self) -> Kept:
        if self.earlier is None:
            return Kept()
        if self.earlier not in self._kept:
            self._kept[self.earlier] = Kept.read(self.earlier / OUTCOMES)
        return self._kept[self.earlier]

    def output(self, place: Workplace, computed: _Computed) -> Output:
        trials = [trial for own in computed.trials.values() for trial in own]
        outcomes = [outcome for own in computed.outcomes.values() for outcome in own]
        if not any(MEASURED in outcome for outcome in outcomes):
            message = outcomes[0][FAILURES]["message"][0].decode(errors="ignore")
            raise InputError(f"no method worked in any replication. The first fault: {message}")
        details = [
            scenario.details(computed.trials[scenario], computed.outcomes[scenario])
            for scenario in self.scenarios
        ]
        output = details[0] if not self.scenarios[0].varied else _side_by_side(self.scenarios, details)
        varied = [_varied(scenario, trial) for scenario, own in computed.trials.items() for trial in own]
        Measures(trials, varied, outcomes).add_to(output)
        output.files[OUTCOMES] = partial(keep, trials, outcomes, computed.notices)
        return output


def _reading(loaded: LoadedJob) -> str:
    """All that a scenario's curves depend on. The seed matters only where they are drawn."""
    data = loaded.job.collections()["data"]
    is_drawn = data.simulate is not None or data.sample is not None or callable(loaded.held.get("data"))
    return repr((data, loaded.job.seed if is_drawn else None))


def _varied(scenario: Scenario, trial: Trial) -> dict[str, str]:
    """A list under `split.train` makes scenarios too."""
    return scenario.varied | ({"split.train": trial.swept["train"]} if "train" in trial.swept else {})


def _side_by_side(scenarios: Sequence[Scenario], details: Sequence[Output]) -> Output:
    """Each table of the scenarios' details as one, with a first column for each varied key."""
    output = Output()
    for name in dict.fromkeys(name for own in details for name in own.tables):
        parts = [
            scenario.varied | own.tables[name]
            for scenario, own in zip(scenarios, details, strict=True)
            if name in own.tables
        ]
        output.tables[name] = _stacked(parts)
    return output


def _stacked(tables: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """The rows of all. A text fills its column, and a column that a table lacks is empty there."""
    lengths = [
        max(len(column) for column in table.values() if not isinstance(column, str)) for table in tables
    ]
    stacked = {}
    for key in dict.fromkeys(key for table in tables for key in table):
        is_numeric = any(np.asarray(table[key]).dtype.kind == "f" for table in tables if key in table)
        columns = [table.get(key, np.nan if is_numeric else "") for table in tables]
        stacked[key] = np.concatenate(
            [
                np.full(length, column, dtype=object if isinstance(column, str) else None)
                if np.isscalar(column)
                else column
                for length, column in zip(lengths, columns, strict=True)
            ]
        )
    return stacked
