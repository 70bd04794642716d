"""The multiview regressor: kernel ridge regressions in many views, weighted by how well each predicts.

All views and kernels are searched on at most a few hundred curves (`search`). If there are more curves, or
fewer landmarks, the best few members are then fitted again to all of them (`refit`).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.curves.views import ViewMap
from fdepth_dask.curves.views.sets import fitting_view_maps, given_views
from fdepth_dask.engine.interface import Arrays, Effort, Engine, Selection
from fdepth_dask.errors import notify
from fdepth_dask.methods.beside import SHARES_FROM, appended, covariate_shares, covariate_widths
from fdepth_dask.methods.kernel.held_out import FOLDS
from fdepth_dask.methods.kernel.multiview import comparing_effort, fitting_effort
from fdepth_dask.methods.regression.ensemble import Ensemble
from fdepth_dask.methods.regression.refit import ROWS_AT_ONCE, Shortlisted, joined
from fdepth_dask.methods.regression.regressor import Examples, Regressor, folds_of
from fdepth_dask.methods.regression.search import GROSS, WIDTHS, search, sets_the_scale, without_rare_kinds
from fdepth_dask.numerics.arrays import Bools, Floats, Ints
from fdepth_dask.support.parameters import parameter, require_count

DEFAULT_VIEWS = (
    *("raw", "smooth", "derivative", "derivative2", "difference"),
    # These undo the scatter that scales and shifts a spectrum.
    *("standardised", "standardised+derivative", "derivative+standardised", "derivative2+standardised"),
    # These see what happens in a curve, and not exactly when.
    *("spectrum", "sorted", "derivative+sorted", "sixteenths"),
)
# So many curves choose the views and kernels.
SEARCHED_ON = 600
# So many of the best members are fitted again to a larger collection.
_SHORTLIST = 4
# So many curves choose the penalty of a fit on landmarks.
_JUDGED_ON = 2000
# In a large collection, only this share of the curves can be found gross, and then only one whose squared
# residual is the second share of all the others' together.
_MOST_GROSS = 0.005
_GROSS_SHARE = 0.05
_SLOW_FROM = 4000
# The operations of an eigendecomposition, for each cube of the matrix's side.
_EIGEN_FLOPS = 12


@dataclass(frozen=True)
class MultiviewRegression(Regressor):
    """Linear and Gaussian kernel ridge regressions in many views, averaged. It needs no tuning."""

    views: tuple[Any, ...] | None = parameter(None, "The views to look in. The default is a broad set.")
    landmarks: int | None = parameter(None, "Trains in linear time; 1024 is a good start.")

    def __post_init__(self) -> None:
        object.__setattr__(self, "views", given_views(self.views))
        if self.landmarks is not None:
            require_count("landmarks", self.landmarks, 2)

    def check(self, space: Space) -> None:
        self.view_maps(space)

    def view_maps(self, space: Space) -> tuple[ViewMap, ...]:
        """Its views of curves in this space."""
        return tuple(fitting_view_maps(self.views, DEFAULT_VIEWS, space))

    def fit(self, examples: Examples) -> Arrays:
        """The arrays of an `Ensemble`, its `importances` (view, channel), and the curves `set_aside`."""
        engine, widths = examples.engine, covariate_widths(examples.curves)
        examples = replace(examples, curves=appended(examples.curves))
        fitted = self._fit(examples)
        if not widths:
            return fitted
        view_maps = self.view_maps(engine.space)
        some = examples.curves.take(examples.drawn("covariate shares", SHARES_FROM))
        effort = fitting_effort("covariate-shares", view_maps, engine.space, SHARES_FROM)
        return engine.at_once(effort, _with_covariate_shares, [some], view_maps, fitted, widths)

    def _fit(self, examples: Examples) -> Arrays:
        engine = examples.engine
        space = examples.engine.space
        view_maps = self.view_maps(space)
        searched = examples.drawn("regression-search", SEARCHED_ON)
        sample = examples.take(searched)
        effort = _search_effort(view_maps, space, len(sample))
        pilot = engine.at_once(
            effort, _search, [sample.curves], sample.target, sample.groups, view_maps, space
        )
        is_exact = self.landmarks is None or self.landmarks >= len(examples)
        if is_exact and len(sample) == len(examples):
            return pilot
        if is_exact and len(examples) > _SLOW_FROM:
            notify(
                "multiview is cubic in its training curves. With `landmarks`, such as 1024, it is linear.",
                "multiview is cubic",
            )
        set_aside = self._bad_curves(examples, pilot, searched)
        good = examples.take(np.flatnonzero(~set_aside))
        level = float(good.target.mean())
        ranks = np.flatnonzero(engine.known(pilot["shortlisted"], _SHORTLIST)).tolist()
        refits = [self._refit(good, Shortlisted(rank, view_maps, level), pilot, is_exact) for rank in ranks]
        effort = Effort("regression-join", flops=0, elements=0)
        return engine.at_once(effort, _join, [], pilot, view_maps, space, level, set_aside, *refits)

    def set_aside(self, examples: Examples, fitted: Arrays) -> Bools:
        marks: Bools = examples.engine.known(fitted["set_aside"], len(examples)) == 1
        return marks

    def _bad_curves(self, examples: Examples, pilot: Arrays, searched: Ints) -> Bools:
        """Those that the search set aside, and any other whose residual would rule the fit."""
        engine = examples.engine
        residuals = examples.target - self.predict(engine, pilot, examples.curves)
        residuals[searched] = engine.known(pilot["residuals"], len(searched))
        squares = np.square(residuals)
        ordered = np.sort(squares[sets_the_scale(examples.target)])
        ordinary = ordered[: max(1, int((1 - _MOST_GROSS) * len(ordered)))]
        is_gross = squares > max(_GROSS_SHARE * ordinary.sum(), GROSS**2 * ordinary.mean(), ordinary[-1])
        is_gross[searched] |= engine.known(pilot["set_aside"], len(searched)) == 1
        return without_rare_kinds(is_gross, residuals, examples.target)

    def _refit(self, examples: Examples, member: Shortlisted, pilot: Arrays, is_exact: bool) -> Arrays:
        engine = examples.engine
        space = examples.engine.space
        size = min(self.landmarks or len(examples), len(examples))
        each = comparing_effort("", member.view_maps[:1], space, size)

        def decomposing(name: str, matrices: int = 1) -> Effort:
            flops = size * each.flops + matrices * _EIGEN_FLOPS * size**3
            memory = each.memory + 8 * (5 + matrices) * size**2
            return Effort(name, flops=flops, elements=size * each.elements, memory=memory)

        if is_exact:
            arguments = (examples.target, examples.groups, pilot)
            return engine.at_once(
                decomposing("regression-fit"), member.fit_exactly, [examples.curves], *arguments
            )
        landmarks = examples.curves.take(examples.drawn("regression-landmarks", size))
        basis = engine.at_once(decomposing("regression-basis"), member.basis, [landmarks], pilot)

        # Subjects are left out by whole folds, as only the sums over a fold are kept.
        folds = 1 if examples.groups is None else FOLDS
        fold_of = folds_of(examples.groups, len(examples), folds, space.random("regression-penalty"))
        target_and_fold = np.column_stack([examples.target, fold_of])
        adding = Effort(
            "regression-moments",
            flops=each.flops + 3 * size**2,
            elements=each.elements,
            memory=each.memory + 8 * size * (3 * folds * size + 4 * ROWS_AT_ONCE),
        )
        sums = engine.add_up(adding, member.moments, examples.curves, target_and_fold, folds, pilot, basis)
        judged = examples.drawn("regression-judges", _JUDGED_ON)
        return engine.at_once(
            decomposing("regression-solve", matrices=2 * folds),
            member.solve,
            [examples.curves.take(judged)],
            *(target_and_fold[judged], sums, pilot, basis),
        )

    def predict(self, engine: Engine[Any], fitted: Arrays, queries: Selection) -> Floats:
        view_maps = self.view_maps(engine.space)
        effort = comparing_effort(
            "regression-predict", view_maps, engine.space, self.landmarks or SEARCHED_ON
        )
        return engine.for_each(effort, _predict, appended(queries), 1, view_maps, fitted)[:, 0]


def _search_effort(view_maps: Sequence[ViewMap], space: Space, size: int) -> Effort:
    each = comparing_effort("", view_maps, space, size)
    kernels = len(view_maps) * (1 + len(WIDTHS))
    return Effort(
        "regression-search",
        flops=2 * size * each.flops + kernels * _EIGEN_FLOPS * size**3,
        elements=size * each.elements + kernels * 60 * size**2,
        memory=each.memory + 8 * 8 * size**2,
    )


def _described(ensemble: Ensemble, view_maps: Sequence[ViewMap], space: Space) -> dict[str, Floats]:
    return ensemble.arrays() | {"importances": ensemble.importances(len(view_maps), space.channels)}


def _search(
    values: Floats, target: Floats, groups: Ints | None, view_maps: Sequence[ViewMap], space: Space
) -> Arrays:
    found = search(values, target, groups, view_maps, space)
    return _described(found.ensemble, view_maps, space) | {
        "residuals": found.residuals,
        "set_aside": found.set_aside,
        "shortlisted": np.arange(_SHORTLIST) < len(found.ensemble.members),
    }


def _join(
    pilot: Arrays, view_maps: Sequence[ViewMap], space: Space, level: float, set_aside: Bools, *refits: Arrays
) -> Arrays:
    return _described(joined(pilot, view_maps, level, *refits), view_maps, space) | {"set_aside": set_aside}


def _with_covariate_shares(
    values: Floats, view_maps: Sequence[ViewMap], fitted: Arrays, widths: Sequence[int]
) -> Arrays:
    shares = covariate_shares(Ensemble.from_arrays(fitted, view_maps), values, widths)
    return {**fitted, "covariate_shares": shares, "importances": (1 - shares.sum()) * fitted["importances"]}


def _predict(values: Floats, view_maps: Sequence[ViewMap], fitted: Arrays) -> Floats:
    return Ensemble.from_arrays(fitted, view_maps)(values)[:, None]
