"""The classifier."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClassifierMixin
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from fdepth_dask.api.docstrings import documented
from fdepth_dask.api.inputs import CurvesLike
from fdepth_dask.curves.channels import ChannelWeights
from fdepth_dask.curves.collection import Curves
from fdepth_dask.curves.views import ViewLike
from fdepth_dask.errors import InputError
from fdepth_dask.estimators.base import DepthEstimator
from fdepth_dask.methods.classifiers import METHODS
from fdepth_dask.methods.classifiers.choosing import (
    DEFAULT_FOLDS,
    PAPER_PERCENTILES,
    Classifier,
    Verdict,
    choose,
    verdicts,
)
from fdepth_dask.methods.classifiers.multiview import Multiview
from fdepth_dask.methods.classifiers.trained import Trained
from fdepth_dask.methods.depths import require_central
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.support.parameters import build, require_count

_METHODS = {name: method for name, method in METHODS.items() if name != "sklearn"}


def _gives_probabilities(classifier: "DepthClassifier") -> bool:
    return classifier.method in _METHODS and _METHODS[classifier.method].gives_probabilities


@documented
class DepthClassifier(ClassifierMixin, DepthEstimator):  # type: ignore[misc]
    """Classifies curves by their depths in the classes.

    `None` is a parameter's default. Those that do not apply to the method and depth are ignored.

    Parameters
    ----------
    method : {"wmd", "multiview", "dtm", "wad", "ddg", "knn"}
        The default is the paper's best. On most real data "multiview" errs far less.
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

    Examples
    --------
    >>> from fdepth_dask.estimators import DepthClassifier
    >>> growth = fd.load_dataset("growth")
    >>> model = DepthClassifier("multiview").fit(growth[::2], growth.labels[::2])
    >>> bool(model.score(growth[1::2], growth.labels[1::2]) > 0.85)
    True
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
    ) -> None:
        self.method, self.depth, self.parameters = method, depth, parameters
        self.percentile, self.bandwidth, self.rank = percentile, bandwidth, rank
        self.projections, self.aggregate, self.landmarks = projections, aggregate, landmarks
        self.alpha, self.ties, self.k, self.classifier = alpha, ties, k, classifier
        self.folds, self.grid, self.quadrature, self.seed = folds, grid, quadrature, seed
        self.views, self.priors = views, priors
        self.view, self.channel_axis, self.channel_weights = view, channel_axis, channel_weights

    @documented
    def fit(self, X: CurvesLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Learn the classes from labelled curves.

        Parameters
        ----------
        {X}
        y : array of shape (curve,)
            Their classes.
        groups : array of shape (curve,), optional
            Each curve's subject, which no fold of the training then divides. `Curves` bring their own.

        Returns
        -------
        self
        """
        method = build("method", _METHODS, self.method, self._parameters_for(_METHODS, self.method))
        require_count("folds", self.folds, 2)
        candidates = (
            self._candidates(PAPER_PERCENTILES if self.depth == "kfsd" else None) if method.uses_depth else ()
        )
        self._check_parameters(method, *(require_central(depth, self.depth) for depth in candidates))
        groups = X.groups if groups is None and isinstance(X, Curves) else groups
        training = self._train(X, y, groups, method.fewest_in_class(), method.compares_channels)
        if len(training.labels) < method.fewest_in_all():
            raise InputError(f"there are only {len(training.labels)} sample(s). Add curves, or lower k.")
        classifier = Classifier(method, candidates, self.folds)
        depth = classifier.depth(choose(training, [classifier], training.engine.space)[0])
        name = self.method if depth is None else f"{self.method}+{self.depth}"
        trained = Trained(self._reading, self.classes_, training, {name: (method, depth)})
        if not method.needs_curves:
            trained.fit()
        return self._adopt(trained)

    def _adopt(self, trained: Trained) -> Self:
        ((method, depth),) = trained.classifiers.values()
        self._restore(trained.reading)
        self._trained, self.classes_ = trained, trained.classes
        self._keep_bandwidths(trained.training, depth)
        if hasattr(self, "importances_"):
            delattr(self, "importances_")
        if isinstance(method, Multiview):
            import pandas

            views = pandas.Index(
                [str(view_map.view) for view_map in method.view_maps(trained.training.engine.space)],
                name="view",
            )
            self.importances_ = pandas.DataFrame(
                method.importances(trained.training), views, trained.reading.channels
            )
        return self

    def _verdict(self, X: CurvesLike) -> Verdict:
        check_is_fitted(self, "_trained")
        queries, training = self._queries(X), self._trained.training
        ((method, depth),) = self._trained.classifiers.values()
        (verdict,) = verdicts(training, [Classifier(method, () if depth is None else (depth,))], [0], queries)
        method.remark(training, depth, queries)
        return verdict.untied()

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

    @available_if(_gives_probabilities)  # type: ignore[untyped-decorator]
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

    @documented
    def save(self, path: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Write the fitted model as a zarr group, which `fd.load_model` opens.

        Parameters
        ----------
        {save}
        """
        check_is_fitted(self, "_trained")
        self._trained.fit()
        settings = {
            name: getattr(self, name) for name in ("seed", "folds", "channel_axis", "channel_weights")
        }
        self._trained.save(Path(path), settings, overwrite)
