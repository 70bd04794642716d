"""The multiview classifier: a modal depth in many views at once, with a learnt weight for each curve.

HMD in a class is Σᵢ κ(x, yᵢ) over its curves. Here κ is the multiview kernel, and a class's score is
Σᵢ αᵢκ(x, yᵢ) over all training curves, with α from a ridge regression of the classes' indicators.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.curves.views import ViewMap
from fdepth_dask.curves.views.sets import fitting_view_maps, given_views
from fdepth_dask.engine.interface import Arrays, Effort, Selection
from fdepth_dask.errors import notify
from fdepth_dask.methods.classifiers.indicators import Classes, classes_of, stratified_draw, without_copies
from fdepth_dask.methods.classifiers.training import Decision, Method, Training, softmax
from fdepth_dask.methods.depths.families import Depth
from fdepth_dask.methods.kernel.held_out import FOLDS
from fdepth_dask.methods.kernel.multiview import (
    DEFAULT_VIEWS,
    MultiviewKernel,
    comparing_effort,
    fitting_effort,
    whitening,
)
from fdepth_dask.methods.kernel.ridge import PENALTIES, Fit, fit_by_moments, fit_exactly, moments
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.support.parameters import parameter, require_count

FIT_STAGE = "multiview-fit"
# So many curves tell how well a view does alone, at this penalty.
_JUDGED_ON = 600
_JUDGING_PENALTY = 0.1
# The share of the classes' variance that a view is taken to explain, at least and at most.
_EXPLAINED = (0.02, 0.98)
# The kernel is 0.37 between two typical curves. Below this, it says next to nothing.
_NEAR = 0.01
_SLOW_FROM = 6000


@dataclass(frozen=True)
class Multiview(Method):
    """Modal depths in many views and channels, joined by one linear model. It needs no tuning."""

    views: tuple[Any, ...] | None = parameter(None, "The views to look in. The default is a broad set.")
    landmarks: int | None = parameter(None, "Trains in linear time; 1024 is a good start.")

    uses_depth = False
    gives_probabilities = True
    needs_curves = False
    compares_channels = False
    takes_weights = True
    weighs_views = True

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "views", given_views(self.views))
        if self.landmarks is not None:
            require_count("landmarks", self.landmarks, 2)

    def fewest_in_class(self) -> int:
        return 1

    def check(self, space: Space) -> None:
        self.view_maps(space)

    def view_maps(self, space: Space) -> list[ViewMap]:
        """Its views, of those curves."""
        return fitting_view_maps(self.views, DEFAULT_VIEWS, space)

    def view_names(self, space: Space) -> list[str]:
        return [str(view_map.view) for view_map in self.view_maps(space)]

    def saved_parameters(self, space: Space) -> dict[str, Any]:
        views = [view_map.view.plain() for view_map in self.view_maps(space)]
        return super().saved_parameters(space) | {"views": views}

    def fitted(self, training: Training) -> Arrays:
        """The kernel's arrays, with `coefficients` (landmark, class) and `intercepts`."""
        if self not in training.fitted:
            training.fitted[self] = self._fit(training)
        return training.fitted[self]

    def importances(self, training: Training) -> Floats:
        engine = training.engine
        shape = len(self.view_maps(engine.space)), engine.space.channels
        return engine.known(self.fitted(training)["importances"], *shape)

    def decide(self, training: Training, depths: Sequence[Depth], queries: Selection) -> Decision:
        engine = training.engine
        view_maps = self.view_maps(engine.space)
        effort = comparing_effort("multiview-scores", view_maps, engine.space, self._size(training))
        columns = len(training.counts) + 1
        found = engine.for_each(effort, _scores, queries, columns, view_maps, self.fitted(training))
        scores = found[:, :-1].T[None]
        far = found[:, -1] == 1
        if far.any():
            notify(
                f"multiview: {far.sum():,} of {len(far):,} curve(s) are unlike every training curve, so "
                "their classes are guesses. Check their units, or screen them as outliers.",
                "unlike every training curve",
                float(far.mean()),
            )
        return Decision(scores.argmax(axis=1), -scores, scores, softmax(scores, 1))

    def _size(self, training: Training) -> int:
        """The number of landmarks. An exact fit has all training curves as landmarks."""
        count = len(training.labels)
        return min(self.landmarks or count, count)

    def _fit(self, training: Training) -> Arrays:
        training = without_copies(training)
        engine, size = training.engine, self._size(training)
        classes = classes_of(training, self)
        if size < len(training.labels):
            return self._fit_on_landmarks(training, classes)
        if size > _SLOW_FROM:
            notify(
                f"multiview is cubic in its {size:,} training curves. With `landmarks`, such as 1024, it is "
                "linear."
            )
        view_maps = self.view_maps(engine.space)
        effort = _kernel_effort(view_maps, engine.space, size)
        # Each penalty takes an inverse.
        effort = replace(effort, flops=effort.flops + 1.5 * len(PENALTIES) * size**3)
        return engine.at_once(effort, _fit_exactly, [training.curves], view_maps, engine.space, classes)

    def _fit_on_landmarks(self, training: Training, classes: Classes) -> Arrays:
        """Fit the kernel to the landmarks, add up the moments of all curves' features, and solve."""
        engine, size = training.engine, self._size(training)
        space = engine.space
        view_maps = self.view_maps(space)
        drawn = stratified_draw(training.labels, size, space)
        effort = _kernel_effort(view_maps, space, size)
        landmarks = training.curves.take(drawn)
        kernel = engine.at_once(effort, _fit_features, [landmarks], view_maps, space, classes.take(drawn))

        # A subject has curves that are no landmarks. To leave all of them out, each fold has its own moments.
        folds = 1 if classes.groups is None else FOLDS
        classes = classes.in_folds(folds, space)
        each = comparing_effort("multiview-moments", view_maps, space, size)
        memory = each.memory + 8 * (1 + 3 * folds) * size**2
        # A curve's features take 2·size² operations, and their squares half of that.
        effort = replace(each, flops=each.flops + 3 * size**2, memory=memory)
        arguments = (classes.priors, folds, view_maps, kernel)
        sums = engine.add_up(effort, _moments, training.curves, classes.as_columns(), *arguments)

        # An eigendecomposition for all curves, and one without each fold.
        effort = Effort("multiview-solve", flops=20 * (1 + folds) * size**3, elements=0, memory=2 * memory)
        return engine.at_once(effort, _solve, [], kernel, sums, classes.take(drawn))


def _kernel_effort(view_maps: Sequence[ViewMap], space: Space, size: int) -> Effort:
    """The work of `_fit_kernel`, which takes an inverse to judge each view and channel."""
    effort = fitting_effort(FIT_STAGE, view_maps, space, size)
    judging = 2 * len(view_maps) * space.channels * min(size, _JUDGED_ON) ** 3
    return replace(effort, flops=effort.flops + judging)


def _fit_kernel(
    values: Floats, view_maps: Sequence[ViewMap], space: Space, classes: Classes
) -> tuple[MultiviewKernel, Floats]:
    """The kernel in which a view weighs the more, the better it predicts left-out curves alone."""
    judged = stratified_draw(classes.labels, _JUDGED_ON, space)
    targets = classes.take(judged).targets()
    variance = max(targets.loss(targets.values), 1e-300)

    def merit(own: Floats) -> float:
        fit = fit_exactly(own[np.ix_(judged, judged)] + 1, targets, [_JUDGING_PENALTY])
        explained = float(np.clip(1 - fit.loss / variance, *_EXPLAINED))
        return (explained / (1 - explained)) ** 2

    kernel, matrix = MultiviewKernel.fit(values, view_maps, space, merit)
    matrix += 1  # the constant gives the model an intercept
    return kernel, matrix


def _model(coefficients: Floats, fit: Fit, classes: Classes) -> dict[str, Floats]:
    """The linear model, scaled so that the softmax of its scores gives probabilities."""
    factor = classes.sharpness(fit.held_out)
    return {"coefficients": factor * coefficients, "intercepts": factor * classes.priors}


def _fit_exactly(values: Floats, view_maps: Sequence[ViewMap], space: Space, classes: Classes) -> Arrays:
    kernel, matrix = _fit_kernel(values, view_maps, space, classes)
    fit = fit_exactly(matrix, classes.targets())
    return kernel.arrays() | _model(fit.coefficients, fit, classes)


def _fit_features(values: Floats, view_maps: Sequence[ViewMap], space: Space, classes: Classes) -> Arrays:
    """The kernel, the matrix that turns kernels into features, and the landmarks' own features."""
    kernel, matrix = _fit_kernel(values, view_maps, space, classes)
    whiten = whitening(matrix)
    return kernel.arrays() | {"whiten": whiten, "features": matrix @ whiten}


def _moments(
    values: Floats, columns: Floats, priors: Floats, folds: int, view_maps: Sequence[ViewMap], fitted: Arrays
) -> Arrays:
    targets = Classes.from_columns(columns, priors).targets()
    sums: dict[str, Floats] = {}
    for rows, matrix in MultiviewKernel.from_arrays(fitted, view_maps).blocks(values):
        features = (matrix + 1) @ fitted["whiten"]
        for name, moment in moments(features, targets.take(rows), folds).items():
            if name in sums:
                sums[name] += moment
            else:
                sums[name] = moment
    return sums


def _solve(fitted: Arrays, sums: Arrays, classes: Classes) -> Arrays:
    fit = fit_by_moments(sums, fitted["features"], classes.targets())
    kernel = {name: fitted[name] for name in fitted if name not in ("whiten", "features")}
    return kernel | _model(fitted["whiten"] @ fit.coefficients, fit, classes)


def _scores(values: Floats, view_maps: Sequence[ViewMap], fitted: Arrays) -> Floats:
    """A column for each class, and one that marks the curves that no landmark is near."""
    kernel = MultiviewKernel.from_arrays(fitted, view_maps)
    result = np.empty((len(values), len(fitted["intercepts"]) + 1))
    for rows, matrix in kernel.blocks(values):
        result[rows, :-1] = (matrix + 1) @ fitted["coefficients"] + fitted["intercepts"]
        result[rows, -1] = matrix.max(axis=1) < _NEAR * kernel.weights.sum()
    return result
