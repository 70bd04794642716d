"""Central curves and regions."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from fdepth_dask.api.docstrings import documented
from fdepth_dask.api.inputs import CallInputs, CurvesLike, Missing
from fdepth_dask.curves.channels import ChannelWeights
from fdepth_dask.curves.space import Quadrature
from fdepth_dask.curves.views import ViewLike
from fdepth_dask.errors import InputError
from fdepth_dask.methods.centres import regions
from fdepth_dask.methods.centres.modes import Modes, modes_of, require_modes
from fdepth_dask.methods.centres.quantiles import HIGHEST_LEVEL, spatial_quantiles
from fdepth_dask.methods.depths import central_depth
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.numerics.ranking import share_count
from fdepth_dask.support.parameters import require_between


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
    missing: Missing = "error",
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
    {missing}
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
    given = CallInputs(x, None, grid, quadrature, view, channel_axis, channel_weights, seed, missing=missing)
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
    missing: Missing = "error",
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
    {missing}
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
    given = CallInputs(x, None, grid, quadrature, view, channel_axis, channel_weights, seed, missing=missing)
    return given.as_given(given.sample(wanted.compares_channels).trimmed_means([wanted], alpha)[0])


@documented
def central_region(
    x: CurvesLike,
    share: float = 0.5,
    depth: str = "mbd",
    *,
    grid: ArrayLike | None = None,
    quadrature: Quadrature = "trapezoid",
    view: ViewLike | None = None,
    channel_axis: int | None = None,
    channel_weights: ChannelWeights = None,
    missing: Missing = "error",
    seed: int = 0,
    **parameters: object,
) -> Floats:
    """The pointwise envelope of the deepest curves.

    Parameters
    ----------
    {x}
    share : float
        The region holds the ⌈share·n⌉ deepest curves.
    {depth}
    {grid}
    {view}
    {missing}
    {seed}
    **parameters
        Those of the depth.

    Returns
    -------
    array of shape (2, point) or (2, point, channel)
        The lower and the upper curve.

    Examples
    --------
    >>> fd.central_region([[0, 0], [1, 2], [2, 1], [9, 9]], 0.5, "ed").tolist()
    [[1.0, 1.0], [2.0, 2.0]]
    """
    require_between("share", share, 0, 1)
    wanted = central_depth(depth, **parameters)
    given = CallInputs(x, None, grid, quadrature, view, channel_axis, channel_weights, seed, missing=missing)
    sample = given.sample(wanted.compares_channels)
    return given.as_given(regions.central_region(sample, wanted, share_count(len(sample), share)))


@documented
def modes(
    x: CurvesLike,
    count: int = 3,
    *,
    robust: bool = False,
    grid: ArrayLike | None = None,
    quadrature: Quadrature = "trapezoid",
    view: ViewLike | None = None,
    channel_axis: int | None = None,
    channel_weights: ChannelWeights = None,
    missing: Missing = "error",
    seed: int = 0,
    block_size: int | None = None,
) -> Modes:
    """The main ways in which the curves vary: their functional principal components.

    Parameters
    ----------
    {x}
    count : int
        The number of modes.
    robust : bool
        Whether to take them from the curves' signs about the spatial median, which outliers hardly move.
    {grid}
    {view}
    {missing}
    {seed}
    {block_size}

    Returns
    -------
    Modes
        With `centre`, `curves`, `shares`, `scores` and `deviations`. `fd.plot.modes` draws it.

    References
    ----------
    Locantore and others (1999), Robust principal component analysis for functional data.

    Examples
    --------
    >>> found = fd.modes([[0, 0], [3, 4], [6, 8]], 1, quadrature="uniform")
    >>> found.curves.round(6).tolist(), found.scores.round(6).tolist()
    ([[0.6, 0.8]], [[-5.0], [0.0], [5.0]])
    """
    given = CallInputs(
        x, None, grid, quadrature, view, channel_axis, channel_weights, seed, block_size, missing=missing
    )
    require_modes("count", count, given.curves.shape)
    found = modes_of(given.sample(), count, robust)
    return replace(
        found,
        centre=given.as_given(found.centre),
        curves=given.as_given(found.curves),
        _drawn=(given.preprocessing.plot_grid, found.centre, found.curves),
    )


@documented
def spatial_median(
    x: CurvesLike,
    *,
    grid: ArrayLike | None = None,
    quadrature: Quadrature = "trapezoid",
    view: ViewLike | None = None,
    channel_axis: int | None = None,
    channel_weights: ChannelWeights = None,
    missing: Missing = "error",
) -> Floats:
    """The curve with the least sum of distances to the sample. It has the greatest FSD of any curve.

    Parameters
    ----------
    {x}
    {grid}
    {view}
    {missing}

    Returns
    -------
    array of shape (point,) or (point, channel)

    References
    ----------
    Vardi and Zhang (2000), The multivariate L1-median and associated data depth.

    Examples
    --------
    >>> fd.spatial_median([[0, 0], [1, 1], [50, 50]]).round(9).tolist()
    [1.0, 1.0]
    """
    given = CallInputs(x, None, grid, quadrature, view, channel_axis, channel_weights, missing=missing)
    return given.as_given(spatial_quantiles(given.sample(), np.zeros((1, given.curves.shape[1])))[0])


@documented
def spatial_quantile(
    x: CurvesLike,
    direction: ArrayLike,
    level: float,
    *,
    grid: ArrayLike | None = None,
    quadrature: Quadrature = "trapezoid",
    view: ViewLike | None = None,
    channel_axis: int | None = None,
    channel_weights: ChannelWeights = None,
    missing: Missing = "error",
) -> Floats:
    """The curve that lies out from the spatial median in some direction, with an FSD of 1 − ``abs(level)``.

    Parameters
    ----------
    {x}
    direction : array of shape (point,) or (point, channel)
        A curve, of which only the shape counts. With a view, it is a curve of that view.
    level : float
        Between −1 and 1. The quantile's mean sign is `level` times the direction scaled to a norm of 1.
    {grid}
    {view}
    {missing}

    Returns
    -------
    array of shape (point,) or (point, channel)

    Examples
    --------
    >>> growth = fd.load_dataset("growth")
    >>> tall = fd.spatial_quantile(growth, np.ones(31), 0.8)
    >>> fd.depth(tall, "fsd", reference=growth).round(6).tolist()
    [0.2]
    """
    require_between("level", level, -HIGHEST_LEVEL, HIGHEST_LEVEL)
    given = CallInputs(x, None, grid, quadrature, view, channel_axis, channel_weights, missing=missing)
    sample = given.sample()
    row = given.as_row(direction, "direction")
    norm = np.sqrt(np.square(row) @ sample.runtime.space.weights)
    if not norm:
        raise InputError("direction is 0 everywhere. Give another, or use `spatial_median`.")
    return given.as_given(spatial_quantiles(sample, level / norm * row[None])[0])
