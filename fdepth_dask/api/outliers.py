"""Outliers."""

from numpy.typing import ArrayLike

from fdepth_dask.blockwise.outliers import Outliers, find_outliers
from fdepth_dask.core.channels import ChannelWeights
from fdepth_dask.core.depths import central_depth
from fdepth_dask.core.outliers import OUTLIER_RULES
from fdepth_dask.core.parameters import build, parameter_names
from fdepth_dask.core.space import Quadrature
from fdepth_dask.core.views import ViewLike
from fdepth_dask.inputs import CurvesLike, Given


def outliers(
    x: CurvesLike,
    method: str = "boxplot",
    depth: str = "mbd",
    *,
    reference: CurvesLike | None = None,
    grid: ArrayLike | None = None,
    quadrature: Quadrature = "trapezoid",
    view: ViewLike | None = None,
    channel_axis: int | None = None,
    channel_weights: ChannelWeights = None,
    seed: int = 0,
    **parameters: object,
) -> Outliers:
    """The outliers of `x`, by the standard of `reference` or of `x` itself."""
    own = {key for rule in OUTLIER_RULES.values() for key in parameter_names(rule)} & set(parameters)
    rule = build("outlier method", OUTLIER_RULES, method, {key: parameters.pop(key) for key in own})
    wanted = central_depth(depth, **parameters)
    given = Given(x, reference, grid, quadrature, view, channel_axis, channel_weights, seed)
    found = find_outliers(given.sample(wanted.compares_channels), rule, wanted, given.queries)
    if found.envelope is None or found.fences is None:
        return found
    return Outliers(found.flagged, given.as_given(found.envelope), given.as_given(found.fences))
