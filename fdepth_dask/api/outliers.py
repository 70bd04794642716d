"""Outliers."""

from dataclasses import replace

from numpy.typing import ArrayLike

from fdepth_dask.api.curve_sets import ContextLike, described, split_context
from fdepth_dask.api.docstrings import documented
from fdepth_dask.api.inputs import CallInputs, CurvesLike, Missing
from fdepth_dask.curves.channels import ChannelWeights
from fdepth_dask.curves.space import Quadrature
from fdepth_dask.curves.views import ViewLike
from fdepth_dask.errors import ParameterError
from fdepth_dask.methods.fleets.detector import FittedFleet, asks_for_peers
from fdepth_dask.methods.outliers.detection import Detection
from fdepth_dask.methods.outliers.detector import FittedDetector
from fdepth_dask.methods.outliers.found import Outliers
from fdepth_dask.methods.outliers.rule import check_reference
from fdepth_dask.methods.preprocessing import Preprocessing


@documented
def outliers(
    x: CurvesLike,
    method: str = "boxplot",
    depth: str = "mbd",
    *,
    reference: CurvesLike | None = None,
    context: ContextLike | None = None,
    grid: ArrayLike | None = None,
    quadrature: Quadrature = "trapezoid",
    view: ViewLike | None = None,
    channel_axis: int | None = None,
    channel_weights: ChannelWeights = None,
    seed: int = 0,
    missing: Missing = "error",
    **parameters: object,
) -> Outliers:
    """Flag the curves that differ from the rest, or from a reference of normal curves.

    Name the method "multiview" unless only the level matters: the default finds few outliers of shape.

    Parameters
    ----------
    {x}
    method : {"boxplot", "multiview", "msplot", "outliergram", "bootstrap", "tvdmss"}
        The rule. "multiview" finds the most kinds of outlier; "boxplot" finds those of level.
    depth : str
        The depth that "boxplot" and "bootstrap" use.
    {reference}
    context : str, data frame, mapping or list of them, optional
        Judges each curve against comparable ones. "calendar" takes nearby days of the same meter and weekday,
        by the ids or a frame's index. "peers", for "multiview" and five meters or more, also takes like
        meters on the same date. Any other name is a covariate of `Curves`. A frame or mapping has covariates
        itself, with a row for each curve; with a reference, use names.
    {grid}
    {view}
    {seed}
    {missing}
    **parameters
        Those of the rule: `factor` for "boxplot", "outliergram" and "tvdmss"; `trim` and `resamples` for
        "bootstrap"; for "multiview", `views` and `threshold`, or with a reference `false_alarms` or
        `false_discoveries`. Any others go to the depth.

    Returns
    -------
    Outliers
        With `flagged`, `score`, `reason` and `detail` for each curve.

    Examples
    --------
    >>> t = np.linspace(0, 1, 50)
    >>> curves = np.sin(6 * t) + np.random.default_rng(0).normal(scale=0.1, size=(100, 50))
    >>> curves[7] += 2
    >>> found = fd.outliers(curves, "multiview")
    >>> int(found.score.argmax()), found.reason[7]
    (7, 'level')
    >>> found.detail[7][:21]
    'throughout: 2.0 above'
    """
    names, columns = split_context(context)
    detection = Detection.of(method, depth, names, parameters)
    given = CallInputs(
        x, reference, grid, quadrature, view, channel_axis, channel_weights, seed, missing=missing
    )
    has_reference = given.queries is not None
    if columns and has_reference:
        raise ParameterError(
            "a table of covariates cannot describe both the curves and their reference. Give each its own, "
            "as in fd.Curves(values, covariates=table), and name the columns in `context`.",
            "context",
        )
    curves = described(given.curve_set, x, columns=columns)
    members = described(given.member_set, reference) if has_reference else curves
    if asks_for_peers(detection, members):
        check_reference(detection.rule, has_reference)
        fleet = FittedFleet.fit(given.preprocessing, given.engine, members, detection)
        return fleet.judge(curves, are_members=not has_reference)
    sample = given.sample(detection.balances_channels)
    detector = FittedDetector.fit(given.preprocessing, sample, members, detection, is_reference=has_reference)
    found = detector.judge(curves) if has_reference else detector.judge_members(curves)
    return with_bounds_as_given(found, given.preprocessing)


def with_bounds_as_given(found: Outliers, preprocessing: Preprocessing) -> Outliers:
    """With any envelope and fences in the shape and the order of the caller's own curves."""
    if found.envelope is None or found.fences is None:
        return found
    as_given = preprocessing.as_given
    return replace(found, envelope=as_given(found.envelope), fences=as_given(found.fences))
