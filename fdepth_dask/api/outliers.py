"""Outliers."""

from dataclasses import replace

from numpy.typing import ArrayLike

from fdepth_dask.api.docstrings import documented
from fdepth_dask.api.inputs import CallInputs, CurvesLike
from fdepth_dask.curves.channels import ChannelWeights
from fdepth_dask.curves.space import Quadrature
from fdepth_dask.curves.views import ViewLike
from fdepth_dask.methods.depths import central_depth
from fdepth_dask.methods.outliers import OUTLIER_RULES, find_outliers
from fdepth_dask.methods.outliers.found import Outliers
from fdepth_dask.support.parameters import build, parameter_names


@documented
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
    """Flag the curves that differ from the rest, or from a reference of normal curves.

    Parameters
    ----------
    {x}
    method : {"boxplot", "multiview", "msplot", "outliergram", "bootstrap"}
        The rule. "multiview" finds the most kinds of outlier; "boxplot" finds those of level.
    depth : str
        The depth that "boxplot" and "bootstrap" use.
    {reference}
    {grid}
    {view}
    {seed}
    **parameters
        Those of the rule: `factor` for "boxplot" and "outliergram"; `trim` and `resamples` for "bootstrap";
        `views`, and `threshold` or (with a reference) `false_alarms`, for "multiview". Any others go to the
        depth.

    Returns
    -------
    Outliers
        With `flagged`, `score` and `reason` for each curve.

    Examples
    --------
    >>> t = np.linspace(0, 1, 50)
    >>> curves = np.sin(6 * t) + np.random.default_rng(0).normal(scale=0.1, size=(100, 50))
    >>> curves[7] += 2
    >>> found = fd.outliers(curves, "multiview")
    >>> int(found.score.argmax()), found.reason[7]
    (7, 'level')
    """
    own = {key for rule in OUTLIER_RULES.values() for key in parameter_names(rule)} & set(parameters)
    if method in OUTLIER_RULES and not OUTLIER_RULES[method].uses_depth:
        own = set(parameters)
    rule = build("outlier method", OUTLIER_RULES, method, {key: parameters.pop(key) for key in own})
    wanted = central_depth(depth, **parameters)
    given = CallInputs(x, reference, grid, quadrature, view, channel_axis, channel_weights, seed)
    sample = given.sample(rule.uses_depth and wanted.compares_channels)
    found = find_outliers(sample, rule, wanted, given.queries, given.reading.channels)
    if found.envelope is None or found.fences is None:
        return found
    return replace(found, envelope=given.as_given(found.envelope), fences=given.as_given(found.fences))
