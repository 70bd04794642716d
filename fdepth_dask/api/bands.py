"""Prediction bands."""

from numpy.typing import ArrayLike

from fdepth_dask.api.docstrings import documented
from fdepth_dask.api.inputs import CallInputs, CurvesLike, Missing
from fdepth_dask.curves.space import Quadrature
from fdepth_dask.curves.views import ViewLike
from fdepth_dask.engine.blockwise import in_process
from fdepth_dask.methods.bands.prediction import PredictionBands, require_band_level
from fdepth_dask.numerics.arrays import Floats


@documented
def prediction_band(
    reference: CurvesLike,
    level: float = 0.95,
    *,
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
        The lower and the upper curve.

    Examples
    --------
    >>> walks = np.random.default_rng(0).normal(size=(2200, 30)).cumsum(axis=1)
    >>> lower, upper = fd.prediction_band(walks[:200], 0.9)
    >>> is_within = ((lower <= walks[200:]) & (walks[200:] <= upper)).all(axis=1)
    >>> round(float(is_within.mean()), 1)
    0.9
    """
    require_band_level(level)
    given = CallInputs(reference, None, grid, quadrature, view, channel_axis, None, seed, missing=missing)
    bands = PredictionBands.fit(in_process(given.space), given.members, [level])
    return given.as_given(bands.limits[0])
