"""What stands for each pattern: its deepest curve and its central region."""

import math
from dataclasses import dataclass

import numpy as np

from fdepth_dask.engine.rows import Rows, read_rows
from fdepth_dask.methods.gaps.filling import estimated
from fdepth_dask.methods.patterns.model import SortedCurves
from fdepth_dask.numerics.arrays import Floats, Ints, spread

# So many of a pattern's central curves draw its region. The envelope of a million would show only noise.
_MOST_ENVELOPED = 500
# Depths that agree to so many places are tied, so that rounding does not choose the deepest curve.
_PLACES = 7


@dataclass(frozen=True, eq=False)
class Portraits:
    """Each array has a row for each pattern. Curves have their channels end to end."""

    # The position of the deepest curve, and its values.
    deepest: Ints
    curves: Floats
    # (pattern, lower and upper, value): the envelope of the deeper half.
    regions: Floats

    @classmethod
    def of(cls, rows: Rows, found: SortedCurves, count: int) -> "Portraits":
        """Those of the `count` patterns of these curves. Gaps are shown at their best estimates."""
        rows = estimated(rows)
        deepest = np.empty(count, dtype=np.int64)
        regions = np.empty((count, 2, rows.shape[1]))
        for pattern in range(count):
            ranked = from_the_deepest(found, pattern)
            central = ranked[: math.ceil(len(ranked) / 2)]
            values = read_rows(rows, central[spread(len(central), _MOST_ENVELOPED)])
            deepest[pattern] = ranked[0]
            regions[pattern] = values.min(axis=0), values.max(axis=0)
        return cls(deepest, read_rows(rows, deepest), regions)


def from_the_deepest(found: SortedCurves, pattern: int) -> Ints:
    """The positions of a pattern's curves, by falling depth."""
    members = np.flatnonzero(found.patterns == pattern)
    return members[np.argsort(-found.depths[members].round(_PLACES), kind="stable")]
