"""What the classifier and the transformer share: labels, and turning parameters into depths."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils import check_array, check_consistent_length, column_or_1d
from sklearn.utils.multiclass import check_classification_targets

from fdepth_dask.errors import InputError
from fdepth_dask.estimators.base import CurveEstimator, Subject
from fdepth_dask.methods.classifiers.training import Method, Training
from fdepth_dask.methods.depths import DEPTHS, depth_table, make_depth
from fdepth_dask.methods.depths.bandwidth import Bandwidth
from fdepth_dask.methods.depths.families import Depth
from fdepth_dask.numerics.arrays import Ints
from fdepth_dask.support.parameters import parameter_names, parsed_parameters


class DepthEstimator(CurveEstimator[Subject]):
    """An estimator with a depth, and a sample for each class."""

    def _parameters_for(self, table: Mapping[str, type], name: str) -> dict[str, Any]:
        """Those that it takes. The rest are ignored, so that one search can range over depths and methods."""
        if name not in table:
            return {}
        given = self.get_params(deep=False) | dict(self.parameters or {})
        if issubclass(table[name], Method) and self._depth_has_own_metric():
            given["metric"] = None
        return {key: given[key] for key in parameter_names(table[name]) if given.get(key) is not None}

    def _depth_has_own_metric(self) -> bool:
        """Whether `metric` is a parameter of a user's depth, with a meaning of its own."""
        depth = DEPTHS.get(self.depth)
        return bool(depth and "metric" in {*parameter_names(depth)} - {*parsed_parameters(depth)})

    def _check_parameters(self, *owners: object) -> None:
        known = [name for owner in owners if owner is not None for name in parameter_names(owner)]
        if self.metric not in (None, "l2") and "metric" not in known:
            raise InputError(
                "neither the depth nor the method can take a `metric`. Use hmd, kfsd, knn or wad with it, or "
                'view="aligned" in its place.'
            )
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

    def _labels(self, y: ArrayLike | None, count: int) -> NDArray[Any]:
        if y is None and self.__sklearn_tags__().target_tags.required:
            raise InputError(f"{type(self).__name__} requires y to be passed, but the target y is None.")
        if y is None:
            return np.zeros(count, dtype=int)
        labels: NDArray[Any] = check_array(
            column_or_1d(y, warn=True), ensure_2d=False, dtype=None, input_name="y"
        )
        check_consistent_length(np.empty(count), labels)
        check_classification_targets(labels)
        return labels

    def _keep_bandwidths(self, training: Training, depth: Depth | None) -> None:
        self.percentile_ = None
        self.bandwidths_ = None
        if isinstance(depth, Bandwidth):
            self.percentile_ = depth.percentile
            self.bandwidths_ = np.array(
                [sample.sigmas([depth])[0] for sample in training.classes], dtype=np.float64
            )


def classes_of(labels: NDArray[Any], fewest: int) -> tuple[NDArray[Any], Ints]:
    """The sorted classes, each of which must have `fewest` curves, and each curve's position among them."""
    classes, codes, counts = np.unique(labels, return_inverse=True, return_counts=True)
    if counts.min() < fewest:
        raise InputError(
            f"class {classes.tolist()[counts.argmin()]!r} has {counts.min()} sample(s), and {fewest} curves "
            "are needed. Add curves, or leave the class out."
        )
    return classes, codes
