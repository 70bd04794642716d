"""Which flagged curves are only early or late, and how the others depart once they are aligned."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.curves.views import View, ViewMap
from fdepth_dask.curves.views.alignment import Aligned, Registration, Shifted
from fdepth_dask.engine.interface import Arrays, Effort
from fdepth_dask.methods.gaps import knots
from fdepth_dask.methods.outliers.departures import Departure, Usual, departures
from fdepth_dask.numerics.arrays import Floats, spread
from fdepth_dask.numerics.interpolation import interpolated

TIMING = "timing"
# Shorter curves have too few points to a peak for its timing to show.
FEWEST_TIMED_POINTS = 20
_EXAMPLES = 256
# A moved curve is ordinary if its squared departure is within so many times what a twentieth of all exceed.
_ORDINARY_TIMES = 2
# If less than this share is left, the rest is that of moving a curve between its points.
_NEGLIGIBLE_SHARE = 0.01
# The mean delay is a fair account if it has this share of the mean size of the delays.
_ONE_WAY = 0.7


class Lateness(NamedTuple):
    """How a curve is out of step. Delays are shares of the grid, and count where the usual curve moves."""

    # Once it is moved: whether it is ordinary, and the share of its squared departure that is left.
    is_ordinary: float
    left_share: float
    mean_delay: float
    mean_size: float

    @property
    def sentence(self) -> str:
        """Such as "its peaks come 8% later"."""
        size = f"{self.mean_size:.0%}" if self.mean_size >= 0.02 else f"{self.mean_size:.1%}"
        if abs(self.mean_delay) < _ONE_WAY * self.mean_size:
            return f"its peaks are out of step by {size}, some earlier and some later"
        return f"its peaks come {size} {'later' if self.mean_delay > 0 else 'earlier'}"


@dataclass(frozen=True, eq=False)
class Clock:
    """The usual timing of some examples. A sample that is in step has no warps, so one lag serves there."""

    step: Registration
    learnt: Arrays
    # Of the examples on this clock.
    usual: Usual
    ordinary: Floats

    width = len(Lateness._fields) + len(Departure._fields)

    @classmethod
    def of(cls, examples: Floats, space: Space) -> "Clock":
        curves = examples[spread(len(examples), _EXAMPLES)].reshape(-1, space.channels, len(space.grid))
        of_rule = space.learnt_views.get("aligned")
        step: Registration = (Shifted if of_rule is None else Aligned)(space.grid, space.quadrature, None)
        if of_rule is None:
            learnt = step.fit(curves)
        else:
            learnt = ViewMap(View.of("aligned"), space.grid, space.quadrature, of_rule).learnt_by_step[0]
        moved = step.apply(curves, learnt)
        usual = Usual.among(moved.reshape(1, len(moved), -1), space.channels)
        departed = np.square(moved - usual.median.reshape(moved.shape[1:])).mean(axis=2)
        return cls(step, learnt, usual, _ORDINARY_TIMES * np.quantile(departed, 0.95, axis=0))

    @property
    def warps(self) -> bool:
        """Whether the sample is out of step."""
        return isinstance(self.step, Aligned)

    @property
    def effort(self) -> Effort:
        width = self.usual.median.size
        return Effort("outlier-timing", flops=0, elements=400 * width, curve_memory=192 * width)

    def __call__(self, values: Floats, wanted: Floats) -> Floats:
        """For each curve its `Lateness`, and its `Departure` on this clock, with places in its own time."""
        grid = self.step.grid
        curves = values.reshape(len(values), -1, len(grid))
        delays = self.step.delays(_bridged(curves), self.learnt)
        moved = interpolated(curves, grid, grid + delays)
        median = self.usual.median.reshape(curves.shape[1:])
        before, after = (np.square(np.nan_to_num(own - median)).mean(axis=2) for own in (curves, moved))
        is_ordinary = (after <= np.maximum(self.ordinary, _NEGLIGIBLE_SHARE * before)).all(axis=1)
        left_shares = np.divide(after, before, out=np.ones_like(after), where=before > 0).min(axis=1)

        moves = np.square(np.gradient(median * self.learnt["scales"][:, None], axis=1)).sum(axis=0)
        weights = moves / max(moves.sum(), 1e-300) / (grid[-1] - grid[0])
        mean_delays, mean_sizes = ((own * weights).sum(axis=1) for own in (delays, np.abs(delays)))

        table = departures(moved.reshape(values.shape), wanted, self.usual)
        own_points = np.rint(np.interp(grid + delays, grid, np.arange(len(grid))))
        for column in map(Departure._fields.index, ("first", "last", "turn_first", "turn_last")):
            table[:, column] = own_points[np.arange(len(table)), table[:, column].astype(np.int64)]
        return np.column_stack([is_ordinary, left_shares, mean_delays, mean_sizes, table])


def _bridged(curves: Floats) -> Floats:
    """With straight lines across the gaps, and 0 for a channel that is one gap."""
    points = curves.shape[2]
    rows = knots.interpolated(curves.reshape(-1, points), np.arange(points, dtype=np.float64))
    return np.nan_to_num(rows).reshape(curves.shape)
