"""The regressors that a study measures others by."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.engine.interface import Arrays, Effort, Engine, Selection
from fdepth_dask.errors import notify
from fdepth_dask.methods.beside import appended
from fdepth_dask.methods.regression.regressor import Examples, Regressor, folds_of
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.support.parameters import parameter, require_count

_MOST_COMPONENTS = 25
_FOLDS = 10
# PLS holds its curves in one task. It trains on a sample of at most so many values, which is 80 MB.
_MOST_VALUES = 10**7


@dataclass(frozen=True)
class TrainingMean(Regressor):
    """The mean of the training targets, whatever the curve. A regressor with skill errs less."""

    def fit(self, examples: Examples) -> Arrays:
        return {"mean": examples.target.mean(keepdims=True)}

    def predict(self, engine: Engine[Any], fitted: Arrays, queries: Selection) -> Floats:
        return np.repeat(fitted["mean"], len(queries))


@dataclass(frozen=True)
class PartialLeastSquares(Regressor):
    """scikit-learn's PLS on the centred values, which is the usual calibration of spectra."""

    components: int | None = parameter(None, "The default is chosen by 10-fold cross-validation, up to 25.")

    def __post_init__(self) -> None:
        if self.components is not None:
            require_count("components", self.components)

    def fit(self, examples: Examples) -> Arrays:
        points = len(examples.engine.space.shares)
        sample = examples.take(examples.drawn("pls", max(1000, _MOST_VALUES // points)))
        if len(sample) < len(examples):
            notify(f"pls trains on a sample of {len(sample):,} curves, as it must hold them all at once.")
        # Each component takes about eight passes over the values, in each fold and in the last fit.
        passes = 8 * _MOST_COMPONENTS * (_FOLDS + 1)
        effort = Effort("pls-fit", flops=0, elements=passes * len(sample) * points, curve_memory=32 * points)
        arguments = (sample.target, sample.groups, self.components, examples.engine.space)
        return examples.engine.at_once(effort, _fit_pls, [appended(sample.curves)], *arguments)

    def predict(self, engine: Engine[Any], fitted: Arrays, queries: Selection) -> Floats:
        effort = Effort("pls-predict", flops=2 * len(engine.space.shares), elements=0)
        return engine.for_each(effort, _predict_pls, appended(queries), 1, fitted)[:, 0]


def _fit_pls(
    values: Floats, target: Floats, groups: Ints | None, components: int | None, space: Space
) -> Arrays:
    # Channels count by their weights, and the points of a channel alike, as they do in plain PLS.
    scales = np.sqrt(space.weights / np.tile(space.point_weights, space.channels))
    # A covariate counts as much as the whole curve does.
    spread = np.sqrt((values[:, : len(scales)].var(axis=0) * np.square(scales)).sum()) or 1
    scales = np.append(scales, np.full(values.shape[1] - len(scales), spread))
    scaled = values * scales
    if components is None:
        folds = folds_of(groups, len(target), _FOLDS, space.random("pls-folds"))
        components = _best_count(scaled, target, folds)
    slopes = _slopes_by_count(scaled, target, components)[:, -1]
    return {"slopes": slopes * scales, "centre": values.mean(axis=0), "level": target.mean(keepdims=True)}


def _best_count(values: Floats, target: Floats, folds: Ints) -> int:
    """The number of components with the least squared error in cross-validation."""
    if folds.max() == 0:
        return 1
    errors = np.zeros(_MOST_COMPONENTS)
    for fold in np.unique(folds):
        is_held = folds == fold
        trained = values[~is_held]
        known = target[~is_held]
        slopes = _slopes_by_count(trained, known, _MOST_COMPONENTS)
        predicted = (values[is_held] - trained.mean(axis=0)) @ slopes + known.mean()
        errors += np.square(predicted - target[is_held, None]).sum(axis=0)
    return int(errors.argmin()) + 1


def _slopes_by_count(values: Floats, target: Floats, most: int) -> Floats:
    """(point, count): the coefficients with 1, 2, … `most` components. Past the rank, they stay the same."""
    from sklearn.cross_decomposition import PLSRegression

    centred = values - values.mean(axis=0)
    offsets = target - target.mean()
    terms = np.zeros((values.shape[1], most))
    if not (np.ptp(values, axis=0).any() and np.ptp(target) and (centred.T @ offsets).any()):
        return terms
    count = min(most, len(values) - 1, int(np.linalg.matrix_rank(centred[:: 1 + len(values) // 2000])) or 1)
    # scikit-learn's tolerances are absolute, so it is given numbers near 1.
    value_unit = centred.std()
    target_unit = offsets.std()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="y residual is constant")
        model = PLSRegression(count, scale=False).fit(centred / value_unit, offsets / target_unit)
    terms[:, :count] = model.x_rotations_ * model.y_loadings_[0] * (target_unit / value_unit)
    return terms.cumsum(axis=1)


def _predict_pls(values: Floats, fitted: Arrays) -> Floats:
    predicted: Floats = (values - fitted["centre"]) @ fitted["slopes"] + fitted["level"]
    return predicted[:, None]
