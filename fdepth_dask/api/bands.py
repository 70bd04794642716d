"""Prediction bands."""

from numpy.typing import ArrayLike

from fdepth_dask.api.curve_sets import ContextLike, described, split_context
from fdepth_dask.api.docstrings import documented
from fdepth_dask.api.inputs import CallInputs, CurvesLike, Missing
from fdepth_dask.curves.space import Quadrature
from fdepth_dask.curves.views import ViewLike
from fdepth_dask.engine.blockwise import in_process
from fdepth_dask.errors import ParameterError
from fdepth_dask.methods.bands.prediction import (
    PredictionBands,
    note_later_periods,
    require_band_level,
    require_band_size,
)
from fdepth_dask.methods.context.circumstances import context_names
from fdepth_dask.methods.context.comparison import Comparison
from fdepth_dask.numerics.arrays import Floats


@documented
def prediction_band(
    reference: CurvesLike,
    level: float = 0.95,
    *,
    groups: ArrayLike | None = None,
    context: ContextLike | None = None,
    curves: CurvesLike | None = None,
    grid: ArrayLike | None = None,
    quadrature: Quadrature = "trapezoid",
    view: ViewLike | None = None,
    channel_axis: int | None = None,
    missing: Missing = "error",
    seed: int = 0,
) -> Floats:
    """The band that holds a new normal curve whole, in all its channels, with the probability `level`.

    Parameters
    ----------
    reference : array, data frame, xarray object, FDataGrid or Curves
        Normal curves, one in each row. A level of 0.9 needs 9 of them, 0.95 needs 19, and 0.99 needs 99.
    level : float
        The probability.
    groups : array of shape (curve,), optional
        The subject of each curve; the default is those of `Curves`. The band is then for a curve of a new
        subject, and the numbers above count subjects.
    context : str, data frame, mapping or list of them, optional
        Gives each curve the band of its comparable curves. It is "calendar" or covariates, as in `outliers`.
    curves : like reference, optional
        With a context: the new curves that are to get a band. The default is the reference's own.
    {grid}
    view : str or mapping, optional
        What to look at in place of the raw values, such as "derivative". See `view`.
    channel_axis : {1, 2}, optional
        Where a bare 3-D array has its channels.
    {missing}
    {seed}

    Returns
    -------
    array of shape (2, point) or (2, point, channel)
        The lower and the upper curve. With a context, a second axis has those of each curve.

    Examples
    --------
    >>> walks = np.random.default_rng(0).normal(size=(2200, 30)).cumsum(axis=1)
    >>> lower, upper = fd.prediction_band(walks[:200], 0.9)
    >>> is_within = ((lower <= walks[200:]) & (walks[200:] <= upper)).all(axis=1)
    >>> round(float(is_within.mean()), 1)
    0.9
    """
    require_band_level(level)
    listed, columns = split_context(context)
    names = context_names(listed)
    if curves is not None and (columns or not names):
        raise ParameterError(
            "`curves` needs a `context` of names, which both they and the reference know, as in "
            "fd.Curves(values, covariates=table). Without a context, one band serves all curves.",
            "curves",
        )
    x, sample = (reference, None) if curves is None else (curves, reference)
    given = CallInputs(x, sample, grid, quadrature, view, channel_axis, None, seed, missing=missing)
    engine = in_process(given.space)
    members = described(given.member_set, reference, groups, columns)
    circumstances = members.circumstances(names)
    if circumstances is None:
        return given.as_given(PredictionBands.fit(engine, members.rows, [level], members.subjects).limits[0])

    require_band_size([level], len(members.rows), subjects=None)
    comparison = Comparison.fit(engine, members.rows, circumstances)
    bands = PredictionBands.in_context(engine, comparison, [level], members.subjects)
    asked = None if given.queries is None else described(given.curve_set, x).circumstances(names)
    note_later_periods(comparison, asked)
    limits = bands.limits_around(comparison.usual_and_unit(given.queries, asked).read())
    return given.as_given(limits[:, 0].swapaxes(0, 1))
