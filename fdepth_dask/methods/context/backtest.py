"""How much further from its usual curve a period is when its comparable ones all lie in the past.

A member has comparable curves on both sides, between which a season or a drift cancels. A new period has not.
So the reference is cut at several dates, and its later periods are compared with those before the cut alone.
"""

from dataclasses import dataclass

import numpy as np

from fdepth_dask.methods.context.comparables import FEWEST_COMPARABLES, NO_CURVE, Candidates
from fdepth_dask.numerics.arrays import Floats, Ints

# The cuts, as shares of the reference's periods. A period is asked about up to this share after a cut.
_CUTS = np.linspace(0.3, 0.9, 13)
_HORIZON = 0.35
# So many are asked about at each cut, or fewer if all trials would have more values than this.
_ASKED_A_CUT = 160
_MOST_VALUES = 2**22
# Of a fleet, only seeded series with so many curves together are tried.
_MOST_CURVES = 20_000
_FEWEST_CURVES = 60
# The trials are divided by their remoteness into so many parts of equal size.
_PARTS = 4
# Bands and false alarms are about the greater departures.
_QUANTILE = 0.9


@dataclass(frozen=True, eq=False)
class Backtest:
    """Some of the candidates, each with its comparable curves before a cut and on both sides."""

    positions: Ints
    from_the_past: Ints
    from_both_sides: Ints

    @classmethod
    def of(cls, candidates: Candidates, width: int, random: np.random.Generator) -> "Backtest | None":
        """None if the reference has no dates, or is too short to be cut. Its curves have `width` values."""
        known = candidates.circumstances
        if known.days is None:
            return None
        tried = _some_series(known.series, random)
        among = Candidates(known.take(tried))
        days = known.days[tried]
        most = int(np.clip(_MOST_VALUES // (width * len(_CUTS)), _FEWEST_CURVES // 4, _ASKED_A_CUT))
        asked, found = [], []
        for share in _CUTS:
            cut, end = np.quantile(days, [share, min(share + _HORIZON, 1)])
            later = random.permutation(np.flatnonzero((days > cut) & (days <= end)))[:most]
            if len(later):
                near, widened = among.nearest(among.circumstances.take(later), later, days <= cut)
                is_fair = ~widened & ((near != NO_CURVE).sum(axis=1) > FEWEST_COMPARABLES)
                asked.append(later[is_fair])
                found.append(near[is_fair])
        if sum(map(len, asked)) < _FEWEST_CURVES:
            return None
        positions = np.concatenate(asked)
        around, _ = among.nearest(among.circumstances.take(positions), positions)
        in_all = np.append(tried, NO_CURVE)
        return cls(tried[positions], in_all[np.concatenate(found)], in_all[around])

    def widening(self, candidates: Candidates, past_sizes: Floats, usual_sizes: Floats) -> Floats:
        """Two rows: remoteness in days, and by how much a curve's unit is to be multiplied there.

        The sizes are those of each trial's residual, from the past and from both sides.
        """
        asked = candidates.circumstances.take(self.positions)
        remoteness = candidates.remoteness(asked, self.from_the_past)
        knots = [(np.quantile(candidates.remoteness(asked, self.from_both_sides), 0.75), 1.0)]
        usual = np.quantile(usual_sizes, _QUANTILE)
        for part in np.array_split(np.argsort(remoteness, kind="stable"), _PARTS):
            ratio = np.quantile(past_sizes[part], _QUANTILE) / usual if usual > 0 else 1
            knots.append((remoteness[part].mean(), ratio))
        return np.maximum.accumulate(np.array(knots).T, axis=1)


def _some_series(series: Ints, random: np.random.Generator) -> Ints:
    """The positions of the curves of at least one series."""
    sizes = np.bincount(series)
    order = random.permutation(np.flatnonzero(sizes))
    count = max(1, int(np.searchsorted(sizes[order].cumsum(), _MOST_CURVES)))
    return np.flatnonzero(np.isin(series, order[:count]))
