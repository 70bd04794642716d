"""Plots of curves, drawn as the reports draw them.

Each takes `ax` and returns it: one matplotlib Axes, or for curves with channels an array with one for each.
A large collection is thinned to a few hundred curves.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal

import matplotlib
import numpy as np
from numpy.typing import ArrayLike

from fdepth_dask.api.docstrings import documented
from fdepth_dask.api.inputs import CallInputs, CurvesLike
from fdepth_dask.curves.channels import ChannelWeights
from fdepth_dask.curves.collection import Curves
from fdepth_dask.curves.inventory import sorted_classes
from fdepth_dask.curves.space import Quadrature
from fdepth_dask.curves.views import ViewLike
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.rows import read_rows
from fdepth_dask.errors import InputError, ParameterError
from fdepth_dask.methods.classifiers.ddg import training_depths
from fdepth_dask.methods.classifiers.training import Training
from fdepth_dask.methods.depths import central_depth, make_depth
from fdepth_dask.methods.outliers import find_outliers
from fdepth_dask.methods.outliers.boxplot import Boxplot
from fdepth_dask.methods.outliers.found import Outliers
from fdepth_dask.numerics.arrays import Floats, Ints, spread
from fdepth_dask.numerics.ranking import greatest
from fdepth_dask.reports.drawing import canvas, dots
from fdepth_dask.reports.drawing import curves as lines
from fdepth_dask.reports.evidence import REGION_CURVES, evidence

__all__ = ["boxplot", "curves", "dd", "outliers"]

_DOTS, _EXPLAINED = 5000, 6


@contextmanager
def _drawing() -> Iterator[None]:
    """The user's own style holds, but a name with a $ stays text."""
    with matplotlib.rc_context({"text.parse_math": False, "text.usetex": False}):
        yield


def _panels(ax: Any, count: int, each: str = "channel") -> list[Any]:
    if ax is None:
        from matplotlib import pyplot

        across = min(count, 2 if count % 3 else 3)
        down = -(-count // across)
        size = (7, 3.8) if count == 1 else (9, 2.6 * down)
        figure = pyplot.figure(figsize=size, layout="constrained")
        return [figure.add_subplot(down, across, index + 1) for index in range(count)]
    if np.size(ax) != count:
        raise ParameterError(
            f"ax must be {count} Axes{f', one for each {each}' * (count > 1)}, not {np.size(ax)}. Or leave "
            "it out.",
            "ax",
        )
    return list(np.ravel(ax))


def _channel_panels(given: CallInputs, ax: Any) -> list[Any]:
    panels = _panels(ax, len((plot_grid := given.reading.plot_grid).shown_channels))
    for channel, axes in enumerate(panels):
        canvas.label_axes(axes, plot_grid, channel, most_ticks=4)
    return panels


def _returned(panels: list[Any]) -> Any:
    return panels[0] if len(panels) == 1 else np.array(panels, dtype=object)


def _read(given: CallInputs, positions: Ints) -> Floats:
    return given.reading.plot_grid.thinned(read_rows(given.curves, positions))


def _by_rank(given: CallInputs, depths: Floats) -> Ints:
    return np.argsort(-depths, kind="stable")[spread(len(depths), given.reading.plot_grid.fitting())]


def _classes(x: CurvesLike, labels: ArrayLike | None, count: int) -> tuple[list[str], Ints]:
    labels = x.labels if labels is None and isinstance(x, Curves) else labels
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
    **parameters: object,
) -> Any:
    """Draw curves, coloured by their depth or their class.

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
    given = CallInputs(x, None, grid, quadrature, view, channel_axis, channel_weights, seed)
    if depth is None:
        classes, codes = _classes(x, labels, len(given.curves))
        shown = spread(len(codes), given.reading.plot_grid.fitting())
    else:
        wanted = make_depth(depth, **parameters)
        (depths,) = given.sample(wanted.compares_channels).member_depths([wanted])
        shown = _by_rank(given, depths)
    values, points, ids = _read(given, shown), given.reading.plot_grid.thin.grid, given.ids[shown]
    with _drawing():
        panels = _channel_panels(given, ax)
        for channel, axes in enumerate(panels):
            if depth is None:
                lines.by_class(axes, points, values[:, channel], codes[shown], ids)
            else:
                coloured = lines.by_depth(axes, points, values[:, channel], depths[shown], ids, channel == 0)
        if depth is not None:
            canvas.colour_bar(panels[-1], coloured, depth)
        elif classes:
            canvas.legend(panels[0], classes, canvas.COLOURS, beside=False)
    return _returned(panels)


@documented
def boxplot(
    x: CurvesLike,
    depth: str = "mbd",
    *,
    factor: float = 1.5,
    ax: Any = None,
    grid: ArrayLike | None = None,
    quadrature: Quadrature = "trapezoid",
    view: ViewLike | None = None,
    channel_axis: int | None = None,
    channel_weights: ChannelWeights = None,
    seed: int = 0,
    **parameters: object,
) -> Any:
    """Draw the functional boxplot: the median, the envelope of the deepest half, fences and outliers.

    Parameters
    ----------
    {x}
    {depth}
    factor : float
        How many times the envelope's height the fences lie beyond it.
    {ax}
    {grid}
    {view}
    {seed}
    **parameters
        Those of the depth.

    Returns
    -------
    Axes, or an array of them

    Examples
    --------
    >>> figure = fd.plot.boxplot(fd.load_dataset("growth")).figure
    """
    wanted, given = (
        central_depth(depth, **parameters),
        CallInputs(x, None, grid, quadrature, view, channel_axis, channel_weights, seed),
    )
    sample = given.sample(wanted.compares_channels)
    found = find_outliers(sample, Boxplot(factor), wanted, None, given.reading.channels)
    assert found.envelope is not None
    assert found.fences is not None
    bounds = given.reading.plot_grid.thinned(np.array([found.envelope, found.fences]))
    return _flagged(given, found, sample.member_depths([wanted])[0], bounds, ax)


def _flagged(given: CallInputs, found: Outliers, depths: Floats, bounds: Floats | None, ax: Any) -> Any:
    shown, plot_grid, ids = _by_rank(given, depths), given.reading.plot_grid, given.ids
    worst = _worst(found, plot_grid.fitting(0.2))
    usual, out, points = _read(given, shown), _read(given, worst), plot_grid.thin.grid
    with _drawing():
        panels = _channel_panels(given, ax)
        for channel, axes in enumerate(panels):
            lines.in_grey(axes, points, usual[:, channel], ids[shown])
            if bounds is not None:
                lines.boxplot(axes, points, *bounds[:, :, channel])
            lines.flagged(axes, points, out[:, channel], ids[worst], usual[0, channel], ids[shown[0]])
    return _returned(panels)


def _worst(found: Outliers, most: int) -> Ints:
    return np.flatnonzero(found.flagged)[greatest(found.score[found.flagged], most)]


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
    wanted, given = (
        make_depth(depth, **parameters),
        CallInputs(x, None, grid, quadrature, view, channel_axis, channel_weights, seed),
    )
    classes, codes = _classes(x, labels, len(given.curves))
    if len(classes) < 2 or np.bincount(codes).min() < 3:
        raise InputError(
            "a DD plot needs two or more classes, each of three or more curves. Give such `labels`."
        )
    training = Training(BlockEngine(given.sample(wanted.compares_channels).context), given.curves, codes)
    shown = spread(len(codes), _DOTS)
    depths = training_depths(training, [wanted])[0, :2][:, shown]
    with _drawing():
        (axes,) = _panels(ax, 1)
        dots.dd(axes, depths, codes[shown], given.ids[shown], classes)
        canvas.legend(axes, classes, canvas.COLOURS, beside=False)
    return axes


@documented
def outliers(
    x: CurvesLike,
    found: Outliers,
    kind: Literal["curves", "why", "statistics"] | None = None,
    *,
    reference: CurvesLike | None = None,
    ax: Any = None,
    grid: ArrayLike | None = None,
    quadrature: Quadrature = "trapezoid",
    view: ViewLike | None = None,
    channel_axis: int | None = None,
    channel_weights: ChannelWeights = None,
) -> Any:
    """Draw what `outliers` has found. Give it the same curves, reference and view.

    Parameters
    ----------
    {x}
    found : Outliers
        From `outliers`.
    kind : {"curves", "why", "statistics"}, optional
        "curves" draws the outliers in red among the rest. "why" gives each of the six greatest a panel, over
        the central regions in the view that gave it away. "statistics" is the plot of the rules "msplot" and
        "outliergram", and their default.
    {reference}
    {ax}
    {grid}
    {view}

    Returns
    -------
    Axes, or an array of them

    Examples
    --------
    >>> growth = fd.load_dataset("growth")
    >>> fd.plot.outliers(growth, fd.outliers(growth, "msplot")).get_ylabel()
    'shape (VO)'
    """
    given = CallInputs(x, reference, grid, quadrature, view, channel_axis, channel_weights)
    if not isinstance(found, Outliers) or len(found.flagged) != len(given.curves):
        raise InputError(f"found must be what fd.outliers returned for these {len(given.curves):,} curves.")
    kinds = ["statistics"] * bool(found.statistics) + ["curves", "why"]
    if (chosen := kind or kinds[0]) not in kinds:
        raise ParameterError(f"this rule has no plot '{kind}'. Use one of {', '.join(kinds)}.", "kind")
    if chosen == "why":
        return _why(given, found, ax)
    if chosen == "curves":
        return _flagged(given, found, -found.score, None, ax)
    shown = np.union1d(spread(len(found.flagged), _DOTS), _worst(found, _DOTS))
    statistics = {name: values[shown] for name, values in found.statistics.items()}
    with _drawing():
        (axes,) = _panels(ax, 1)
        dots.by_rule(axes, statistics, found.flagged[shown], given.ids[shown], found.cutoff)
    return axes


def _why(given: CallInputs, found: Outliers, ax: Any) -> Any:
    if not len(worst := _worst(found, _EXPLAINED if ax is None else np.size(ax))):
        raise InputError('no curve is flagged, so there is none to explain. Use kind="curves".')
    sample, ids = read_rows(given.members, spread(len(given.members), REGION_CURVES)), given.ids
    with _drawing():
        panels = _panels(ax, len(worst), "outlier")
        for axes, at, curve in zip(panels, worst, read_rows(given.curves, worst), strict=True):
            plot_grid, drawn = evidence(
                found, at, curve, sample, given.reading.plot_grid, given.reading.quadrature
            )[-1]
            lines.why(axes, plot_grid, drawn, ids[at], f"{ids[at]}: {found.reason[at]}")
    return _returned(panels)
