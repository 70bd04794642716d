"""Choosing a meter's peers: those of a panel whose departures from their weekdays correlate best with
its own.
"""

import numpy as np

from fdepth_dask.methods.fleets import arrays
from fdepth_dask.methods.fleets.expecting import PEERS, Calendar
from fdepth_dask.numerics.arrays import Floats, Ints

# Peers are chosen by the means over so many stretches of each period.
_PARTS = 6
# Two meters need so many of those in common to be peers.
_FEWEST_SHARED = 60


def signatures(scaled: Floats, calendar: Calendar) -> Floats:
    """A row for each meter: how its periods departed from their weekdays, without the wildest."""
    offsets = arrays.less_weekday_medians(
        arrays.part_means(scaled, calendar.channels, _PARTS), calendar.cycle
    )
    rows = offsets.reshape(len(scaled), -1)
    limits = 3 * arrays.quantile(np.abs(rows), 0.9, 1)[:, None]
    clipped: Floats = np.clip(rows, -limits, limits).astype(np.float32)
    return clipped


def choose_peers(own: Floats, theirs: Floats, places: Ints) -> Ints:
    """From the `signatures` of some meters and of the panel, in which the meters have these
    `places` or −1.
    """
    own_seen, their_seen = ((~np.isnan(rows)).astype(np.float32) for rows in (own, theirs))
    own, theirs = np.nan_to_num(own), np.nan_to_num(theirs)
    norms = np.sqrt((np.square(own) @ their_seen.T) * (own_seen @ np.square(theirs).T))
    correlations = arrays.ratio(own @ theirs.T, norms, -np.inf)
    # Meters that overlap briefly may correlate well by chance.
    shared = own_seen @ their_seen.T
    correlations -= (
        2 / np.sqrt(np.maximum(shared, 1))
        + (1 - shared / np.maximum(own_seen.sum(axis=1, keepdims=True), 1)) / 4
    )
    correlations[(shared < _FEWEST_SHARED) | (places[:, None] == np.arange(len(theirs)))] = -np.inf
    correlations = np.pad(correlations, ((0, 0), (0, PEERS)), constant_values=-np.inf)
    best = np.argsort(-correlations, axis=1, kind="stable")[:, :PEERS]
    return np.where(np.isfinite(np.take_along_axis(correlations, best, axis=1)), best, -1)
