"""A study's measures: their means over the replications, with Monte Carlo errors."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from fdepth_dask.errors import notify
from fdepth_dask.kinds.study.design import FAILURES, MEASURED, Outcome
from fdepth_dask.kinds.study.ranking import half_interval
from fdepth_dask.kinds.study.splits import Holdout
from fdepth_dask.kinds.study.trials import Trial
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.runs.output import Output, texts


class Measure(NamedTuple):
    """How a measure is shown."""

    title: str
    # What a method does, in a sentence. The value takes the place of {}.
    phrase: str
    is_share: bool = True
    # Which value wins, if methods can be ranked by it alone.
    best: Literal["least", "greatest"] | None = None


# In the order of the report.
MEASURES = {
    "error": Measure("Test error", "errs on {} of the test curves", best="least"),
    "rmse": Measure("RMSE", "has an RMSE of {}", is_share=False, best="least"),
    "rejected": Measure("Rejections", "rejects in {} of the replications"),
    "coverage": Measure("Coverage", "holds {} of the new cases"),
    "found": Measure("Outliers found", "finds {} of the outliers"),
    "false_alarms": Measure("False alarms", "flags {} of the normal curves"),
    "false_discoveries": Measure("False discoveries", "is wrong in {} of its flags"),
    "average_precision": Measure("Average precision", "has an average precision of {}", best="greatest"),
    "width": Measure("Mean width", "is {} wide", is_share=False),
    "mae": Measure("Mean absolute error", "errs by {}", is_share=False, best="least"),
}
# A note names at most so many methods that failed.
_NOTED_FAILURES = 5


def estimate(measure: str, by_replication: Floats) -> tuple[float, float, int]:
    """The value, its standard error, and the number of replications that define it."""
    values = by_replication[~np.isnan(by_replication)]
    count = len(values)
    if count < 2 or np.isinf(values).any():
        return (float(values.mean()) if count else np.nan), np.nan, count
    if measure == "rejected":
        share = float(values.mean())
        return share, float(np.sqrt(share * (1 - share) / count)), count
    if measure == "rmse":
        # The root of the mean square, whose error follows by the delta method.
        mean_square, error, _ = estimate("", np.square(values))
        return mean_square**0.5, error / (2 * mean_square**0.5 or 1), count
    return float(values.mean()), float(values.std(ddof=1) / np.sqrt(count)), count


class _Cell(NamedTuple):
    """One method in one scenario."""

    trial: Trial
    outcome: Outcome
    # Among the trial's methods.
    position: int

    def values(self, measure: str) -> Floats:
        """That of each replication, or NaN."""
        values = np.full(self.trial.replications, np.nan)
        measured = self.outcome.get(MEASURED)
        if measured is not None and measure in (measured.dtype.names or ()):
            own = measured["method"] == self.position
            values[measured["replication"][own]] = measured[measure][own]
        return values

    def failures(self) -> list[str]:
        """A message for each replication in which it failed."""
        if FAILURES not in self.outcome:
            return []
        failures = self.outcome[FAILURES]
        return [
            own.decode(errors="ignore") for own in failures["message"][failures["method"] == self.position]
        ]


@dataclass(frozen=True, eq=False)
class Measures:
    """What some trials have found. `varied` has each trial's values of the varied keys."""

    trials: Sequence[Trial]
    varied: Sequence[dict[str, str]]
    outcomes: Sequence[Outcome]

    @cached_property
    def _keys(self) -> list[str]:
        return list(dict.fromkeys(key for varied in self.varied for key in varied))

    @cached_property
    def _scenarios(self) -> dict[tuple[str, ...], dict[str, _Cell]]:
        """By the values of the keys, the cells of the methods."""
        scenarios: dict[tuple[str, ...], dict[str, _Cell]] = {}
        for trial, varied, outcome in zip(self.trials, self.varied, self.outcomes, strict=True):
            cells = scenarios.setdefault(tuple(varied.get(key, "") for key in self._keys), {})
            cells |= {name: _Cell(trial, outcome, index) for index, name in enumerate(trial.names) if name}
        return scenarios

    @cached_property
    def _methods(self) -> list[str]:
        return list(dict.fromkeys(name for cells in self._scenarios.values() for name in cells))

    @cached_property
    def _names(self) -> list[str]:
        """Of the measures that some replication defines."""
        tables = [outcome[MEASURED] for outcome in self.outcomes if MEASURED in outcome]
        return [
            name
            for name in MEASURES
            if any(name in (table.dtype.names or ()) and not np.isnan(table[name]).all() for table in tables)
        ]

    def add_to(self, output: Output) -> None:
        """Give the run `measures.csv`, the array `measured`, and what the report of scenarios needs."""
        shape = (len(self._scenarios), len(self._methods), len(self._names))
        longest = max(trial.replications for trial in self.trials)
        measured = np.full((*shape, longest), np.nan)
        estimates = np.full((*shape, 3), np.nan)
        for scenario, cells in enumerate(self._scenarios.values()):
            for name, cell in cells.items():
                method = self._methods.index(name)
                for index, measure in enumerate(self._names):
                    values = cell.values(measure)
                    measured[scenario, method, index, : len(values)] = values
                    estimates[scenario, method, index] = estimate(measure, values)
        output.tables["measures.csv"] = self._table(estimates)
        output.coordinates |= {
            "scenario": (
                ("scenario",),
                texts(", ".join(map("{}={}".format, self._keys, own)) for own in self._scenarios),
            ),
            "compared": (("compared",), texts(self._methods)),
            "measure": (("measure",), texts(self._names)),
            "replication": (("replication",), np.arange(1, longest + 1)),
        }
        output.arrays["measured"] = (("scenario", "compared", "measure", "replication"), measured)
        output.preview |= {
            "varied_keys": np.array(self._keys, dtype=str),
            "varied_values": np.array(list(self._scenarios), dtype=str),
            "compared": self._methods,
            "measure_names": self._names,
            "estimates": estimates,
            "leads_clearly": self._clear_leads(measured, estimates[..., 0]),
            "draws_anew": all(trial.experiment.simulated for trial in self.trials),
            **self._failures(),
        }

    def _table(self, estimates: Floats) -> dict[str, Any]:
        # A method that a scenario lacks has no count of replications, and no rows.
        scenario, method, measure = np.nonzero(~np.isnan(estimates[..., 2]))
        values, errors, counts = estimates[scenario, method, measure].T
        return {
            **{
                key: texts(column)[scenario]
                for key, column in zip(self._keys, zip(*self._scenarios, strict=True), strict=True)
            },
            "method": texts(self._methods)[method],
            "measure": texts(self._names)[measure],
            "value": values,
            "standard_error": errors,
            "replications": counts.astype(np.int64),
        }

    def _clear_leads(self, measured: Floats, values: Floats) -> Floats:
        """(scenario, measure): 1 where the best is clearly ahead of the next, 0 where not, NaN if unknown."""
        leads = np.full((len(measured), len(self._names)), np.nan)
        for scenario, cells in enumerate(self._scenarios.values()):
            overlap = _overlap(next(iter(cells.values())).trial)
            for index, name in enumerate(self._names):
                own = values[scenario, :, index]
                if MEASURES[name].best is None or np.count_nonzero(~np.isnan(own)) < 2:
                    continue
                first, second = np.argsort(own if MEASURES[name].best == "least" else -own, kind="stable")[:2]
                gaps = measured[scenario, first, index] - measured[scenario, second, index]
                gaps = gaps[~np.isnan(gaps)]
                half = half_interval(gaps, overlap)
                if not np.isnan(half):
                    leads[scenario, index] = abs(gaps.mean()) > half
        return leads

    def _failures(self) -> dict[str, Any]:
        failed = np.zeros((len(self._scenarios), len(self._methods)), dtype=np.int64)
        tried = Counter[str]()
        reasons: dict[str, str] = {}
        for scenario, cells in enumerate(self._scenarios.values()):
            for name, cell in cells.items():
                messages = cell.failures()
                failed[scenario, self._methods.index(name)] = len(messages)
                tried[name] += cell.trial.replications
                if messages:
                    reasons.setdefault(name, messages[0])
        for name, reason in list(reasons.items())[:_NOTED_FAILURES]:
            count = failed[:, self._methods.index(name)].sum()
            notify(
                f"{name} failed in {count:,} of {tried[name]:,} replications, which its measures leave out. "
                "The "
                f"first fault: {reason}"
            )
        return {"failed": failed, "failure_reasons": [reasons.get(name, "") for name in self._methods]}


def _overlap(trial: Trial) -> float:
    """See `half_interval`. It is NaN where a replication is no single split, and its curves are not new."""
    experiment = trial.experiment
    if experiment.simulated is not None:
        return 0
    if not isinstance(experiment.design.split, Holdout):
        return np.nan
    trained = sum(experiment.design.split.train)
    return (len(experiment.curves) - trained) / trained
