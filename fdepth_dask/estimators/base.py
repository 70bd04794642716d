"""What the estimators share: taking curves in, and turning their parameters into depths and methods."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, is_classifier, is_regressor
from sklearn.utils import check_array, check_consistent_length, column_or_1d
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from fdepth_dask.api.gap_inputs import Argument, accepts_gaps, with_gap_model
from fdepth_dask.api.inputs import CurvesLike
from fdepth_dask.curves.channels import note_dominant_channel
from fdepth_dask.curves.views import View
from fdepth_dask.engine.blockwise import in_process
from fdepth_dask.engine.reading import Reading
from fdepth_dask.engine.rows import ArrayRows, Rows
from fdepth_dask.errors import InputError
from fdepth_dask.io.intake import GivenCurves, grid_of, matched, take_in
from fdepth_dask.methods.classifiers.training import Training
from fdepth_dask.methods.depths import depth_table, make_depth
from fdepth_dask.methods.depths.bandwidth import Bandwidth
from fdepth_dask.methods.depths.families import Depth
from fdepth_dask.methods.gaps.filling import Filling
from fdepth_dask.support.parameters import parameter_names, require_count

# The attributes by which containers are known that carry more than their numbers.
_MARKS = ("grid", "grid_points", "dims", "columns", "column_names", "mask", "chunks", "start_indices")


class CurveEstimator(BaseEstimator):  # type: ignore[misc]
    """An estimator of curves. It remembers their form, and what it has learnt of gaps, for those to come."""

    _reading: Reading
    missing: str = "error"
    # What notes call the new curves. `predict` gives the name of their file.
    _input_name = "X"

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.missing == "reconstruct"
        return tags

    def _given(self, X: CurvesLike, fitting: bool) -> GivenCurves:
        """scikit-learn checks plain input first, in the words that its users know."""
        is_plain = not any(hasattr(X, mark) for mark in _MARKS)
        if is_plain:
            X = check_array(
                X,
                dtype=np.float64,
                allow_nd=True,
                ensure_all_finite="allow-nan",
                estimator=self,
                input_name="X",
            )
        given = take_in(X, "X", self.channel_axis, grid=self.grid if fitting else self._reading.grid)
        width = given.form.points * given.form.channel_count
        if fitting:
            self._remember_features(X, width)
            return given
        is_plain_matrix = is_plain and given.form.channel_count == self._reading.form.channel_count == 1
        if not is_plain_matrix:
            given = matched(given, self._reading.form, "X", "the training set")
        if width != self.n_features_in_:
            raise InputError(
                f"X has {width} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input."
            )
        return given

    def _remember_features(self, X: CurvesLike, width: int) -> None:
        """Keep `n_features_in_`, and the names of a frame's columns."""
        names = getattr(X, "columns", ())
        is_named = hasattr(X, "iloc") and len(names) == width and all(isinstance(name, str) for name in names)
        validate_data(self, X if is_named else np.empty((0, width)), skip_check_array=True)

    @property
    def _filling(self) -> Filling:
        return "estimates" if is_classifier(self) or is_regressor(self) else "draws"

    def _fit_rows(self, X: CurvesLike) -> Rows:
        """The training curves, whole. They are a copy, so that the model does not change with the array."""
        given = self._given(X, fitting=True)
        self.grid_ = grid_of(given.form, self.grid)
        self.channels_ = given.form.channels
        form = given.form if given.form.grid is not None else replace(given.form, grid=self.grid_)
        reading = Reading(form, self.grid_, View.of(self.view), self.quadrature)
        asked = accepts_gaps(self.missing)
        curves = Argument.of(given, "X", reading, asked)
        if asked or curves.has_gaps:
            require_count("seed", self.seed, 0)
            reading = with_gap_model(reading, curves, self.seed, needed=curves.has_open_gaps)
        self._reading = reading
        return ArrayRows(curves.filled(reading, self._filling, self.seed).read().copy())

    def _queries(self, X: CurvesLike) -> Rows:
        """New curves, whole. They may have gaps if the model has learnt to fill them."""
        check_is_fitted(self, "_reading")
        reading = self._reading
        given = self._given(X, fitting=False)
        curves = Argument.of(given, self._input_name, reading, gaps=reading.gap_model is not None)
        return curves.filled(reading, self._filling, self.seed)

    def _restore(self, reading: Reading) -> None:
        """Take over the reading of a saved model."""
        self._reading = reading
        if reading.gap_model is not None:
            self.missing = "reconstruct"
        self.grid_ = reading.grid
        self.channels_ = reading.form.channels
        self.n_features_in_ = reading.form.points * reading.form.channel_count


class DepthEstimator(CurveEstimator):
    """An estimator with a depth, and a sample for each class."""

    def _parameters_for(self, table: Mapping[str, type], name: str) -> dict[str, Any]:
        """Those that it takes. The rest are ignored, so that one search can range over depths and methods."""
        if name not in table:
            return {}
        given = self.get_params(deep=False) | dict(self.parameters or {})
        return {key: given[key] for key in parameter_names(table[name]) if given.get(key) is not None}

    def _check_parameters(self, *owners: object) -> None:
        known = [name for owner in owners if owner is not None for name in parameter_names(owner)]
        unknown = [key for key in self.parameters or {} if key not in known]
        if unknown:
            raise InputError(
                f"`parameters` has '{unknown[0]}', which neither the depth nor the method takes. Remove it."
            )

    def _candidates(self, default_percentiles: Sequence[float] | None) -> tuple[Depth, ...]:
        """The depth, once for each percentile to choose from."""
        parameters = self._parameters_for(depth_table(self.depth), self.depth)
        default = None if "bandwidth" in parameters else default_percentiles
        percentile: Any = parameters.get("percentile", default)
        if np.ndim(percentile) == 0:
            return (make_depth(self.depth, **parameters),)
        if not len(percentile):
            raise InputError("percentile is an empty list. Give a number, or several.")
        return tuple(make_depth(self.depth, **parameters | {"percentile": one}) for one in percentile)

    def _train(
        self,
        X: CurvesLike,
        y: ArrayLike | None,
        groups: ArrayLike | None,
        fewest: int,
        compares_channels: bool,
    ) -> Training:
        rows = self._fit_rows(X)
        if y is None and self.__sklearn_tags__().target_tags.required:
            raise InputError(f"{type(self).__name__} requires y to be passed, but the target y is None.")
        names = np.zeros(len(rows), dtype=int) if y is None else _labels(y, len(rows))
        self.classes_, labels = np.unique(names, return_inverse=True)
        counts = np.bincount(labels)
        if counts.min() < fewest:
            raise InputError(
                f"class {self.classes_.tolist()[counts.argmin()]!r} has {counts.min()} sample(s), and "
                f"{fewest} curves are needed. Add curves, or leave the class out."
            )
        if groups is not None:
            check_consistent_length(labels, groups)
        engine = in_process(self._reading.space(self.seed, self.channel_weights))
        if compares_channels and self.channel_weights is None and engine.space.channels > 1:
            note_dominant_channel(engine.space, engine.variances(rows), self._reading.channels)
        subjects = None if groups is None else np.unique(np.asarray(groups), return_inverse=True)[1]
        return Training(engine.balanced_on(rows), rows, labels, subjects)

    def _keep_bandwidths(self, training: Training, depth: Depth | None) -> None:
        self.percentile_ = None
        self.bandwidths_ = None
        if isinstance(depth, Bandwidth):
            self.percentile_ = depth.percentile
            self.bandwidths_ = np.array(
                [sample.sigmas([depth])[0] for sample in training.classes], dtype=np.float64
            )


def _labels(y: ArrayLike, count: int) -> NDArray[Any]:
    labels: NDArray[Any] = check_array(
        column_or_1d(y, warn=True), ensure_2d=False, dtype=None, input_name="y"
    )
    check_consistent_length(np.empty(count), labels)
    check_classification_targets(labels)
    return labels
