"""Filling gaps."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from fdepth_dask.api.docstrings import documented
from fdepth_dask.api.inputs import CallInputs, CurvesLike
from fdepth_dask.curves.collection import Curves
from fdepth_dask.errors import InputError
from fdepth_dask.methods.gaps.filling import Filling, gap_band, gaps_of
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.support.parameters import require_between


@documented
def reconstruct(
    x: CurvesLike,
    reference: CurvesLike | None = None,
    grid: ArrayLike | None = None,
    *,
    draw: bool = False,
    channel_axis: int | None = None,
    seed: int = 0,
) -> Curves:
    """Fill the gaps of curves, at their ends too, from the other curves. NaN is a gap.

    The result remembers what was observed. The other functions and the estimators take it as it is, and learn
    the gaps again from their own reference or training curves.

    Parameters
    ----------
    {x}
    reference : like x, optional
        The curves to learn from, which may have gaps too. The default is `x` itself.
    grid : array of shape (point,), optional
        Where the curves were observed. The default is the grid that they carry, else 0, 1, 2, ...
    draw : bool
        Give a plausible course of each gap, as rough as real curves are, in place of the best estimate.
    channel_axis : {1, 2}, optional
        Where a bare 3-D array has its channels.
    {seed}

    Returns
    -------
    Curves
        Its `observed` is False where a value was filled in, or None if there was no gap.

    Examples
    --------
    >>> heights = fd.load_dataset("growth").values.copy()
    >>> heights[0, -4:] = np.nan
    >>> whole = fd.reconstruct(heights)
    >>> int(whole.observed[0].sum()), bool(np.isfinite(whole.values).all())
    (27, True)
    """
    given = _inputs(x, reference, grid, channel_axis, seed, "draws" if draw else "estimates")
    values = np.array(given.as_given(given.curves.read()), order="C")
    gaps = gaps_of(given.curves)
    observed = None if gaps is None else ~np.isnan(given.as_given(gaps.unfilled.read()))
    preprocessing = given.preprocessing
    channels = tuple(preprocessing.channels) if values.ndim == 3 else None
    if not isinstance(x, Curves):
        return Curves(
            values,
            preprocessing.grid,
            given.ids,
            None,
            channels,
            None,
            preprocessing.form.axes,
            observed=observed,
        )
    if gaps is None:
        return x
    own_grid = x.grid if grid is None else preprocessing.grid
    return replace(x, values=values, grid=own_grid, channels=channels, observed=observed)


@documented
def reconstruction_band(
    x: CurvesLike,
    level: float = 0.9,
    reference: CurvesLike | None = None,
    grid: ArrayLike | None = None,
    *,
    channel_axis: int | None = None,
    seed: int = 0,
) -> tuple[Floats, Floats]:
    """An interval about each value that `reconstruct` fills in.

    Parameters
    ----------
    {x}
    level : float
        The share of the missing values that the intervals should hold, each by itself.
    reference : like x, optional
        The curves to learn from, which may have gaps too. The default is `x` itself.
    grid : array of shape (point,), optional
        Where the curves were observed. The default is the grid that they carry, else 0, 1, 2, ...
    channel_axis : {1, 2}, optional
        Where a bare 3-D array has its channels.
    {seed}

    Returns
    -------
    lower, upper : arrays of the shape of the curves' values
        Where a value was observed, both are that value.

    Examples
    --------
    >>> heights = fd.load_dataset("growth").values.copy()
    >>> heights[::3, -4:] = np.nan
    >>> lower, upper = fd.reconstruction_band(heights, 0.9)
    >>> int((lower < upper)[0].sum())
    4
    """
    require_between("level", level, 0, 1)
    if level in (0, 1):
        raise InputError(f"level must lie strictly between 0 and 1, not {level}. Give a share such as 0.9.")
    given = _inputs(x, reference, grid, channel_axis, seed, "estimates")
    gaps = gaps_of(given.curves)
    if gaps is None:
        values = given.as_given(given.curves.read())
        return values.copy(), values.copy()
    band = gap_band(gaps.model, gaps.unfilled.read(), level)
    return given.as_given(band.lower), given.as_given(band.upper)


def _inputs(
    x: CurvesLike,
    reference: CurvesLike | None,
    grid: ArrayLike | None,
    channel_axis: int | None,
    seed: int,
    filling: Filling,
) -> CallInputs:
    return CallInputs(
        x, reference, grid, "uniform", None, channel_axis, None, seed, missing="reconstruct", filling=filling
    )
