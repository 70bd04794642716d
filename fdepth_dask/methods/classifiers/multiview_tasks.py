"""The tasks that fit and apply the multiview classifier, on curves in memory.

It blends two *experts*, each a ridge regression of the classes' indicators: one on the multiview kernel, and
a linear one on the views that count shapes. The better one predicts left-out curves, the more it counts.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.curves.views import ViewMap
from fdepth_dask.engine.interface import Arrays
from fdepth_dask.methods.beside import covariate_shares
from fdepth_dask.methods.classifiers.indicators import Classes, stratified_draw
from fdepth_dask.methods.kernel.counts import CountFeatures
from fdepth_dask.methods.kernel.covariates import CovariateKernel
from fdepth_dask.methods.kernel.multiview import MultiviewKernel, whitening
from fdepth_dask.methods.kernel.ridge import Targets, fit_by_moments, fit_exactly, moments
from fdepth_dask.methods.saved_models import add_prefix, strip_prefix
from fdepth_dask.numerics.arrays import Floats

# So many curves tell how well a view does alone, at this penalty.
JUDGED_ON = 600
_JUDGING_PENALTY = 0.1
# Up to so many curves, a second fit gives doubtful labels less say. With more, it would cost the most time.
TEMPERED_UP_TO = 1000
# The share of the classes' variance that a view is taken to explain, at least and at most.
_EXPLAINED = (0.02, 0.98)
# An expert counts as this power of its loss: with a fifth more loss than the other, about half as much.
_BLENDING_POWER = -4
# The kernel is 0.37 between two typical curves. Below this, it says next to nothing.
_NEAR = 0.01
# What only the fit on landmarks needs is kept under this prefix, and then dropped.
_SCAFFOLD = "scaffold"


@dataclass(frozen=True, eq=False)
class ExpertViews:
    """The views of each expert. Without `counting` views, there is only the kernel."""

    kernel: list[ViewMap]
    counting: list[ViewMap]

    @classmethod
    def of(cls, view_maps: Sequence[ViewMap]) -> "ExpertViews":
        """The views, parted. If all of them count, the kernel takes them."""
        others = [view_map for view_map in view_maps if not view_map.view.last_step.counts]
        counting = [view_map for view_map in view_maps if view_map.view.last_step.counts]
        return cls(others, counting) if others else cls(counting, [])

    @property
    def all(self) -> list[ViewMap]:
        """In the order of the importances."""
        return self.kernel + self.counting


@dataclass(frozen=True, eq=False)
class _Expert:
    """A fit's weights on the kernels to the landmarks or on the counts, and its left-out residuals."""

    weights: Floats
    held_out: Floats


@dataclass(frozen=True, eq=False)
class _Blend:
    """Each expert's share, the left-out residuals of their blend, and the factor that calibrates it."""

    shares: Floats
    held_out: Floats
    factor: float

    @classmethod
    def of(cls, experts: Sequence[_Expert], classes: Classes) -> "_Blend":
        """The blend in which an expert counts the more, the better it predicts left-out curves."""
        # With many small classes, the squared error hardly tells a good fit from none, and this loss does.
        losses = np.array([classes.calibration(expert.held_out).loss for expert in experts])
        shares = np.maximum(losses, 1e-12) ** _BLENDING_POWER
        shares /= shares.sum()
        held_out = np.tensordot(shares, [expert.held_out for expert in experts], axes=1)
        return cls(shares, held_out, classes.calibration(held_out).factor)


def fit_all_curves(values: Floats, views: ExpertViews, space: Space, classes: Classes) -> Arrays:
    """The model in which every training curve is a landmark."""
    values, covariates = np.hsplit(values, [len(space.shares)])
    state, matrix = _fit_kernel(values, covariates, views, space, classes)
    features = None
    if views.counting:
        counts, features = CountFeatures.fit(values, views.counting, state["importances"].sum(axis=0))
        state |= counts.arrays()
    experts = _exact_experts(matrix, features, classes.targets())
    blend = _Blend.of(experts, classes)
    tempered = classes.tempered_targets(blend.held_out) if len(values) <= TEMPERED_UP_TO else None
    if tempered is not None:
        # These targets have seen each other, so the blend and its calibration stay those of the first fit.
        experts = _exact_experts(matrix, features, tempered)
    return state | _linear_model(experts, blend, state["importances"], views, classes)


def _exact_experts(matrix: Floats, features: Floats | None, targets: Targets) -> list[_Expert]:
    """The expert on the kernel `matrix` among the curves, and that on any count `features`."""
    fit = fit_exactly(matrix, targets)
    experts = [_Expert(fit.coefficients, fit.held_out)]
    if features is not None:
        fit = fit_exactly(features @ features.T, targets)
        experts.append(_Expert(features.T @ fit.coefficients, fit.held_out))
    return experts


def fit_landmarks(values: Floats, views: ExpertViews, space: Space, classes: Classes) -> Arrays:
    """The kernel and the counts, and for each expert a basis of the landmarks' span, with their features."""
    values, covariates = np.hsplit(values, [len(space.shares)])
    state, matrix = _fit_kernel(values, covariates, views, space, classes)
    basis = whitening(matrix)
    scaffold = {"basis0": basis, "features0": matrix @ basis}
    if views.counting:
        counts, features = CountFeatures.fit(values, views.counting, state["importances"].sum(axis=0))
        state |= counts.arrays()
        basis, _ = np.linalg.qr(features.T)
        scaffold |= {"basis1": basis, "features1": features @ basis}
    return state | add_prefix(_SCAFFOLD, scaffold)


def add_moments(
    values: Floats, columns: Floats, priors: Floats, folds: int, views: ExpertViews, state: Arrays
) -> Arrays:
    """Each expert's moments of a block of curves. `columns` are the curves' rows of `Classes.as_columns`."""
    targets = Classes.from_columns(columns, priors).targets()
    scaffold = strip_prefix(state, _SCAFFOLD)
    sums: dict[str, Floats] = {}

    def add(expert: int, inputs: Floats, own: Targets) -> None:
        found = moments(inputs @ scaffold[f"basis{expert}"], own, folds)
        for name, moment in add_prefix(f"expert{expert}", found).items():
            if name in sums:
                sums[name] += moment
            else:
                sums[name] = moment

    beside = CovariateKernel.from_arrays(state)
    values, covariates = beside.split(values)
    for rows, matrix in MultiviewKernel.from_arrays(state, views.kernel).blocks(values):
        add(0, beside(matrix, covariates[rows]) + 1, targets.take(rows))
        if views.counting:
            add(1, CountFeatures.from_arrays(state, views.counting)(values[rows]), targets.take(rows))
    return sums


def solve(state: Arrays, sums: Arrays, views: ExpertViews, classes: Classes) -> Arrays:
    """The model, from the moments of all curves. `classes` are those of the landmarks."""
    scaffold = strip_prefix(state, _SCAFFOLD)
    experts = []
    for expert in range(2 if views.counting else 1):
        own = strip_prefix(sums, f"expert{expert}")
        fit = fit_by_moments(own, scaffold[f"features{expert}"], classes.targets())
        experts.append(_Expert(scaffold[f"basis{expert}"] @ fit.coefficients, fit.held_out))
    kept = {name: state[name] for name in state if not name.startswith(_SCAFFOLD)}
    return kept | _linear_model(experts, _Blend.of(experts, classes), state["importances"], views, classes)


def score(values: Floats, views: ExpertViews, model: Arrays) -> Floats:
    """A column of scores for each class, and one that marks the curves that no landmark is near."""
    kernel = MultiviewKernel.from_arrays(model, views.kernel)
    beside = CovariateKernel.from_arrays(model)
    values, covariates = beside.split(values)
    result = np.empty((len(values), len(model["intercepts"]) + 1))
    for rows, matrix in kernel.blocks(values):
        scores = (beside(matrix, covariates[rows]) + 1) @ model["coefficients"] + model["intercepts"]
        if views.counting:
            scores += CountFeatures.from_arrays(model, views.counting)(values[rows]) @ model["slopes"]
        result[rows, :-1] = scores
        result[rows, -1] = matrix.max(axis=1) < _NEAR * kernel.weights.sum()
    return result


def with_covariate_shares(values: Floats, views: ExpertViews, model: Arrays, widths: Sequence[int]) -> Arrays:
    """The model, with the share that each covariate has in the scores of these curves."""
    shares = covariate_shares(lambda rows: score(rows, views, model)[:, :-1], values, widths)
    return {**model, "covariate_shares": shares}


def _fit_kernel(
    values: Floats, covariates: Floats, views: ExpertViews, space: Space, classes: Classes
) -> tuple[dict[str, Floats], Floats]:
    """The arrays and the matrix of a kernel in which a view weighs the more, the better it predicts left-out
    curves alone.
    """
    judged = stratified_draw(classes.labels, JUDGED_ON, space)
    targets = classes.take(judged).targets()
    variance, constant = targets.loss(targets.values), np.ones(1)
    if covariates.size:
        # A view is judged beside the covariates, by what it adds to them.
        constant = CovariateKernel(covariates[judged], (0, 1))(np.zeros(1), covariates[judged]) + 1
        variance = fit_exactly(constant, targets, [_JUDGING_PENALTY]).loss

    def merit(own: Floats) -> float:
        among_judged = own if len(judged) == len(own) else own[np.ix_(judged, judged)]
        fit = fit_exactly(among_judged + constant, targets, [_JUDGING_PENALTY])
        explained = float(np.clip(1 - fit.loss / max(variance, 1e-300), *_EXPLAINED))
        return (explained / (1 - explained)) ** 2

    # In the other views the main direction, such as the level, is too often what tells the classes apart.
    of_local_shapes = [view_map.view.last_step.is_spaced for view_map in views.kernel]
    kernel, matrix = MultiviewKernel.fit(values, views.kernel, space, merit, learn_metrics=of_local_shapes)
    beside = CovariateKernel.fit(
        covariates, matrix, lambda own: fit_exactly(own[np.ix_(judged, judged)] + 1, targets).loss
    )
    matrix = beside(matrix, covariates)
    matrix += 1  # the constant gives the model an intercept
    return kernel.arrays() | beside.arrays(), matrix


def _linear_model(
    experts: Sequence[_Expert], blend: _Blend, kernel_weights: Floats, views: ExpertViews, classes: Classes
) -> dict[str, Floats]:
    """One linear model from the experts, scaled so that the softmax of its scores gives probabilities."""
    factors = blend.factor * blend.shares
    model = {"coefficients": factors[0] * experts[0].weights, "intercepts": blend.factor * classes.priors}
    if views.counting:
        model["slopes"] = factors[1] * experts[1].weights
        count = len(views.counting)
        of_counts = np.tile(kernel_weights.sum(axis=0) / count, (count, 1))
        of_kernel, of_linear = blend.shares
        model["blended_importances"] = np.vstack([of_kernel * kernel_weights, of_linear * of_counts])
    return model
