"""The classifier."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import partial, wraps
from types import MethodType
from typing import Any, Self, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClassifierMixin
from sklearn.utils.metaestimators import available_if

from fdepth_dask.api.docstrings import documented
from fdepth_dask.api.inputs import CurvesLike
from fdepth_dask.curves.channels import ChannelWeights
from fdepth_dask.curves.metrics import MetricLike
from fdepth_dask.curves.views import ViewLike
from fdepth_dask.errors import InputError, notify
from fdepth_dask.estimators.base import SavableEstimator
from fdepth_dask.estimators.with_depths import DepthEstimator, classes_of
from fdepth_dask.methods.classifiers import METHODS
from fdepth_dask.methods.classifiers.choosing import (
    DEFAULT_FOLDS,
    PAPER_PERCENTILES,
    Classifier,
    Verdict,
)
from fdepth_dask.methods.classifiers.fitted import FittedClassifiers
from fdepth_dask.methods.classifiers.weighting import (
    checked_weights,
    note_groups_like_weights,
    repeated_positions,
)
from fdepth_dask.methods.depths import require_central
from fdepth_dask.methods.depths.families import Depth
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.support.parameters import build, require_count
from fdepth_dask.support.pickling import pickled_as_part_of

_METHODS = {name: method for name, method in METHODS.items() if method.can_be_saved}


Function = TypeVar("Function", bound=Callable[..., Any])


def _has_trait(classifier: "DepthClassifier", trait: str) -> bool:
    """Whether its method declares the trait. An unknown method has none, and `fit` refuses it."""
    is_known = isinstance(classifier.method, str) and classifier.method in _METHODS
    return is_known and bool(getattr(_METHODS[classifier.method], trait))


class _WeightsIfTaken:
    """Wraps `fit`, so that its signature shows `sample_weight` only where the method takes any weights.

    scikit-learn's ensembles and calibrators read the signature. They would hand fractions to a method that
    can only count copies of curves, where otherwise they draw the curves themselves.
    """

    def __init__(self, fit: Callable[..., Any]) -> None:
        @wraps(fit)
        def hiding_weights(*arguments: Any, **named: Any) -> Any:
            return fit(*arguments, **named)

        signature = inspect.signature(fit)
        shown = [parameter for name, parameter in signature.parameters.items() if name != "sample_weight"]
        vars(hiding_weights)["__signature__"] = signature.replace(parameters=shown)
        self._fit = fit
        self._hiding_weights = hiding_weights

    def __get__(self, classifier: "DepthClassifier | None", owner: type) -> Callable[..., Any]:
        if classifier is None:
            return self._fit
        takes_weights = _has_trait(classifier, "takes_weights")
        return MethodType(self._fit if takes_weights else self._hiding_weights, classifier)


def _weights_if_taken(fit: Function) -> Function:
    return cast(Function, _WeightsIfTaken(fit))


@pickled_as_part_of("fdepth_dask.estimators")
@documented
class DepthClassifier(
    ClassifierMixin,  # type: ignore[misc]
    DepthEstimator[FittedClassifiers],
    SavableEstimator[FittedClassifiers],
):
    """Classifies curves. Start with `DepthClassifier("multiview")`, which errs least and needs no tuning.

    `None` is a parameter's default. Those that do not apply to the method and depth are ignored.

    Parameters
    ----------
    method : {"wmd", "multiview", "dtm", "wad", "ddg", "knn"}
        On most real data "multiview" errs far less than the default, which is the paper's best.
    depth : str
        Any depth of `fd.depth` but "mei". "multiview" and "knn" use none.
    percentile : float or list of float, optional
        Of the distances, for the bandwidth. Cross-validation chooses from a list, which is KFSD's default.
    bandwidth, rank, projections, aggregate : optional
        Parameters of the depth.
    alpha, ties, k, classifier : optional
        Parameters of "dtm", "wmd", "knn" and "ddg".
    folds : int
        Of the cross-validation that chooses the percentile.
    {grid}
    {seed}
    landmarks : int, optional
        So many curves stand in for the training set, which makes "multiview", HMD, FSD and KFSD linear in it.
    views : list of str, optional
        Those that "multiview" looks in.
    priors : {"sample", "equal"}, optional
        With "equal", a small class counts as much as a large one.
    {view}
    parameters : mapping, optional
        Any further parameters, such as those of a depth of your own.
    {missing}
    metric : str or mapping, optional
        The distance of "knn", "wad", HMD and KFSD, such as "elastic". See `fd.pairwise_distances`.
    covariates : list of str, optional
        The names of those that count beside the curve, for "multiview". X is then `Curves` that carry them.

    Attributes
    ----------
    classes_ : array
        The labels, in sorted order.
    grid_, channels_
        Those of the training curves.
    percentile_, bandwidths_
        For HMD and KFSD: the chosen percentile, and each class's bandwidth.
    importances_ : DataFrame
        For "multiview": the share that each view (row) and channel (column) has in the model.
    covariate_importances_ : Series
        The share of each covariate. With `importances_`, they add up to 1.

    Examples
    --------
    >>> from fdepth_dask.estimators import DepthClassifier
    >>> growth = fd.load_dataset("growth")
    >>> model = DepthClassifier("multiview").fit(growth[::2], growth.labels[::2])
    >>> bool(model.score(growth[1::2], growth.labels[1::2]) > 0.85)
    True
    """

    _subject = FittedClassifiers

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
        grid: ArrayLike | None = None,
        quadrature: str = "trapezoid",
        seed: int = 0,
        landmarks: int | None = None,
        views: Sequence[ViewLike] | None = None,
        priors: str | None = None,
        view: ViewLike | None = None,
        channel_axis: int | None = None,
        channel_weights: ChannelWeights = None,
        parameters: Mapping[str, Any] | None = None,
        missing: str = "error",
        metric: MetricLike | None = None,
        covariates: Sequence[str] | None = None,
    ) -> None:
        self.method = method
        self.depth = depth
        self.percentile = percentile
        self.bandwidth = bandwidth
        self.rank = rank
        self.projections = projections
        self.aggregate = aggregate
        self.alpha = alpha
        self.ties = ties
        self.k = k
        self.classifier = classifier
        self.folds = folds
        self.grid = grid
        self.quadrature = quadrature
        self.seed = seed
        self.landmarks = landmarks
        self.views = views
        self.priors = priors
        self.view = view
        self.channel_axis = channel_axis
        self.channel_weights = channel_weights
        self.parameters = parameters
        self.missing = missing
        self.metric = metric
        self.covariates = covariates

    @_weights_if_taken
    @documented
    def fit(
        self,
        X: CurvesLike,
        y: ArrayLike,
        groups: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> Self:
        """Learn the classes from labelled curves.

        Parameters
        ----------
        {X}
        y : array of shape (curve,)
            Their classes.
        groups : array of shape (curve,), optional
            Each curve's subject, which no fold of the training then divides. `Curves` bring their own.
        sample_weight : array of shape (curve,), optional
            How many curves each counts as. "multiview" takes any weights, and the others whole numbers.

        Returns
        -------
        self
        """
        method = build("method", _METHODS, self.method, self._parameters_for(_METHODS, self.method))
        require_count("folds", self.folds, 2)
        candidates: tuple[Depth, ...] = ()
        if method.uses_depth:
            candidates = self._candidates(PAPER_PERCENTILES if self.depth == "kfsd" else None)
        self._check_parameters(method, *(require_central(depth, self.depth) for depth in candidates))
        if self.covariates is not None and not method.takes_covariates:
            notify(f"Only multiview takes covariates, so {self.method} sees the curves alone.")
        if groups is not None:
            note_groups_like_weights(np.asarray(groups))
        chosen, raw = self._raw_training(X, groups)
        labels, weights = self._labels(y, len(raw)), None
        if sample_weight is not None:
            weights = checked_weights(sample_weight, len(raw))
            # A method that takes no weights gets as many copies of each curve as its weight says.
            kept = (
                np.flatnonzero(weights) if method.takes_weights else repeated_positions(weights, self.method)
            )
            raw, labels, weights = (
                raw.take(kept),
                labels[kept],
                weights[kept] if method.takes_weights else None,
            )
        classes, codes = classes_of(labels, method.fewest_in_class())
        if len(raw) < method.fewest_in_all():
            raise InputError(f"there are only {len(raw)} sample(s). Add curves, or lower k.")
        name = f"{self.method}+{self.depth}" if candidates else self.method
        classifiers = {name: Classifier(method, candidates, self.folds)}
        fitted = FittedClassifiers.fit(
            *self._prepared(chosen, raw, codes), classes, codes, classifiers, weights
        )
        if not method.needs_curves:
            fitted.learn_all()
        return self._adopt(fitted)

    def _adopt(self, fitted: FittedClassifiers) -> Self:
        ((method, depth),) = fitted.chosen.values()
        self.classes_ = fitted.classes
        self._keep_bandwidths(fitted.training, depth)
        for name in ("importances_", "covariate_importances_"):
            if hasattr(self, name):
                delattr(self, name)
        if method.weighs_views:
            import pandas

            views = pandas.Index(method.view_names(fitted.engine.space), name="view")
            shares = method.importances(fitted.training)
            self.importances_ = pandas.DataFrame(shares, views, fitted.preprocessing.channels)
            names = list(fitted.preprocessing.covariates)
            self.covariate_importances_ = pandas.Series(method.covariate_shares(fitted.training), names)
        return super()._adopt(fitted)

    def _verdict(self, X: CurvesLike) -> Verdict:
        return self._model.verdicts(self._queries(X))[0]

    @documented
    def predict(self, X: CurvesLike) -> NDArray[Any]:
        """The class of each curve.

        Parameters
        ----------
        {X}

        Returns
        -------
        array of shape (curve,)
        """
        predicted = self._verdict(X).predicted
        classes: NDArray[Any] = self.classes_[predicted]
        return classes

    @documented
    def decision_function(self, X: CurvesLike) -> Floats:
        """A score for each class: its depth, its negated distance, its votes or its log-probability.

        Parameters
        ----------
        {X}

        Returns
        -------
        array of shape (curve, class)
            With two classes, of the shape (curve,): the second's score less the first's.
        """
        scores = self._verdict(X).scores
        return scores[:, 1] - scores[:, 0] if scores.shape[1] == 2 else scores

    @available_if(partial(_has_trait, trait="gives_probabilities"))  # type: ignore[untyped-decorator]
    @documented
    def predict_proba(self, X: CurvesLike) -> Floats:
        """The probability of each class, for "multiview", "ddg" and "knn".

        Parameters
        ----------
        {X}

        Returns
        -------
        array of shape (curve, class)
        """
        probabilities = self._verdict(X).probabilities
        assert probabilities is not None
        return probabilities
