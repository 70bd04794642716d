"""Plots of curves by their depths and classes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdepth_dask.api.docstrings import documented
from fdepth_dask.api.inputs import CallInputs, CurvesLike, Missing
from fdepth_dask.curves.channels import ChannelWeights
from fdepth_dask.curves.collection import Curves
from fdepth_dask.curves.inventory import sorted_classes
from fdepth_dask.curves.space import Quadrature
from fdepth_dask.curves.views import ViewLike
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.errors import InputError, ParameterError
from fdepth_dask.methods.classifiers.ddg import training_depths
from fdepth_dask.methods.classifiers.training import Training
from fdepth_dask.methods.depths import make_depth
from fdepth_dask.methods.gaps.filling import gap_band, gaps_of
from fdepth_dask.numerics.arrays import Ints, spread
from fdepth_dask.plot.panels import (
    MOST_DOTS,
    channel_panels,
    drawing,
    drawn,
    evenly_by_depth,
    panels_for,
    returned,
)
from fdepth_dask.reports.drawing import canvas, dots
from fdepth_dask.reports.drawing import curves as lines
from fdepth_dask.reports.gaps import SHOWN_LEVEL

# Up to so many curves with gaps are drawn with the uncertainty of what was filled in.
_FEW_CURVES = 6


@documented
def curves(
    x: CurvesLike,
    depth: str | None = None,
    *,
    labels: ArrayLike | None = None,
    ax: Any = None,
    grid: ArrayLike | None = None,
    quadrature: Quadrature = "trapezoid",
    view: ViewLike | None = None,
    channel_axis: int | None = None,
    channel_weights: ChannelWeights = None,
    seed: int = 0,
    missing: Missing = "error",
    **parameters: object,
) -> Any:
    """Draw curves, coloured by their depth or their class.

    Stretches that were filled in are dashed. Up to six curves also have their 90% intervals there shaded.

    Parameters
    ----------
    {x}
    depth : str, optional
        The depth to colour by. Without it the curves are coloured by class.
    {labels}
    {ax}
    {grid}
    {view}
    {seed}
    {missing}
    **parameters
        Those of the depth.

    Returns
    -------
    Axes, or an array of them

    Examples
    --------
    >>> axes = fd.plot.curves(fd.load_dataset("growth"), depth="mbd", view="derivative")
    >>> axes.get_ylabel()
    'derivative'
    """
    if depth is None and parameters:
        raise ParameterError(
            f"{min(parameters)} would be a parameter of a depth. Name the `depth`, or remove it.", "depth"
        )
    given = CallInputs(x, None, grid, quadrature, view, channel_axis, channel_weights, seed, missing=missing)
    if depth is None:
        return returned(_by_class(given, *_classes(x, labels, len(given.curves)), ax))
    wanted = make_depth(depth, **parameters)
    (depths,) = given.sample(wanted.compares_channels).member_depths([wanted])
    positions = evenly_by_depth(given, depths)
    shown, points = drawn(given, positions), given.preprocessing.plot_grid.thin.grid
    with drawing():
        panels = channel_panels(given, ax)
        for channel, axes in enumerate(panels):
            coloured = lines.by_depth(axes, points, shown, channel, depths[positions])
        canvas.colour_bar(panels[-1], coloured, depth)
    return returned(panels)


def _by_class(given: CallInputs, classes: list[str], codes: Ints, ax: Any) -> list[Any]:
    plot_grid = given.preprocessing.plot_grid
    positions = spread(len(codes), plot_grid.fitting())
    shown, points = drawn(given, positions), plot_grid.thin.grid
    with drawing():
        panels = channel_panels(given, ax)
        for channel, axes in enumerate(panels):
            observed = None if shown.observed is None else shown.observed[:, channel]
            lines.by_class(axes, points, shown.values[:, channel], codes[positions], shown.names, observed)
        if shown.observed is not None and len(codes) <= _FEW_CURVES:
            _shade_gaps(panels, given, canvas.colours_of(codes))
        if classes:
            canvas.legend(panels[0], classes, canvas.COLOURS, beside=False)
    return panels


def _shade_gaps(panels: list[Any], given: CallInputs, colours: list[str]) -> None:
    gaps, plot_grid = gaps_of(given.curves), given.preprocessing.plot_grid
    if gaps is None:
        return
    band = gap_band(gaps.model, gaps.unfilled.read(), SHOWN_LEVEL)
    for lower, upper, colour in zip(
        plot_grid.thinned(band.lower), plot_grid.thinned(band.upper), colours, strict=True
    ):
        for channel, axes in enumerate(panels):
            axes.fill_between(
                plot_grid.thin.grid, lower[channel], upper[channel], color=colour, alpha=0.2, linewidth=0
            )


def _classes(x: CurvesLike, labels: ArrayLike | None, count: int) -> tuple[list[str], Ints]:
    """The names of the classes, and each curve's position among them."""
    if labels is None and isinstance(x, Curves):
        labels = x.labels
    if labels is None:
        return [], np.zeros(count, dtype=np.int64)
    if np.shape(labels) != (count,):
        raise InputError(
            f"labels has the shape {np.shape(labels)}. Give one for each of the {count:,} curves."
        )
    texts = [str(label) for label in np.asarray(labels).tolist()]
    codes = {name: code for code, name in enumerate(sorted_classes(list(set(texts))))}
    return list(codes), np.array([codes[text] for text in texts])


@documented
def dd(
    x: CurvesLike,
    labels: ArrayLike | None = None,
    depth: str = "mbd",
    *,
    ax: Any = None,
    grid: ArrayLike | None = None,
    quadrature: Quadrature = "trapezoid",
    view: ViewLike | None = None,
    channel_axis: int | None = None,
    channel_weights: ChannelWeights = None,
    seed: int = 0,
    missing: Missing = "error",
    **parameters: object,
) -> Any:
    """Draw each curve's depth in the first class against that in the second. It is left out of its own.

    Parameters
    ----------
    {x}
    {labels}
    {depth}
    {ax}
    {grid}
    {view}
    {seed}
    {missing}
    **parameters
        Those of the depth.

    Returns
    -------
    Axes

    Examples
    --------
    >>> fd.plot.dd(fd.load_dataset("growth"), depth="fsd").get_xlabel()
    'depth in boy'
    """
    wanted = make_depth(depth, **parameters)
    given = CallInputs(x, None, grid, quadrature, view, channel_axis, channel_weights, seed, missing=missing)
    classes, codes = _classes(x, labels, len(given.curves))
    if len(classes) < 2 or np.bincount(codes).min() < 3:
        raise InputError(
            "a DD plot needs two or more classes, each of three or more curves. Give such `labels`."
        )
    training = Training(BlockEngine(given.sample(wanted.compares_channels).runtime), given.curves, codes)
    shown = spread(len(codes), MOST_DOTS)
    depths = training_depths(training, [wanted])[0, :2][:, shown]
    with drawing():
        (axes,) = panels_for(ax, 1)
        dots.dd(axes, depths, codes[shown], given.ids[shown], classes)
        canvas.legend(axes, classes, canvas.COLOURS, beside=False)
    return axes
