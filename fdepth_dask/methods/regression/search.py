"""The fit to a few hundred curves: every view and kernel is tried, and bad curves are set aside."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.curves.views import ViewMap
from fdepth_dask.methods.kernel.ridge import Targets, exact_fits, fit_exactly
from fdepth_dask.methods.regression.embedding import Embedding, squared_between
from fdepth_dask.methods.regression.ensemble import (
    LINEAR,
    PENALTIES,
    Ensemble,
    Member,
    best_fit,
    kernel_matrix,
    member_weights,
    robust_losses,
)
from fdepth_dask.methods.regression.outside import DepthReference
from fdepth_dask.numerics.arrays import Bools, Floats, Ints, spread

# Of the Gaussian kernels, as multiples of the median squared distance.
WIDTHS = (1.0, 10.0, 100.0)

# So many curves tell how much a channel explains alone, with this kernel and these penalties.
_CHANNEL_JUDGED_ON = 200
_CHANNEL_WIDTH = 3.0
_CHANNEL_PENALTIES = (0.01, 1.0)
# The share of the target's variance that a channel is taken to explain, at least and at most.
_EXPLAINED = (0.02, 0.98)
# How far apart two typical curves' covariates may lie, where the curves lie 1 apart. None counts for nothing.
_COVARIATE_SIZES = (0.01, 0.15, 0.7, 3)
_LEAST_SLOPE = 0.1

# A residual of so many robust standard deviations makes a curve a suspect, as lying far from the rest does.
GROSS = 5
# A normal residual's size stays below 1.44 standard deviations in 85% of cases.
_SCALE_QUANTILE = 0.85
_SCALE_DEVIATIONS = 1.44
# So many unusual curves that predict one another are a rare kind of curve, and no faults.
_A_KIND = 3
# Suspects are set aside if each is suspect on both counts, or if the others' loss then falls to this share.
_IMPROVEMENT = 0.8
# A gross fault can hide a lesser one, so the search is repeated.
_ROUNDS = 3
MOST_SET_ASIDE = 0.15


@dataclass(frozen=True, eq=False)
class Searched:
    """An ensemble, with what it says of its training curves."""

    ensemble: Ensemble
    # Each curve's target, less its prediction by members that have not seen it.
    residuals: Floats
    set_aside: Bools


def centred_targets(target: Floats, groups: Ints | None, level: float) -> Targets:
    """The targets as a ridge takes them."""
    return Targets((target - level)[:, None], np.ones(len(target)), groups)


def search(
    values: Floats, target: Floats, groups: Ints | None, view_maps: Sequence[ViewMap], space: Space
) -> Searched:
    """The ensemble of these curves, without those that would spoil it."""
    kept = np.arange(len(values))
    isolated = DepthReference.fit(values[:, : len(space.shares)], groups, space).isolated
    ensemble, residuals = _ensemble_of(values, target, groups, view_maps, space)
    for _ in range(_ROUNDS):
        is_gross = _gross(residuals, target[kept])
        is_suspect = without_rare_kinds(is_gross | isolated[kept], residuals, target[kept])
        rest = kept[~is_suspect]
        if not is_suspect.any() or len(values) - len(rest) > max(1, MOST_SET_ASIDE * len(values)):
            break
        rest_groups = None if groups is None else groups[rest]
        trial, trial_residuals = _ensemble_of(values[rest], target[rest], rest_groups, view_maps, space)
        helps_the_rest = robust_losses(trial_residuals) < _IMPROVEMENT * robust_losses(residuals[~is_suspect])
        are_plain_faults = (is_gross & isolated[kept])[is_suspect].all()
        if not (helps_the_rest or are_plain_faults):
            break
        kept = rest
        ensemble = trial
        residuals = trial_residuals
    set_aside = ~np.isin(np.arange(len(values)), kept)
    all_residuals = np.empty(len(values))
    all_residuals[kept] = residuals
    all_residuals[set_aside] = target[set_aside] - ensemble(values[set_aside])
    return Searched(ensemble, all_residuals, set_aside)


def sets_the_scale(target: Floats) -> Bools:
    """The curves whose residuals say how large an ordinary one is.

    Where most targets are one value, such as 0, those curves are left out. Beside them, all others are gross.
    """
    is_other: Bools = target != np.median(target)
    return is_other if 0 < is_other.mean() < 0.5 else np.ones_like(is_other)


def _gross(residuals: Floats, target: Floats) -> Bools:
    """The curves that are predicted grossly wrong."""
    sizes = np.abs(residuals)
    ordinary = np.quantile(sizes[sets_the_scale(target)], _SCALE_QUANTILE, method="lower")
    return sizes > GROSS * float(ordinary) / _SCALE_DEVIATIONS


def without_rare_kinds(is_suspect: Bools, residuals: Floats, target: Floats) -> Bools:
    """The suspects, less those whose unusual targets the other curves bear out, if there are several."""
    is_borne_out = is_suspect & (np.abs(residuals) < np.abs(target - np.median(target)) / 2)
    return is_suspect & ~is_borne_out if is_borne_out.sum() >= _A_KIND else is_suspect


def _ensemble_of(
    values: Floats, target: Floats, groups: Ints | None, view_maps: Sequence[ViewMap], space: Space
) -> tuple[Ensemble, Floats]:
    """A linear and a Gaussian member for each view, and the held-out residuals of their weighted mean."""
    level = float(target.mean())
    targets = centred_targets(target, groups, level)
    embeddings = {}
    landmarks = {}
    members = []
    residuals = []
    for view, view_map in enumerate(view_maps):
        embedding = Embedding.fit(
            values[:, : len(space.shares)], view_map, space, partial(_channel_merit, targets)
        )
        if embedding is None:
            continue
        if values.shape[1] > len(space.shares):
            embedding = _with_covariates(embedding, values, values.shape[1] - len(space.shares), targets)
        points = embedding(values)
        embeddings[view] = embedding
        landmarks[view] = points
        squared = squared_between(points)
        for widths in ((LINEAR,), WIDTHS):
            tried = [fit_member(view, width, points, targets, squared) for width in widths]
            member, held_out = min(tried, key=lambda pair: pair[0].loss)
            members.append(member)
            residuals.append(held_out)
    ensemble = Ensemble.weighted(level, members, embeddings, landmarks)
    if not members:
        return ensemble, target - level
    return ensemble, member_weights(members) @ np.array(residuals)


def _with_covariates(embedding: Embedding, values: Floats, count: int, targets: Targets) -> Embedding:
    """The embedding in which the last `count` columns count as their slopes beside the curve's suggest."""
    judged = spread(len(values), _CHANNEL_JUDGED_ON)
    values, targets = values[judged], targets.take(judged)
    points = replace(embedding, covariate_scales=np.ones(count))(values)
    slopes = np.abs(fit_member(0, LINEAR, points, targets)[0].coefficients @ points[:, -count:])
    scales = (slopes / (np.linalg.norm(slopes) or 1) + _LEAST_SLOPE / np.sqrt(count)) / np.sqrt(2)
    tried = [replace(embedding, covariate_scales=size * scales) for size in _COVARIATE_SIZES]
    return min(tried, key=lambda own: fit_member(0, WIDTHS[1], own(values), targets)[0].loss)


def fit_member(
    view: int, width: float, points: Floats, targets: Targets, squared: Floats | None = None
) -> tuple[Member, Floats]:
    """The exact ridge on embedded curves at its best penalty, and its held-out residuals."""
    kernel = kernel_matrix(points, points, width, squared)
    fit, loss = best_fit(list(exact_fits(kernel, targets, PENALTIES)))
    return Member(view, width, fit.coefficients[:, 0], loss), fit.held_out[:, 0]


def _channel_merit(targets: Targets, squared: Floats) -> float:
    """The odds of the share of the target's variance that a channel with these distances explains."""
    judged = spread(len(squared), _CHANNEL_JUDGED_ON)
    few = targets.take(judged)
    kernel = _CHANNEL_WIDTH * np.exp(-squared[np.ix_(judged, judged)] / _CHANNEL_WIDTH)
    missed = fit_exactly(kernel, few, _CHANNEL_PENALTIES).loss / (few.loss(few.values) or 1)
    explained = np.clip(1 - missed, *_EXPLAINED)
    return float(explained / (1 - explained))
