"""Central curves and regions."""

from numpy.typing import ArrayLike

from fdepth_dask.api.docstrings import documented
from fdepth_dask.core.arrays import Floats
from fdepth_dask.core.channels import ChannelWeights
from fdepth_dask.core.depths import central_depth
from fdepth_dask.core.parameters import require_between
from fdepth_dask.core.space import Quadrature
from fdepth_dask.core.views import ViewLike
from fdepth_dask.inputs import CurvesLike, Given


@documented
def depth_median(
    x: CurvesLike,
    depth: str = "mbd",
    *,
    grid: ArrayLike | None = None,
    quadrature: Quadrature = "trapezoid",
    view: ViewLike | None = None,
    channel_axis: int | None = None,
    channel_weights: ChannelWeights = None,
    seed: int = 0,
    **parameters: object,
) -> Floats:
    """The deepest curve; of equally deep ones, the first.

    Parameters
    ----------
    {x}
    {depth}
    {grid}
    {view}
    {seed}
    **parameters
        Those of the depth.

    Returns
    -------
    array of shape (point,) or (point, channel)
        The curve, as it looks in the view.

    Examples
    --------
    >>> fd.depth_median([[0, 0], [9, 9], [1, 2]]).tolist()
    [1.0, 2.0]
    """
    wanted = central_depth(depth, **parameters)
    given = Given(x, None, grid, quadrature, view, channel_axis, channel_weights, seed)
    return given.as_given(given.sample(wanted.compares_channels).medians([wanted])[0])


@documented
def trimmed_mean(
    x: CurvesLike,
    depth: str = "mbd",
    *,
    alpha: float = 0.2,
    grid: ArrayLike | None = None,
    quadrature: Quadrature = "trapezoid",
    view: ViewLike | None = None,
    channel_axis: int | None = None,
    channel_weights: ChannelWeights = None,
    seed: int = 0,
    **parameters: object,
) -> Floats:
    """The mean of the deepest curves.

    Parameters
    ----------
    {x}
    {depth}
    alpha : float
        The share to leave out: the ⌈(1 − alpha)n⌉ deepest curves are kept.
    {grid}
    {view}
    {seed}
    **parameters
        Those of the depth.

    Returns
    -------
    array of shape (point,) or (point, channel)
        The mean of the curves as they look in the view.

    Examples
    --------
    >>> fd.trimmed_mean([[0, 0], [1, 1], [3, 3], [99, 99]], alpha=0.5).tolist()
    [2.0, 2.0]
    """
    require_between("alpha", alpha, 0, 1)
    wanted = central_depth(depth, **parameters)
    given = Given(x, None, grid, quadrature, view, channel_axis, channel_weights, seed)
    return given.as_given(given.sample(wanted.compares_channels).trimmed_means([wanted], alpha)[0])
