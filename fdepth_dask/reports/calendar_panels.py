"""How a calendar is cut into panels. A run chooses its days by this, and so it needs no matplotlib."""

import numpy as np
from numpy.typing import NDArray

Days = NDArray[np.datetime64]

# A year of named squares takes about 80 kB of a page.
MOST_PANELS = 4


def year_starts_of(days: Days) -> Days:
    """For each day, the month in which its panel begins. It is January, unless all fit in twelve months."""
    months = days.astype("M8[M]")
    if months.max() - months.min() < np.timedelta64(12, "M"):
        return np.full(len(days), months.min())
    return days.astype("M8[Y]").astype("M8[M]")
