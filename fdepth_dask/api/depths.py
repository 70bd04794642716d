"""Depths, distances and views."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdepth_dask.api.docstrings import documented
from fdepth_dask.api.inputs import CallInputs, CurvesLike, Missing
from fdepth_dask.curves.channels import ChannelWeights
from fdepth_dask.curves.collection import Curves
from fdepth_dask.curves.metrics import Metric, MetricLike
from fdepth_dask.curves.space import Quadrature
from fdepth_dask.curves.views import View, ViewLike
from fdepth_dask.engine.pairwise import distance_matrix, matrix_tiles, matrix_tiling
from fdepth_dask.io.intake import with_index
from fdepth_dask.methods.depths import make_depth
from fdepth_dask.methods.gaps.filling import gaps_of


@documented
def depth(
    x: CurvesLike,
    name: str,
    reference: CurvesLike | None = None,
    grid: ArrayLike | None = None,
    quadrature: Quadrature = "trapezoid",
    *,
    view: ViewLike | None = None,
    channel_axis: int | None = None,
    channel_weights: ChannelWeights = None,
    missing: Missing = "error",
    labelled: bool = False,
    seed: int = 0,
    block_size: int | None = None,
    **parameters: object,
) -> Any:
    """How central each curve is in a sample. The deepest curve is the most typical.

    Parameters
    ----------
    {x}
    name : str
        One of "fmd", "mbd", "bd", "hrd", "mhrd", "tvd", "ed", "erl", "linf", "rtd", "idd", "hmd", "fsd",
        "kfsd", "amplitude" and "phase", the index "mei", or a name given to `register_depth`.
    {reference}
    {grid}
    {view}
    {missing}
    labelled : bool
        Whether to keep the curves' ids or index with their depths.
    {seed}
    {block_size}
    **parameters
        Those of the depth: `projections` for "rtd" and "idd"; `aggregate` for "rtd"; `percentile` or
        `bandwidth` for "hmd" and "kfsd"; `landmarks` for "hmd", "fsd" and "kfsd"; `rank` for "kfsd";
        `metric` for "hmd" and "kfsd", as in `pairwise_distances`; `steepest` and `points` for "amplitude"
        and "phase".

    Returns
    -------
    array of shape (curve,)
        A NumPy array, computed at once on all cores; for Dask or zarr input, a lazy Dask array. With
        `labelled`, a DataArray for xarray input and a Series for any other.

    References
    ----------
    Sguera, Galeano and Lillo (2014), Spatial depth-based classification for functional data.

    Examples
    --------
    >>> fd.depth([[0, 0], [1, 1], [2, 2]], "mbd").round(2).tolist()
    [0.67, 1.0, 0.67]
    >>> growth = fd.load_dataset("growth")
    >>> fd.depth(growth, "kfsd", view="derivative", labelled=True).shape
    (93,)
    """
    wanted = make_depth(name, **parameters)
    given = CallInputs(
        x,
        None if reference is x else reference,  # which halves the work
        grid,
        quadrature,
        view,
        channel_axis,
        channel_weights,
        seed,
        block_size,
        allow_lazy=True,
        missing=missing,
    )
    (result,) = given.sample(wanted.compares_channels).depth_rows([wanted], given.queries)
    if given.lazy:
        from fdepth_dask.engine.dask_arrays import as_dask_array

        result = as_dask_array(result, (len(given.curves),))
    return with_index(result, given.index, name) if labelled else result


@documented
def pairwise_distances(
    x: CurvesLike,
    reference: CurvesLike | None = None,
    grid: ArrayLike | None = None,
    quadrature: Quadrature = "trapezoid",
    *,
    view: ViewLike | None = None,
    channel_axis: int | None = None,
    channel_weights: ChannelWeights = None,
    missing: Missing = "error",
    block_size: int | None = None,
    metric: MetricLike = "l2",
) -> Any:
    """The distances between curves: point by point, or whatever their timing.

    Parameters
    ----------
    {x}
    reference : like x, optional
        The curves of the columns. The default is `x` itself.
    {grid}
    {view}
    {missing}
    {block_size}
    metric : {"l2", "elastic", "phase"} or mapping
        "elastic" is the difference in height that the best warp of time leaves, and "phase" the size of that
        warp. A mapping has a "name", and may have "steepest" (3), the greatest slope of a warp, and "points"
        (512), onto which longer curves are averaged.

    Returns
    -------
    array of shape (curve of x, curve of reference)
        A NumPy array; for Dask or zarr input, a lazy Dask array.

    Examples
    --------
    >>> fd.pairwise_distances([[0, 0], [3, 4]], quadrature="uniform").tolist()
    [[0.0, 5.0], [5.0, 0.0]]
    >>> early, late = [0, 0, 1, 0, 0, 0], [0, 0, 0, 1, 0, 0]
    >>> fd.pairwise_distances([early], [late], metric="elastic").tolist()
    [[0.0]]
    """
    chosen = Metric.of(metric)
    given = CallInputs(
        x,
        None if reference is x else reference,  # which halves the work
        grid,
        quadrature,
        view,
        channel_axis,
        channel_weights,
        block_size=block_size,
        allow_lazy=True,
        missing=missing,
    )
    runtime = given.sample().under(chosen).runtime
    columns = None if given.queries is None else given.members
    tiling = matrix_tiling(runtime.sizing, given.curves, columns, runtime.space.ruler)
    if not given.lazy:
        return distance_matrix(runtime, tiling)
    from fdepth_dask.engine.dask_arrays import lazy_matrix

    return lazy_matrix(tiling, matrix_tiles(runtime, tiling))


@documented
def view(
    x: CurvesLike,
    name: ViewLike,
    grid: ArrayLike | None = None,
    quadrature: Quadrature = "trapezoid",
    *,
    reference: CurvesLike | None = None,
    window: int | None = None,
    channel_axis: int | None = None,
    missing: Missing = "error",
) -> Curves:
    """The curves as they look in a view, such as their derivative.

    Parameters
    ----------
    {x}
    name : str or mapping
        One of "raw", "smooth", "derivative", "derivative2", "difference", "centred", "standardised", "msc",
        "log", "aligned", "timing", "shifted", "spectrum", "sorted", "quarters", "sixteenths" and "texture",
        or several joined by "+", which apply from left to right. A mapping has the keys "name", "window" and
        "reach": the share of the grid (0.4) by which aligning may move a point.
    {grid}
    reference : like x, optional
        The curves that a view such as "aligned" learns from, and that gaps are filled from. The default
        is `x`.
    window : int, optional
        The odd number of points through which "smooth" and the derivatives fit a polynomial. The default is
        a 25th of the points, and at least 5.
    channel_axis : {1, 2}, optional
        Where a bare 3-D array has its channels.
    {missing}

    Returns
    -------
    Curves
        On the view's own increasing grid, with all that describes the curves of `x`. Gaps are filled first.

    Examples
    --------
    >>> slopes = fd.view([[0, 1, 4, 9]], "difference")
    >>> slopes.values.tolist(), slopes.grid.tolist()
    ([[1.0, 3.0, 5.0]], [0.5, 1.5, 2.5])
    """
    if window is not None:
        name = replace(View.of(name), window=window).plain()
    given = CallInputs(
        x, reference, grid, quadrature, name, channel_axis, None, missing=missing, filling="estimates"
    )
    values = np.array(given.space.by_channel(given.curves.read()), order="C")
    channels = given.preprocessing.channels if values.ndim == 3 else None
    seen = Curves(
        values, given.space.grid, given.ids, channels=channels, axes=given.preprocessing.plot_grid.axes
    )
    gaps = gaps_of(given.curves)
    # In other views a point draws on the whole curve, and is neither observed nor filled in.
    if gaps is not None and given.preprocessing.view.keeps_axis and gaps.shape == given.curves.shape:
        seen = replace(seen, observed=~np.isnan(given.space.by_channel(gaps.unfilled.read())))
    if not isinstance(x, Curves):
        return seen
    return replace(seen, labels=x.labels, groups=x.groups, covariates=x.covariates, target=x.target)
