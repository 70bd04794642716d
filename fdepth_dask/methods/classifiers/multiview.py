"""The multiview classifier: a modal depth in many views at once, with a learnt weight for each curve.

HMD in a class is Σᵢ κ(x, yᵢ) over its curves. Here κ is the multiview kernel, and a class's score is
Σᵢ αᵢκ(x, yᵢ) over all training curves, with α from a ridge regression of the classes' indicators.
A linear model on counts of local shapes is blended in. This file plans the work; `multiview_tasks` does it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.curves.views.sets import fitting_view_maps, given_views
from fdepth_dask.engine.interface import Arrays, Effort, Selection
from fdepth_dask.errors import notify
from fdepth_dask.methods.beside import SHARES_FROM, appended, covariate_widths
from fdepth_dask.methods.classifiers import multiview_tasks as tasks
from fdepth_dask.methods.classifiers.indicators import Classes, classes_of, stratified_draw, without_copies
from fdepth_dask.methods.classifiers.multiview_tasks import JUDGED_ON, TEMPERED_UP_TO, ExpertViews
from fdepth_dask.methods.classifiers.training import Decision, Method, Training, softmax
from fdepth_dask.methods.depths.families import Depth
from fdepth_dask.methods.kernel.held_out import FOLDS
from fdepth_dask.methods.kernel.multiview import comparing_effort, fitting_effort
from fdepth_dask.methods.kernel.ridge import PENALTIES
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.support.parameters import parameter, require_count

FIT_STAGE = "multiview-fit"
DEFAULT_VIEWS = (
    *("raw", "derivative", "derivative2", "difference", "spectrum"),
    *("sorted", "derivative+sorted", "derivative2+sorted", "difference+sorted"),
    *("quarters", "derivative+quarters", "difference+quarters", "sixteenths", "strengths", "shapes"),
)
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
    takes_covariates = True

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "views", given_views(self.views))
        if self.landmarks is not None:
            require_count("landmarks", self.landmarks, 2)

    def fewest_in_class(self) -> int:
        return 1

    def check(self, space: Space) -> None:
        self._views(space)

    def view_names(self, space: Space) -> list[str]:
        return [str(view_map.view) for view_map in self._views(space).all]

    def saved_parameters(self, space: Space) -> dict[str, Any]:
        views = [view_map.view.plain() for view_map in self._views(space).all]
        return super().saved_parameters(space) | {"views": views}

    def fitted(self, training: Training) -> Arrays:
        """The model's arrays, which are fitted when they are first asked for."""
        if self not in training.fitted:
            training.fitted[self] = self._fit_with_covariates(training)
        return training.fitted[self]

    def importances(self, training: Training) -> Floats:
        engine = training.engine
        views = self._views(engine.space)
        shares = self.fitted(training)["blended_importances" if views.counting else "importances"]
        of_curve = 1 - self.covariate_shares(training).sum()
        importances: Floats = of_curve * engine.known(shares, len(views.all), engine.space.channels)
        return importances

    def covariate_shares(self, training: Training) -> Floats:
        fitted = self.fitted(training)
        # While a job is planned, the model is only a stand-in.
        return fitted.get("covariate_shares", np.empty(0)) if isinstance(fitted, Mapping) else np.empty(0)

    def decide(self, training: Training, depths: Sequence[Depth], queries: Selection) -> Decision:
        engine = training.engine
        views = self._views(engine.space)
        effort = comparing_effort("multiview-scores", views.all, engine.space, self._size(training))
        columns = len(training.counts) + 1
        found = engine.for_each(effort, tasks.score, appended(queries), columns, views, self.fitted(training))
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

    def _views(self, space: Space) -> ExpertViews:
        return ExpertViews.of(fitting_view_maps(self.views, DEFAULT_VIEWS, space))

    def _size(self, training: Training) -> int:
        """The number of landmarks. An exact fit has all training curves as landmarks."""
        count = len(training.labels)
        return min(self.landmarks or count, count)

    def _fit_with_covariates(self, training: Training) -> Arrays:
        engine, widths = training.engine, covariate_widths(training.curves)
        if not widths:
            return self._fit(training)
        curves, views = appended(training.curves), self._views(engine.space)
        model = self._fit(Training(engine, curves, training.labels, training.groups, training.weights))
        some = curves.take(engine.space.draw("covariate shares", len(curves), SHARES_FROM))
        effort = fitting_effort("covariate-shares", views.all, engine.space, self._size(training))
        return engine.at_once(effort, tasks.with_covariate_shares, [some], views, model, widths)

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
        views = self._views(engine.space)
        effort = _kernel_effort(views, engine.space, size)
        # In each fit, each expert takes an inverse for each penalty.
        fits = 2 if size <= TEMPERED_UP_TO else 1
        effort = replace(effort, flops=effort.flops + 3 * fits * len(PENALTIES) * size**3)
        return engine.at_once(effort, tasks.fit_all_curves, [training.curves], views, engine.space, classes)

    def _fit_on_landmarks(self, training: Training, classes: Classes) -> Arrays:
        """Fit the kernel to the landmarks, add up the moments of all curves' features, and solve."""
        engine, size = training.engine, self._size(training)
        space = engine.space
        views = self._views(space)
        drawn = stratified_draw(training.labels, size, space)
        landmarks = training.curves.take(drawn)
        effort = _kernel_effort(views, space, size)
        state = engine.at_once(effort, tasks.fit_landmarks, [landmarks], views, space, classes.take(drawn))

        # A subject has curves that are no landmarks. To leave all of them out, each fold has its own moments.
        folds = 1 if classes.groups is None else FOLDS
        classes = classes.in_folds(folds, space)
        each = comparing_effort("multiview-moments", views.all, space, size)
        # Each expert has a basis and its features, and for each fold a sum and one block's term of it.
        memory = each.memory + 2 * 8 * (2 + 2 * folds) * size**2
        # A curve's features from the kernel take 2·size² operations, and each expert's squares half of that.
        effort = replace(each, flops=each.flops + 4 * size**2, memory=memory)
        arguments = (classes.priors, folds, views, state)
        sums = engine.add_up(effort, tasks.add_moments, training.curves, classes.as_columns(), *arguments)

        # Each expert takes an eigendecomposition for all curves, and one without each fold.
        flops = 2 * 20 * (1 + folds) * size**3
        effort = Effort("multiview-solve", flops=flops, elements=0, memory=memory + 6 * 8 * size**2)
        return engine.at_once(effort, tasks.solve, [], state, sums, views, classes.take(drawn))


def _kernel_effort(views: ExpertViews, space: Space, size: int) -> Effort:
    """The work of fitting the kernel, with an inverse to judge each view and channel."""
    effort = fitting_effort(FIT_STAGE, views.all, space, size)
    judging = 2 * len(views.kernel) * space.channels * min(size, JUDGED_ON) ** 3
    return replace(effort, flops=effort.flops + judging)
