"""The transformer from curves to their depths."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from fdepth_dask.api.docstrings import documented
from fdepth_dask.api.inputs import CurvesLike
from fdepth_dask.curves.channels import ChannelWeights
from fdepth_dask.curves.views import ViewLike
from fdepth_dask.engine.blockwise import in_process
from fdepth_dask.engine.reading import Reading
from fdepth_dask.engine.rows import ArrayRows, Rows
from fdepth_dask.errors import InputError
from fdepth_dask.estimators.base import DepthEstimator
from fdepth_dask.estimators.saving import PickledByState
from fdepth_dask.methods.classifiers.ddg import training_depths
from fdepth_dask.methods.classifiers.training import Training
from fdepth_dask.methods.depths import DEPTHS, make_depth
from fdepth_dask.methods.saved_models import CURVES, SavedModel, add_prefix, strip_prefix
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.support.parameters import names_in, parameter_values
from fdepth_dask.support.pickling import pickled_as_part_of


@pickled_as_part_of("fdepth_dask.estimators")
@documented
class DepthTransformer(PickledByState, TransformerMixin, DepthEstimator):  # type: ignore[misc]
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
        self._depth, *others = self._candidates(None)
        if others:
            raise InputError("a transformer takes one percentile. Give a number.")
        self._check_parameters(self._depth)
        fewest = 3 if self.leave_out else 2
        self._training = self._train(X, y, None, fewest, self._depth.compares_channels)
        self._keep_bandwidths(self._training, self._depth)
        return self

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
        queries = self._queries(X)
        depths: Floats = self._training.by_class(lambda sample: sample.depths([self._depth], queries))[0].T
        return depths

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
            return training_depths(self._training, [self._depth])[0, :].T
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
        check_is_fitted(self, "_training")
        return np.array([f"{self.depth}_{label}" for label in self.classes_], dtype=object)

    def _saved_model(self) -> SavedModel:
        check_is_fitted(self, "_training")
        training = self._training
        space = training.engine.space
        arrays = {"labels": training.labels, "weights": space.weights}
        for label, sample in enumerate(training.classes):
            arrays |= add_prefix(f"class{label}", sample.learnt(self._depth))
        description = {
            "reading": self._reading.described(),
            "depth": next(iter(names_in(DEPTHS, self._depth)), self.depth),
            "depth_parameters": parameter_values(self._depth),
            "seed": space.seed,
            "channel_weights": space.channel_weights,
        }
        return SavedModel(description, arrays, cast(Rows, training.curves))

    @classmethod
    def _from_saved(cls, saved: SavedModel, source: Path, classifier: str | None) -> Self:
        described, arrays = saved.description, saved.arrays
        reading = Reading.from_description(described["reading"])
        space = reading.space(described["seed"], described["channel_weights"])
        engine = in_process(replace(space, weights=arrays["weights"]))
        transformer = cls()
        transformer._restore(reading)
        transformer._depth = make_depth(described["depth"], **described["depth_parameters"])
        transformer._training = Training(engine, ArrayRows(arrays[CURVES]), arrays["labels"])
        for label, sample in enumerate(transformer._training.classes):
            sample.recall(transformer._depth, strip_prefix(arrays, f"class{label}"))
        return transformer
