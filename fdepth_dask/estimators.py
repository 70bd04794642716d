"""scikit-learn estimators. They take arrays, data frames, xarray and scikit-fda's `FDataGrid`."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

try:
    from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
    from sklearn.utils.multiclass import check_classification_targets
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        'The estimators need scikit-learn: `pip install scikit-learn`, or `pip install ".[sklearn]"` in the '
        "fdepth-dask checkout."
    ) from error

from fdepth_dask.blockwise.engine import BlockEngine
from fdepth_dask.blockwise.sizing import Context, Sizing
from fdepth_dask.core.arrays import Floats
from fdepth_dask.core.bandwidth import Bandwidth
from fdepth_dask.core.classification import DEFAULT_FOLDS, PAPER_PERCENTILES, Classifier, choose, predict
from fdepth_dask.core.depths import DEPTHS, make_depth
from fdepth_dask.core.depths.families import Depth
from fdepth_dask.core.methods import METHODS, make_method
from fdepth_dask.core.methods.ddg import training_depths
from fdepth_dask.core.methods.training import Training
from fdepth_dask.core.parameters import parameter_names, require_count
from fdepth_dask.core.space import Space
from fdepth_dask.data.grids import same_grid
from fdepth_dask.data.intake import take_in
from fdepth_dask.errors import InputError
from fdepth_dask.inputs import Given
from fdepth_dask.runners.threads import ThreadRunner

__all__ = ["DepthClassifier", "DepthTransformer"]


def unwrap(X: Any, name: str) -> tuple[Any, Floats | None]:
    """scikit-learn has its own words for what is wrong with a plain array."""
    if not any(hasattr(X, mark) for mark in ("grid", "grid_points", "dims", "columns")):
        return X, None
    held = take_in(X, name)
    return held.values, held.form.grid


class _DepthEstimator(BaseEstimator):  # type: ignore[misc]
    def _parameters_for(self, table: dict[str, Any], name: str) -> dict[str, Any]:
        """Those that it takes. The rest are ignored, so that one search can range over depths and methods."""
        names = parameter_names(table[name]) if name in table else []
        return {key: value for key in names if (value := getattr(self, key)) is not None}

    def _candidates(self, default_percentiles: Sequence[float] | None) -> tuple[Depth, ...]:
        parameters = self._parameters_for(DEPTHS, self.depth)
        percentile: Any = parameters.get(
            "percentile", None if "bandwidth" in parameters else default_percentiles
        )
        if np.ndim(percentile) == 0:
            return (make_depth(self.depth, **parameters),)
        if not len(percentile):
            raise InputError("percentile is an empty list. Give a number, or several.")
        return tuple(make_depth(self.depth, **parameters | {"percentile": one}) for one in percentile)

    def _train(self, X: Any, y: Any, fewest: int) -> Training:
        values, carried = unwrap(X, "X")
        table = X if hasattr(X, "columns") else values
        if y is None and not self.__sklearn_tags__().target_tags.required:
            values, y = validate_data(self, table, dtype=np.float64, copy=True), None
        else:
            values, y = validate_data(self, table, y, dtype=np.float64, copy=True)
            check_classification_targets(y)
        self.classes_, labels = np.unique(
            np.zeros(len(values), dtype=int) if y is None else y, return_inverse=True
        )
        if (counts := np.bincount(labels)).min() < fewest:
            raise InputError(
                f"class {self.classes_.tolist()[counts.argmin()]!r} has {counts.min()} sample(s), and "
                f"{fewest} curves are needed. Add curves, or leave the class out."
            )
        require_count("seed", self.seed, 0)
        given = Given(
            values, None, carried if self.grid is None else self.grid, self.quadrature, None, None, None
        )
        self.grid_, self._carried_grid = given.reading.grid, carried
        self._space = Space.on(given.space.grid, self.quadrature, self.seed)
        context = Context(ThreadRunner(), Sizing.in_process(), self._space)
        return Training(BlockEngine(context), given.curves, labels)

    def _queries(self, X: Any) -> Any:
        check_is_fitted(self, "_training")
        values, carried = unwrap(X, "X")
        values = validate_data(self, X if hasattr(X, "columns") else values, dtype=np.float64, reset=False)
        fitted = self.grid_ if self._carried_grid is None else self._carried_grid
        if carried is not None and not same_grid(carried, fitted):
            raise InputError("X is on another grid than the training curves. Resample it onto `grid_`.")
        return Given(values, None, self.grid_, self.quadrature, None, None, None).curves

    def _keep(self, training: Training, depth: Depth | None) -> None:
        self.percentile_ = depth.percentile if isinstance(depth, Bandwidth) else None
        self.bandwidths_ = None
        if isinstance(depth, Bandwidth):
            samples: list[Any] = training.classes
            self.bandwidths_ = np.array([sample.sigmas([depth])[0] for sample in samples], dtype=np.float64)
        self._training = training


class DepthClassifier(ClassifierMixin, _DepthEstimator):  # type: ignore[misc]
    """Classifies curves, one in each row of X, by `method` (dtm, wad, wmd, ddg or knn) with `depth`.

    The other parameters are those of the depths and methods; `None` is their default, and those that do not
    apply are ignored. Among a list of percentiles, which is KFSD's default, `folds`-fold cross-validation
    chooses. `grid` defaults to the one that X carries, else to 0, 1, 2, ...

    Fitting sets `classes_`, `grid_`, and for HMD and KFSD `percentile_` and `bandwidths_` (by class).
    """

    def __init__(
        self,
        method: str = "wmd",
        depth: str = "kfsd",
        *,
        percentile: float | Sequence[float] | None = None,
        bandwidth: float | None = None,
        rank: int | None = None,
        projections: int | None = None,
        aggregate: str | None = None,
        alpha: float | None = None,
        ties: str | None = None,
        k: int | None = None,
        classifier: str | None = None,
        folds: int = DEFAULT_FOLDS,
        grid: Any = None,
        quadrature: str = "trapezoid",
        seed: int = 0,
    ) -> None:
        self.method, self.depth = method, depth
        self.percentile, self.bandwidth, self.rank = percentile, bandwidth, rank
        self.projections, self.aggregate = projections, aggregate
        self.alpha, self.ties, self.k, self.classifier = alpha, ties, k, classifier
        self.folds, self.grid, self.quadrature, self.seed = folds, grid, quadrature, seed

    def fit(self, X: Any, y: Any) -> Self:
        method = make_method(self.method, **self._parameters_for(METHODS, self.method))
        require_count("folds", self.folds, 2)
        candidates = (
            self._candidates(PAPER_PERCENTILES if self.depth == "kfsd" else None) if method.uses_depth else ()
        )
        training = self._train(X, y, method.fewest_in_class())
        if len(training.labels) < method.fewest_in_all():
            raise InputError(f"there are {len(training.labels)} sample(s), fewer than k. Lower k.")
        (choice,) = choose(training, [Classifier(method, candidates, self.folds)], self._space)
        self._classifier = Classifier(method, candidates[choice : choice + 1])
        self._keep(training, candidates[choice] if candidates else None)
        return self

    def predict(self, X: Any) -> Any:
        queries = self._queries(X)
        return self.classes_[predict(self._training, [self._classifier], [0], queries)[0]]


class DepthTransformer(TransformerMixin, _DepthEstimator):  # type: ignore[misc]
    """Turns each curve into its depths in the training classes, one column for each; without y, one column.

    A training curve is deeper in its own class merely by being a member. With `leave_out`, `fit_transform`
    scores it among the others, which is what a classifier later in a pipeline should learn from. The other
    parameters and the fitted attributes are those of `DepthClassifier`.
    """

    def __init__(
        self,
        depth: str = "kfsd",
        *,
        percentile: float | None = None,
        bandwidth: float | None = None,
        rank: int | None = None,
        projections: int | None = None,
        aggregate: str | None = None,
        leave_out: bool = False,
        grid: Any = None,
        quadrature: str = "trapezoid",
        seed: int = 0,
    ) -> None:
        self.depth, self.percentile, self.bandwidth, self.rank = depth, percentile, bandwidth, rank
        self.projections, self.aggregate, self.leave_out = projections, aggregate, leave_out
        self.grid, self.quadrature, self.seed = grid, quadrature, seed

    def fit(self, X: Any, y: Any = None) -> Self:
        self._depth = make_depth(self.depth, **self._parameters_for(DEPTHS, self.depth))
        self._keep(self._train(X, y, 2 + self.leave_out), self._depth)
        return self

    def transform(self, X: Any) -> Floats:
        queries = self._queries(X)
        depths: Floats = self._training.by_class(lambda sample: sample.depths([self._depth], queries))[0].T
        return depths

    def fit_transform(self, X: Any, y: Any = None) -> Floats:
        self.fit(X, y)
        return training_depths(self._training, [self._depth])[0, :].T if self.leave_out else self.transform(X)

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        check_is_fitted(self, "_training")
        return np.array([f"{self.depth}_{label}" for label in self.classes_], dtype=object)
