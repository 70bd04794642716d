"""The results of a study of regressors. A *cell* is one regressor in one view, at one training size."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.collection import numbered
from fdepth_dask.kinds.study.design import FAILURES, MEASURED, Outcome, OutcomeTable
from fdepth_dask.kinds.study.trials import Trial
from fdepth_dask.numerics.arrays import Floats, Ints, spread
from fdepth_dask.reports.predicted_numbers import explained_share
from fdepth_dask.runs.output import Output, texts
from fdepth_dask.runs.targets import MeasuredCurves

_DOTS = 400


@dataclass(frozen=True, eq=False)
class _RegressorCell:
    method: str
    trial: Trial
    # Its rows of the table `predictions`.
    tests: OutcomeTable
    # Of the curve of each test.
    ids: NDArray[Any]

    @property
    def measured(self) -> Floats:
        return self.tests["measured"]

    @property
    def predicted(self) -> Floats:
        return self.tests["predicted"]

    @property
    def splits(self) -> Ints:
        """The number of each test's split."""
        numbers: Ints = self.tests["replication"] * (self.tests["fold"].max() + 1) + self.tests["fold"]
        return numbers

    def mean_squares(self, parts: Ints, count: int = 0) -> Floats:
        """The mean squared error in each part of the tests. It is NaN where the regressor failed."""
        sizes = np.bincount(parts, minlength=count)
        sums = np.bincount(parts, np.square(self.predicted - self.measured), minlength=count)
        means: Floats = sums / np.where(sizes > 0, sizes, np.nan)
        return means

    @property
    def rmse(self) -> float:
        return float(np.sqrt(np.square(self.predicted - self.measured).mean()))


def _cells(
    measured: MeasuredCurves, methods: Sequence[str], trial: Trial, outcome: Outcome
) -> list[_RegressorCell]:
    """Those of the regressors that have worked."""
    cells = []
    for index in np.unique(outcome[MEASURED]["method"]) if MEASURED in outcome else ():
        tests = outcome["predictions"][outcome["predictions"]["method"] == index]
        # A simulator may name its curves anew each time, so those go by their positions.
        ids = measured.ids if trial.experiment.simulated is None else numbered(0, tests["curve"].max() + 1)
        cells.append(_RegressorCell(methods[index], trial, tests, ids[tests["curve"]]))
    return cells


def regressor_output(
    measured: MeasuredCurves, methods: Sequence[str], trials: Sequence[Trial], outcomes: Sequence[Outcome]
) -> Output:
    """The files of the run."""
    cells = [cell for pair in zip(trials, outcomes, strict=True) for cell in _cells(measured, methods, *pair)]
    if not cells:
        return Output()
    keys = {
        "method": texts(cell.method for cell in cells),
        "view": texts(str(cell.trial.experiment.design.preprocessing.view) for cell in cells),
    }
    if "train" in trials[0].swept:
        keys["train"] = texts(cell.trial.swept["train"] for cell in cells)
    names = _names(keys)
    scores = _scores(cells)
    by_replication = np.sqrt(
        [cell.mean_squares(cell.tests["replication"], cell.trial.replications) for cell in cells]
    )

    output = Output()
    output.tables["summary.csv"] = keys | scores
    output.tables["cross_validation.csv"] = _predictions(cells, keys)
    output.coordinates = {
        key: (("regressor",), column) for key, column in ({"regressor": names} | keys).items()
    }
    output.coordinates["replication"] = (("replication",), np.arange(1, by_replication.shape[1] + 1))
    output.arrays = {key: (("regressor",), column) for key, column in scores.items()}
    output.arrays["error"] = (("regressor", "replication"), by_replication)
    output.preview = {"target": measured.name, "regressors": names, **keys, **scores}
    if not any(FAILURES in outcome for outcome in outcomes):
        output.preview |= _split_errors(cells, len(measured))
    output.preview |= _dots(cells)
    return output


def _names(keys: dict[str, NDArray[Any]]) -> NDArray[Any]:
    """Each cell's method, with its view and its training size where the study has several."""
    has_views = len(set(keys["view"])) > 1
    names = []
    for index, method in enumerate(keys["method"]):
        swept = [f"train={keys['train'][index]}"] if "train" in keys else []
        if has_views:
            swept.append(keys["view"][index])
        names.append(f"{method} ({', '.join(swept)})" if swept else method)
    return texts(names)


def _scores(cells: Sequence[_RegressorCell]) -> dict[str, NDArray[Any]]:
    """Over all tests. `against_pls` is the RMSE over that of `pls` in the same view and at the same size."""
    scores = {
        "rmse": np.array([cell.rmse for cell in cells]),
        "mae": np.array([np.abs(cell.predicted - cell.measured).mean() for cell in cells]),
        "r2": np.array([explained_share(cell.measured, cell.predicted) for cell in cells]),
        "tested": np.array([len(cell.measured) for cell in cells]),
    }
    baselines = {cell.trial: cell.rmse for cell in cells if cell.method == "pls"}
    if baselines:
        scores["against_pls"] = np.array(
            [cell.rmse / (baselines.get(cell.trial) or np.nan) for cell in cells]
        )
    return scores


def _predictions(cells: Sequence[_RegressorCell], keys: dict[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """A row for each test of each cell."""
    tests = [len(cell.measured) for cell in cells]
    return {
        "replication": np.concatenate([cell.tests["replication"] + 1 for cell in cells]),
        **{key: np.repeat(column, tests) for key, column in keys.items()},
        "id": np.concatenate([cell.ids for cell in cells]),
        "measured": np.concatenate([cell.measured for cell in cells]),
        "predicted": np.concatenate([cell.predicted for cell in cells]),
    }


def _split_errors(cells: Sequence[_RegressorCell], curves: int) -> dict[str, Floats]:
    """The mean squared errors that intervals come from, and how much their splits overlap."""
    by_split = np.array([cell.mean_squares(cell.splits) for cell in cells])
    test_size = np.array([len(cell.measured) for cell in cells]) / by_split.shape[1]
    trial = cells[0].trial
    are_fresh = trial.experiment.simulated is not None and by_split.shape[1] == trial.replications
    return {
        "split_squares": by_split,
        "overlap": 0 * test_size if are_fresh else test_size / (curves - test_size),
    }


def _dots(cells: Sequence[_RegressorCell]) -> dict[str, Any]:
    """Some of each cell's predictions, each of another curve."""
    firsts = [np.unique(cell.tests["curve"], return_index=True)[1] for cell in cells]
    count = min(_DOTS, *map(len, firsts))
    shown = [(cell, tests[spread(len(tests), count)]) for cell, tests in zip(cells, firsts, strict=True)]
    return {
        "dot_ids": [cell.ids[tests].tolist() for cell, tests in shown],
        "dot_measured": [cell.measured[tests] for cell, tests in shown],
        "dot_predicted": [cell.predicted[tests] for cell, tests in shown],
    }
