"""What the estimators share: taking curves in, and being pickled and saved as their fitted object."""

from dataclasses import replace
from typing import Any, ClassVar, Generic, Self, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils import check_array
from sklearn.utils.validation import check_is_fitted, validate_data

from fdepth_dask.api.curve_sets import CurvesLike, accepts_gaps, described, raw_curves
from fdepth_dask.api.docstrings import documented
from fdepth_dask.curves.views import View
from fdepth_dask.engine.blockwise import BlockEngine, in_process
from fdepth_dask.engine.rows import ArrayRows
from fdepth_dask.errors import InputError
from fdepth_dask.io.intake import GivenCurves, grid_of, matched, take_in
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.depths import DEPTHS, is_built_in, register_depth
from fdepth_dask.methods.fitted import Fitted, restored
from fdepth_dask.methods.gaps.filling import drawn_gaps_of
from fdepth_dask.methods.preprocessing import Preprocessing
from fdepth_dask.methods.saved_models import SavedModel, write_model
from fdepth_dask.numerics.arrays import Ints
from fdepth_dask.support.places import PlaceLike, place_of

# The attributes by which containers are known that carry more than their numbers.
_MARKS = ("grid", "grid_points", "dims", "columns", "column_names", "mask", "chunks", "start_indices")

Subject = TypeVar("Subject", bound=Fitted)


class CurveEstimator(BaseEstimator, Generic[Subject]):  # type: ignore[misc]
    """scikit-learn's face of a fitted object."""

    _subject: ClassVar[type[Fitted]]
    _fitted: Subject
    # A pickle of an earlier release may lack these.
    missing = "error"
    channel_weights: Any = None
    covariates: Any = None

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.missing == "reconstruct"
        return tags

    @property
    def _model(self) -> Subject:
        """The fitted object. It raises scikit-learn's NotFittedError before `fit`."""
        check_is_fitted(self, "_fitted")
        return self._fitted

    def _adopt(self, fitted: Subject) -> Self:
        """Take on a fitted object, with the public attributes that describe it."""
        form = fitted.preprocessing.form
        self._fitted = fitted
        self.grid_ = fitted.preprocessing.grid
        self.channels_ = form.channels
        self.n_features_in_ = form.points * form.channel_count
        return self

    def _taken_in(self, X: CurvesLike, grid: ArrayLike | None) -> GivenCurves:
        """scikit-learn checks plain input first, in the words that its users know."""
        if _is_plain(X):
            finite = "allow-nan"
            X = check_array(
                X, dtype=np.float64, allow_nd=True, ensure_all_finite=finite, estimator=self, input_name="X"
            )
        return take_in(X, "X", self.channel_axis, grid=grid)

    def _raw_training(self, X: CurvesLike, groups: ArrayLike | None) -> tuple[Preprocessing, CurveSet]:
        """The preprocessing to fit, and a copy of the curves, so that the model does not change with them."""
        given = self._taken_in(X, self.grid)
        self._remember_features(X, given.form.points * given.form.channel_count)
        grid = grid_of(given.form, self.grid)
        chosen = Preprocessing(
            form=given.form if given.form.grid is not None else replace(given.form, grid=grid),
            grid=grid,
            view=View.of(self.view),
            quadrature=self.quadrature,
            seed=self.seed,
            channel_weights=self.channel_weights,
            filling=self._subject.filling,
            expects_gaps=accepts_gaps(self.missing),
            channel_axis=self.channel_axis,
            covariates=_covariate_names(self.covariates),
        )
        copied = replace(given, values=np.array(given.values[:]))
        return chosen, described(raw_curves(copied, "X", chosen.descending, chosen.expects_gaps), X, groups)

    @staticmethod
    def _prepared(
        chosen: Preprocessing, raw: CurveSet, strata: Ints | None = None
    ) -> tuple[Preprocessing, BlockEngine, CurveSet]:
        """The first arguments of a fitted object's `fit`."""
        engine = in_process(chosen.space)
        preprocessing = chosen.fit(engine, raw, strata=strata)
        curves = preprocessing.apply(raw)
        # They then go through the view only once.
        if drawn_gaps_of(curves.rows) is None and not preprocessing.covariates:
            curves = replace(curves, rows=ArrayRows(curves.rows.read()))
        return preprocessing, engine, curves

    def _remember_features(self, X: CurvesLike, width: int) -> None:
        """Keep `n_features_in_`, and the names of a frame's columns."""
        names = getattr(X, "columns", ())
        is_named = hasattr(X, "iloc") and len(names) == width and all(isinstance(name, str) for name in names)
        validate_data(self, X if is_named else np.empty((0, width)), skip_check_array=True)

    def _queries(self, X: CurvesLike) -> CurveSet:
        """New curves, as the model takes them. They may have gaps if it has learnt to fill them."""
        preprocessing = self._model.preprocessing
        given = self._taken_in(X, preprocessing.grid)
        is_plain_matrix = _is_plain(X) and given.form.channel_count == preprocessing.form.channel_count == 1
        if not is_plain_matrix:
            given = matched(given, preprocessing.form, "X", "the training set")
        width = given.form.points * given.form.channel_count
        if width != self.n_features_in_:
            raise InputError(
                f"X has {width} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input."
            )
        takes_gaps = preprocessing.gap_model is not None
        raw = raw_curves(given, "X", preprocessing.descending, takes_gaps)
        return preprocessing.apply(described(raw, X) if preprocessing.covariates else raw)

    @classmethod
    def _of(cls, fitted: Subject) -> Self:
        """The estimator of a fitted object, with the parameters that would fit it again."""
        preprocessing = fitted.preprocessing
        settings = fitted.all_settings() | {
            "grid": preprocessing.grid,
            "quadrature": preprocessing.quadrature,
            "view": None if preprocessing.view.is_raw else preprocessing.view.plain(),
            "missing": "error" if preprocessing.gap_model is None else "reconstruct",
        }
        if preprocessing.covariates:
            settings["covariates"] = list(preprocessing.covariates)
        named = {name: settings.pop(name) for name in cls._own_names(settings)}
        others = {name: value for name, value in settings.items() if value is not None}
        estimator = cls(**named, parameters=others) if others else cls(**named)
        return estimator._adopt(fitted)

    @classmethod
    def _own_names(cls, settings: dict[str, Any]) -> set[str]:
        """Those of the settings that are its arguments. The rest go into `parameters`."""
        return settings.keys() & set(cls._get_param_names())

    def __getstate__(self) -> dict[str, Any]:
        """Its parameters and its saved model, which name no internal class."""
        public = {name: value for name, value in vars(self).items() if _is_plain_attribute(name)}
        state: dict[str, Any] = {"attributes": public}
        if hasattr(self, "_fitted"):
            saved = self._fitted.saved()
            state["model"] = {"description": saved.description, "arrays": saved.all_arrays()}
            # A user's own depth must be registered wherever the pickle is opened.
            depth = public.get("depth")
            if isinstance(depth, str) and depth in DEPTHS and not is_built_in(depth):
                state["own_depth"] = (depth, DEPTHS[depth])
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "own_depth" in state:
            name, depth = state["own_depth"]
            if name not in DEPTHS or is_built_in(name):
                register_depth(name, depth)
        self.__dict__.update(state["attributes"])
        if "model" in state:
            self._fitted = cast(Subject, restored(SavedModel(**state["model"])))


class SavableEstimator(CurveEstimator[Subject]):
    """An estimator that is saved, opened by `fd.load_model` and applied by `predict`."""

    @documented
    def save(self, path: PlaceLike, overwrite: bool = False) -> None:
        """Write the fitted model as a zarr group, which `fd.load_model` opens.

        Parameters
        ----------
        {save}
        """
        write_model(place_of(path), self._model.saved(), overwrite=overwrite)


def _covariate_names(given: object) -> tuple[str, ...]:
    names = [given] if isinstance(given, str) else [] if given is None else given
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise InputError(
            "covariates must be names. Their values come with X: fd.Curves(values, covariates=table)."
        )
    return tuple(dict.fromkeys(names))


def _is_plain(X: CurvesLike) -> bool:
    return not any(hasattr(X, mark) for mark in _MARKS)


def _is_plain_attribute(name: str) -> bool:
    """Parameters, fitted attributes and scikit-learn's own settings hold none of our internal classes."""
    return not name.startswith("_") or name in ("_sklearn_output_config", "_metadata_request")
