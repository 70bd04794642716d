"""What a study shows while it runs: its finished replications, by scenario too, and each method's figure."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from fdepth_dask.engine.runners.base import Runner, Watched
from fdepth_dask.kinds.study.design import FAILURES, MEASURED, Outcome
from fdepth_dask.kinds.study.measures import MEASURES
from fdepth_dask.kinds.study.trials import Trial

# A page shows so many scenarios, and so many figures.
_MOST_SCENARIOS, _MOST_FIGURES = 30, 200


class Standings:
    """It is given each trial with the values of its varied keys."""

    def __init__(self, runner: Runner, varied: Mapping[Trial, Mapping[str, str]]) -> None:
        self._runner = runner
        self._scenarios = {
            trial: ", ".join(f"{key.rpartition('.')[2]}={value}" for key, value in own.items())
            for trial, own in varied.items()
        }
        self._totals, self._done = Counter[str](), Counter[str]()
        for trial, scenario in self._scenarios.items():
            self._totals[scenario] += trial.replications
        # By scenario and method.
        self._sums, self._counts = Counter[tuple[str, str]](), Counter[tuple[str, str]]()

    def add(self, trial: Trial, outcome: Outcome) -> None:
        """Count these replications in."""
        numbers = [outcome[name]["replication"] for name in (MEASURED, FAILURES) if name in outcome]
        self._done[self._scenarios[trial]] += len(np.unique(np.concatenate(numbers))) if numbers else 0
        self._runner.show_count("replications", self._done.total(), self._totals.total())
        if len(self._totals) > _MOST_SCENARIOS:
            whole = sum(self._done[name] >= total for name, total in self._totals.items())
            self._runner.show_count("scenarios", whole, len(self._totals))
        elif len(self._totals) > 1:
            for name, total in self._totals.items():
                self._runner.show_count(name, self._done[name], total)
        if MEASURED in outcome:
            self._show_figures(trial, outcome)

    def _show_figures(self, trial: Trial, outcome: Outcome) -> None:
        measured = outcome[MEASURED]
        name = next((own for own in MEASURES if own in (measured.dtype.names or ())), None)
        if name is None:
            return
        for index, method in enumerate(trial.names):
            values = measured[name][(measured["method"] == index) & ~np.isnan(measured[name])]
            key = self._scenarios[trial], method or ""
            if method and len(values) and (key in self._counts or len(self._counts) < _MOST_FIGURES):
                self._sums[key] += values.sum()
                self._counts[key] += len(values)
        measure, order = MEASURES[name], list(self._totals)
        means = {
            key: (100 if measure.is_share else 1) * self._sums[key] / count
            for key, count in self._counts.items()
        }
        # Methods compete only within a scenario, so the leaders of all scenarios come first.
        places: dict[tuple[str, str], int] = {}
        for scenario in order:
            rivals = [key for key in means if key[0] == scenario]
            if measure.best == "least":
                rivals.sort(key=means.__getitem__)
            places |= {key: place for place, key in enumerate(rivals)}
        ranked = sorted(places, key=places.__getitem__)
        self._runner.show(
            {", ".join(filter(None, key[::-1])): means[key] for key in ranked},
            Watched(measure.title, "%" * measure.is_share, measure.best == "least" and len(order) == 1),
        )
