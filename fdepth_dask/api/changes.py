"""Lasting changes of meters."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from fdepth_dask.api.curve_sets import described
from fdepth_dask.api.docstrings import documented
from fdepth_dask.api.inputs import CallInputs, CurvesLike
from fdepth_dask.methods.fleets import states
from fdepth_dask.methods.fleets.blockwise import Fleet
from fdepth_dask.methods.fleets.detector import dates_of
from fdepth_dask.methods.fleets.roster import states_of
from fdepth_dask.methods.outliers.found import GREATEST_SCORE

if TYPE_CHECKING:
    import pandas as pd

# A meter that has stopped counts as changed after so many days.
_LASTING_DAYS = 7


@documented
def changes(
    x: CurvesLike, *, grid: ArrayLike | None = None, channel_axis: int | None = None, seed: int = 0
) -> "pd.DataFrame":
    """Find the meters that have changed for good, and say since when and how.

    From five meters on, what a meter's peers share with it is no change. NaN is a gap.

    Parameters
    ----------
    x : Curves or data frame
        Periods whose ids name a meter and a date, such as "north 2025-03-14", as `read` gives with `period`.
    grid : array of shape (point,), optional
        Where the curves were observed. The default is the grid that they carry, or else 0, 1, 2, ...
    channel_axis : {1, 2}, optional
        Where a bare 3-D array has its channels.
    {seed}

    Returns
    -------
    DataFrame
        Indexed by meter: `changed`, `score` (above 5 is a change), and for a change `since`, `detail` and its
        `kind`: "step", "drift", "clock", "night", or after a week "dead" or "silent".

    Examples
    --------
    >>> use = np.random.default_rng(0).normal(10, 1, size=(120, 24))
    >>> use[80:] *= 2
    >>> days = (np.datetime64("2025-01-01") + np.arange(120)).astype(str)
    >>> found = fd.changes(fd.Curves(use, ids=[f"north {day}" for day in days])).loc["north"]
    >>> found["kind"], str(found["since"].date())
    ('step', '2025-03-22')
    """
    import pandas as pd

    given = CallInputs(
        x, None, grid, "trapezoid", None, channel_axis, None, seed, missing="reconstruct", prepares=False
    )
    curves = described(given.raw[0], x)
    fleet = Fleet.of([(curves.rows, dates_of(curves))], given.space.channels)
    roster = fleet.roster
    _, found = fleet.survey(given.engine, given.preprocessing.plot_grid, np.inf, from_past=False)
    has_stopped = (found["stop_kind"] != "") & (
        len(roster.days) - found["stop_since"] >= roster.calendar.periods_in(_LASTING_DAYS)
    )
    lasting = {**found, "stop_kind": np.where(has_stopped, found["stop_kind"], "")}
    told = states_of(lasting, np.zeros_like(has_stopped), found["stop_since"])
    changed = told["state"] != states.NORMAL
    columns = {
        "changed": changed,
        "score": np.where(has_stopped, GREATEST_SCORE, told["score"]),
        "since": np.where(changed, roster.dates(told["since"]).astype("M8[s]"), np.datetime64("NaT", "s")),
        "kind": told["kind"],
        "detail": told["detail"],
    }
    return pd.DataFrame(columns, index=pd.Index(roster.meters.tolist(), name="meter"))
