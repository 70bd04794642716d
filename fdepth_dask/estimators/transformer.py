"""The transformer from curves to their depths."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from fdepth_dask.api.docstrings import documented
from fdepth_dask.api.inputs import CurvesLike
from fdepth_dask.curves.channels import ChannelWeights
from fdepth_dask.curves.metrics import MetricLike
from fdepth_dask.curves.views import ViewLike
from fdepth_dask.errors import InputError
from fdepth_dask.estimators.with_depths import DepthEstimator, classes_of
from fdepth_dask.methods.classifiers.class_depths import ClassDepths
from fdepth_dask.methods.classifiers.ddg import training_depths
from fdepth_dask.methods.classifiers.training import Training
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.support.pickling import pickled_as_part_of


@pickled_as_part_of("fdepth_dask.estimators")
@documented
class DepthTransformer(TransformerMixin, DepthEstimator[ClassDepths]):  # type: ignore[misc]
    """Turns each curve into its depths in the training classes: a column for each, or one without labels.

    Parameters
    ----------
    depth : str
        Any depth of `fd.depth`.
    percentile, bandwidth, rank, projections, aggregate, landmarks : optional
        Its parameters. Those that do not apply are ignored.
    leave_out : bool
        A training curve is deeper in its own class merely by being a member. With this, `fit_transform`
        scores it among the others, which is what a classifier later in a pipeline should learn from.
    {grid}
    {seed}
    {view}
    parameters : mapping, optional
        Any further parameters, such as those of a depth of your own.
    {missing}
    metric : str or mapping, optional
        The distance of HMD and KFSD, such as "elastic". See `fd.pairwise_distances`.

    Attributes
    ----------
    classes_, grid_, channels_, percentile_, bandwidths_
        As for `DepthClassifier`.

    Examples
    --------
    >>> from fdepth_dask.estimators import DepthTransformer
    >>> growth = fd.load_dataset("growth")
    >>> DepthTransformer("mbd").fit_transform(growth, growth.labels).shape
    (93, 2)
    """

    _subject = ClassDepths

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
        grid: ArrayLike | None = None,
        quadrature: str = "trapezoid",
        seed: int = 0,
        landmarks: int | None = None,
        view: ViewLike | None = None,
        channel_axis: int | None = None,
        channel_weights: ChannelWeights = None,
        parameters: Mapping[str, Any] | None = None,
        missing: str = "error",
        metric: MetricLike | None = None,
    ) -> None:
        self.depth = depth
        self.percentile = percentile
        self.bandwidth = bandwidth
        self.rank = rank
        self.projections = projections
        self.aggregate = aggregate
        self.leave_out = leave_out
        self.grid = grid
        self.quadrature = quadrature
        self.seed = seed
        self.landmarks = landmarks
        self.view = view
        self.channel_axis = channel_axis
        self.channel_weights = channel_weights
        self.parameters = parameters
        self.missing = missing
        self.metric = metric

    @documented
    def fit(self, X: CurvesLike, y: ArrayLike | None = None) -> Self:
        """Take the curves as the samples.

        Parameters
        ----------
        {X}
        y : array of shape (curve,), optional
            Their classes.

        Returns
        -------
        self
        """
        depth, *others = self._candidates(None)
        if others:
            raise InputError("a transformer takes one percentile. Give a number.")
        self._check_parameters(depth)
        chosen, raw = self._raw_training(X, groups=None)
        self.classes_, labels = classes_of(self._labels(y, len(raw)), fewest=3 if self.leave_out else 2)
        preprocessing, engine, curves = self._prepared(chosen, raw)
        engine = preprocessing.engine_on(engine, curves.rows, depth.compares_channels)
        training = Training(engine, curves.rows, labels)
        self._keep_bandwidths(training, depth)
        return self._adopt(ClassDepths(preprocessing, engine, training, self.depth, depth))

    @documented
    def transform(self, X: CurvesLike) -> Floats:
        """The depth of each curve in each class.

        Parameters
        ----------
        {X}

        Returns
        -------
        array of shape (curve, class)
        """
        return self._model.depths(self._queries(X))

    @documented
    def fit_transform(self, X: CurvesLike, y: ArrayLike | None = None) -> Floats:
        """`fit`, then `transform`; with `leave_out`, each curve is left out of its own class.

        Parameters
        ----------
        {X}
        y : array of shape (curve,), optional
            Their classes.

        Returns
        -------
        array of shape (curve, class)
        """
        self.fit(X, y)
        if self.leave_out:
            return training_depths(self._model.training, [self._model.depth])[0, :].T
        return self.transform(X)

    def get_feature_names_out(self, input_features: object = None) -> NDArray[Any]:
        """The names of the columns, such as "mbd_girl".

        Parameters
        ----------
        input_features : ignored

        Returns
        -------
        array of str
        """
        check_is_fitted(self, "_fitted")
        return np.array([f"{self.depth}_{label}" for label in self.classes_], dtype=object)
