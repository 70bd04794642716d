"""The results of a study of regressors. A *cell* is one regressor in one view, at one training size."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.numerics.arrays import Floats, Ints, spread
from fdepth_dask.reports.predicted_numbers import explained_share
from fdepth_dask.runs.output import Output, texts
from fdepth_dask.runs.targets import MeasuredCurves

_DOTS = 400


@dataclass(frozen=True, eq=False)
class Tested:
    """Every regressor's predictions in one view, at one training size."""

    view: str
    # Empty unless the job lists several sizes.
    train: str
    # For each split: its replication, and the positions of its test curves.
    test_sets: list[tuple[int, Ints]]
    # (regressor, test), where the tests are those of one split after another.
    predicted: Floats

    @cached_property
    def positions(self) -> Ints:
        """The curve of each test."""
        return np.concatenate([tested for _, tested in self.test_sets])

    @cached_property
    def splits(self) -> Ints:
        """The split of each test."""
        return np.repeat(np.arange(len(self.test_sets)), [len(tested) for _, tested in self.test_sets])

    @property
    def replications(self) -> Ints:
        """The replication of each test."""
        return np.array([replication for replication, _ in self.test_sets])[self.splits]


@dataclass(frozen=True, eq=False)
class _RegressorCell:
    method: str
    variant: Tested
    measured: Floats
    predicted: Floats

    def mean_squares(self, parts: Ints) -> Floats:
        """The mean squared error in each part of the tests."""
        means: Floats = np.bincount(parts, np.square(self.predicted - self.measured)) / np.bincount(parts)
        return means

    @property
    def rmse(self) -> float:
        return float(np.sqrt(np.square(self.predicted - self.measured).mean()))


def regressor_output(measured: MeasuredCurves, methods: Sequence[str], variants: Sequence[Tested]) -> Output:
    """The files of the run."""
    cells = [
        _RegressorCell(method, variant, measured.target[variant.positions], predicted)
        for variant in variants
        for method, predicted in zip(methods, variant.predicted, strict=True)
    ]
    keys = {
        "method": texts(cell.method for cell in cells),
        "view": texts(cell.variant.view for cell in cells),
    }
    if variants[0].train:
        keys["train"] = texts(cell.variant.train for cell in cells)
    names = _names(keys)
    scores = _scores(cells)
    by_replication = np.sqrt([cell.mean_squares(cell.variant.replications) for cell in cells])

    output = Output()
    output.tables["summary.csv"] = keys | scores
    output.tables["cross_validation.csv"] = _predictions(cells, keys, measured.ids)
    output.coordinates = {
        key: (("regressor",), column) for key, column in ({"regressor": names} | keys).items()
    }
    output.coordinates["replication"] = (("replication",), np.arange(1, by_replication.shape[1] + 1))
    output.arrays = {key: (("regressor",), column) for key, column in scores.items()}
    output.arrays["error"] = (("regressor", "replication"), by_replication)
    output.preview = {"target": measured.name, "regressors": names, **keys, **scores}
    output.preview |= _split_errors(cells, len(measured)) | _dots(cells, measured.ids)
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
    baselines = {cell.variant: cell.rmse for cell in cells if cell.method == "pls"}
    if baselines:
        scores["against_pls"] = np.array([cell.rmse / (baselines[cell.variant] or np.nan) for cell in cells])
    return scores


def _predictions(
    cells: Sequence[_RegressorCell], keys: dict[str, NDArray[Any]], ids: Any
) -> dict[str, NDArray[Any]]:
    """A row for each test of each cell."""
    tests = [len(cell.measured) for cell in cells]
    return {
        "replication": np.concatenate([cell.variant.replications + 1 for cell in cells]),
        **{key: np.repeat(column, tests) for key, column in keys.items()},
        "id": np.concatenate([ids[cell.variant.positions] for cell in cells]),
        "measured": np.concatenate([cell.measured for cell in cells]),
        "predicted": np.concatenate([cell.predicted for cell in cells]),
    }


def _split_errors(cells: Sequence[_RegressorCell], curves: int) -> dict[str, Floats]:
    """The mean squared errors that intervals come from, and how much their splits overlap."""
    by_split = np.array([cell.mean_squares(cell.variant.splits) for cell in cells])
    test_size = np.array([len(cell.measured) for cell in cells]) / by_split.shape[1]
    return {"split_squares": by_split, "overlap": test_size / (curves - test_size)}


def _dots(cells: Sequence[_RegressorCell], ids: Any) -> dict[str, Any]:
    """Some of each cell's predictions, each of another curve."""
    firsts = [np.unique(cell.variant.positions, return_index=True)[1] for cell in cells]
    count = min(_DOTS, *map(len, firsts))
    shown = [(cell, tests[spread(len(tests), count)]) for cell, tests in zip(cells, firsts, strict=True)]
    return {
        "dot_ids": [ids[cell.variant.positions[tests]].tolist() for cell, tests in shown],
        "dot_measured": [cell.measured[tests] for cell, tests in shown],
        "dot_predicted": [cell.predicted[tests] for cell, tests in shown],
    }
