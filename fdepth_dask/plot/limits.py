"""Plots of what is normal, and of the curves that lie beyond it."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from fdepth_dask.api.curve_sets import subjects_of
from fdepth_dask.api.docstrings import documented
from fdepth_dask.api.inputs import CallInputs, CurvesLike, Missing
from fdepth_dask.curves.channels import ChannelWeights
from fdepth_dask.curves.space import Quadrature
from fdepth_dask.curves.views import ViewLike
from fdepth_dask.engine.blockwise import in_process
from fdepth_dask.errors import InputError, ParameterError
from fdepth_dask.kinds.outliers.evidence import evidence_for, explained_outliers
from fdepth_dask.methods.bands.prediction import PredictionBands, require_band_level
from fdepth_dask.methods.depths import central_depth
from fdepth_dask.methods.outliers import OUTLIER_RULES
from fdepth_dask.methods.outliers.boxplot import Boxplot
from fdepth_dask.methods.outliers.found import Outliers, most_outlying
from fdepth_dask.methods.outliers.rule import TrainingSample
from fdepth_dask.numerics.arrays import Floats, spread
from fdepth_dask.plot.panels import (
    MOST_DOTS,
    channel_panels,
    drawing,
    drawn,
    evenly_by_depth,
    panels_for,
    returned,
)
from fdepth_dask.reports.drawing import curves as lines
from fdepth_dask.reports.drawing import dots

_EXPLAINED = 6
# The share of a figure's lines that may be red.
_FLAGGED_SHARE = 0.2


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
    missing: Missing = "error",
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
    {missing}
    **parameters
        Those of the depth.

    Returns
    -------
    Axes, or an array of them

    Examples
    --------
    >>> figure = fd.plot.boxplot(fd.load_dataset("growth")).figure
    """
    wanted = central_depth(depth, **parameters)
    given = CallInputs(x, None, grid, quadrature, view, channel_axis, channel_weights, seed, missing=missing)
    sample = given.sample(wanted.compares_channels)
    rule = Boxplot(factor)
    training = TrainingSample(sample, wanted, given.preprocessing.channels)
    found = rule.judge(training, rule.fit(training), None)
    bounds = given.preprocessing.plot_grid.thinned(np.array([found.envelope, found.fences]))
    return _among_the_rest(given, found, sample.member_depths([wanted])[0], bounds, ax)


def _among_the_rest(
    given: CallInputs, found: Outliers, depths: Floats, bounds: Floats | None, ax: Any
) -> Any:
    plot_grid = given.preprocessing.plot_grid
    usual = drawn(given, evenly_by_depth(given, depths))
    worst = drawn(given, most_outlying(found, plot_grid.fitting(_FLAGGED_SHARE)))
    points = plot_grid.thin.grid
    with drawing():
        panels = channel_panels(given, ax)
        for channel, axes in enumerate(panels):
            lines.in_grey(axes, points, usual, channel)
            if bounds is not None:
                lines.boxplot(axes, points, *bounds[:, :, channel])
            lines.flagged(axes, points, worst, usual[:1], channel)
    return returned(panels)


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
    missing: Missing = "error",
) -> Any:
    """Draw what `outliers` has found. Give it the same curves, reference and view.

    Parameters
    ----------
    {x}
    found : Outliers
        From `outliers`.
    kind : {"curves", "why", "statistics"}, optional
        "curves" draws the outliers in red among the rest. "why" gives each of the six greatest a panel, over
        the band of the unflagged curves that it was compared with, and marks where it departs. "statistics"
        is the rule's own plot, and the default where it has one, as "msplot", "outliergram" and "tvdmss" do.
    {reference}
    {ax}
    {grid}
    {view}
    {missing}

    Returns
    -------
    Axes, or an array of them

    Examples
    --------
    >>> growth = fd.load_dataset("growth")
    >>> fd.plot.outliers(growth, fd.outliers(growth, "msplot")).get_ylabel()
    'shape (VO)'
    """
    given = CallInputs(x, reference, grid, quadrature, view, channel_axis, channel_weights, missing=missing)
    if not isinstance(found, Outliers) or len(found.flagged) != len(given.curves):
        raise InputError(f"found must be what fd.outliers returned for these {len(given.curves):,} curves.")
    own_plot = OUTLIER_RULES[found.method].plot if found.method in OUTLIER_RULES else None
    kinds = ["curves", "why"] if own_plot is None else ["statistics", "curves", "why"]
    chosen = kind or kinds[0]
    if chosen not in kinds:
        raise ParameterError(f"this rule has no plot '{kind}'. Use one of {', '.join(kinds)}.", "kind")
    if chosen == "why":
        return _why(given, found, ax)
    if chosen == "curves" or own_plot is None:
        return _among_the_rest(given, found, -found.score, None, ax)
    shown = np.union1d(spread(len(found.flagged), MOST_DOTS), most_outlying(found, MOST_DOTS))
    statistics = {name: values[shown] for name, values in found.statistics.items()}
    with drawing():
        (axes,) = panels_for(ax, 1)
        dots.by_rule(axes, own_plot, statistics, found.flagged[shown], given.ids[shown], found.cutoff)
    return axes


def _why(given: CallInputs, found: Outliers, ax: Any) -> Any:
    most = _EXPLAINED if ax is None else np.size(ax)
    worst = explained_outliers(found.flagged, found.score, found.event, most)
    if not len(worst):
        raise InputError('no curve is flagged, so there is none to explain. Use kind="curves".')
    if "comparables" in found._evidence and found._evidence["sample_size"][0] != len(given.members):
        raise InputError(
            "these curves were compared with others. Give those as `reference`, as they were fitted."
        )
    evidence = evidence_for(found, worst, given.members, given.queries, given.preprocessing.plot_grid)
    ids = given.ids if found.ids is None else found.ids
    with drawing():
        panels = panels_for(ax, len(worst), "outlier")
        for axes, position, own in zip(panels, worst, evidence, strict=True):
            detail = found.detail[position] or found.reason[position]
            lines.why(axes, own, ids[position], found.score[position], detail)
    return returned(panels)


@documented
def band(
    x: CurvesLike,
    level: float = 0.95,
    *,
    reference: CurvesLike | None = None,
    groups: ArrayLike | None = None,
    ax: Any = None,
    grid: ArrayLike | None = None,
    quadrature: Quadrature = "trapezoid",
    view: ViewLike | None = None,
    channel_axis: int | None = None,
    seed: int = 0,
    missing: Missing = "error",
) -> Any:
    """Draw the `prediction_band` of a reference, or else of the curves, with those that leave it in red.

    Parameters
    ----------
    {x}
    level : float
        The probability with which the band holds a new normal curve whole.
    {reference}
    groups : array of shape (curve,), optional
        The subject of each curve that the band is made from. `Curves` bring their own.
    {ax}
    {grid}
    {view}
    {seed}
    {missing}

    Returns
    -------
    Axes, or an array of them

    Examples
    --------
    >>> growth = fd.load_dataset("growth")
    >>> axes = fd.plot.band(growth[growth.labels == "boy"], reference=growth[growth.labels == "girl"])
    """
    require_band_level(level)
    given = CallInputs(x, reference, grid, quadrature, view, channel_axis, None, seed, missing=missing)
    engine, plot_grid = in_process(given.space), given.preprocessing.plot_grid
    subjects = subjects_of(x if reference is None else reference, groups, len(given.members))
    bands = PredictionBands.fit(engine, given.members, [level], subjects)
    leaving = np.flatnonzero(bands.excursions(engine, given.curves).outside[:, 0])
    outside = drawn(given, leaving[spread(len(leaving), plot_grid.fitting(_FLAGGED_SHARE))])
    usual = drawn(given, spread(len(given.curves), plot_grid.fitting()))
    limits, points = plot_grid.thinned(bands.limits), plot_grid.thin.grid
    with drawing():
        panels = channel_panels(given, ax)
        for channel, axes in enumerate(panels):
            lines.in_grey(axes, points, usual, channel)
            lines.bands(axes, points, limits[:, :, channel], outside, channel)
    return returned(panels)
