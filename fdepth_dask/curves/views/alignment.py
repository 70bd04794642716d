"""Views that take curves onto the clock of a template, which is learnt from the training curves.

Warps are found on smoothed copies, since slopes magnify noise, and then applied to the curves as they are.
One warp serves all channels. Times here run from 0 to 1 over the grid.
"""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fdepth_dask.curves.views.steps import LearntStep, require_points
from fdepth_dask.errors import ROUTINE, notify
from fdepth_dask.numerics.arrays import Bools, Floats, spread
from fdepth_dask.numerics.distances import squared_distances
from fdepth_dask.numerics.elastic.lattice import lattice_of
from fdepth_dask.numerics.elastic.search import best_warps
from fdepth_dask.numerics.elastic.slopes import slopes_of
from fdepth_dask.numerics.interpolation import interpolated, on_even_grid

DEFAULT_REACH = 0.4
# A curve that no warp can bring into step would look grossly odd, so warps may be steeper than in a distance.
_STEEPEST = 5
# Warps of longer curves are found on so many points, at which a curve takes about a millisecond.
_MOST_POINTS = 2048
_TEMPLATE_CURVES = 256
_TEMPLATE_ROUNDS = 3
# What a warp must gain to leave the identity. Without it, noise would steer it where curves are flat.
_STIFFNESS = 0.5
# Smoothing goes on until noise gives no more than this share of the slopes, or spans this share of a curve.
_NOISE_IN_SLOPES = 0.3
_WIDEST_SMOOTHING = 0.02
# A warp is made of steps, whose corners this many points of smoothing round off.
_CORNERS = 1.5
# Curves are out of step if aligning leaves less than this share of their variation. Of Gaussian curves it
# leaves half or more, and the rough alignment four fifths.
_LEFT_BY_ALIGNMENT = 1 / 3
_LEFT_BY_ROUGH_ALIGNMENT = 0.7
_TESTED_POINTS = 512
_ROUNDING = 1e-20


@dataclass(frozen=True, eq=False)
class Registration(LearntStep):
    """Learns a `template`, and the training curves' `mean_warp` to it, which is taken out of each warp."""

    def __post_init__(self) -> None:
        require_points(type(self).__name__.lower(), self.grid, 2)

    @property
    def _times(self) -> Floats:
        """Those of the points on which warps are found."""
        return np.linspace(0, 1, min(len(self.grid), _MOST_POINTS))

    @property
    def _reach(self) -> float:
        return self.reach or DEFAULT_REACH

    @abstractmethod
    def _match(self, smoothed: Floats, template: Floats) -> Floats:
        """For each curve, a row with the time at which it does what the template does at each of its own."""

    def fit(self, curves: Floats) -> dict[str, Floats]:
        times = self._times
        # Flat curves have no timing, and would make a flat template of mostly flat ones.
        varied = curves[_varies(curves)] if _varies(curves).any() else curves
        even = on_even_grid(varied[spread(len(varied), _TEMPLATE_CURVES)], self.grid, len(times))
        width = _smoothing_width(even)
        # Each channel has the same say in the warp, whatever its units.
        variations = np.abs(np.diff(_smoothed(even, width))).sum(axis=2).mean(axis=0)
        scales = np.divide(1, variations, out=np.zeros_like(variations), where=variations > 0)
        learnt = {"widths": np.full(len(scales), width), "scales": scales}
        smoothed = self._prepared(even, learnt)

        template = smoothed[_medoid(smoothed)]
        for _ in range(_TEMPLATE_ROUNDS):
            warps = self._match(smoothed, template)
            template = np.median(
                interpolated(smoothed, times, self._centred(warps, warps.mean(axis=0))), axis=0
            )
        mean_warp = self._match(smoothed, template).mean(axis=0)
        return learnt | {"template": template, "mean_warp": np.tile(mean_warp, (len(scales), 1))}

    def _prepared(self, even: Floats, learnt: Mapping[str, Floats]) -> Floats:
        scaled = (even - even.mean(axis=2, keepdims=True)) * learnt["scales"][:, None]
        return _smoothed(scaled, float(learnt["widths"][0]))

    def _centred(self, warps: Floats, mean_warp: Floats) -> Floats:
        """The same warps, from a template that has the mean timing."""
        inverse = np.interp(self._times, mean_warp, self._times)
        return interpolated(warps[:, None], self._times, inverse)[:, 0]

    def delays(self, curves: Floats, learnt: Mapping[str, Floats]) -> Floats:
        """How much later than the template each curve is at each point of the grid, in the grid's units."""
        times = self._times
        smoothed = self._prepared(on_even_grid(curves, self.grid, len(times)), learnt)
        warps = self._centred(self._match(smoothed, learnt["template"]), learnt["mean_warp"][0])
        shares = np.clip(warps - times, -self._reach, self._reach)
        shares[~_varies(curves)] = 0
        span = self.grid[-1] - self.grid[0]
        delays: Floats = span * interpolated(shares[:, None], times, (self.grid - self.grid[0]) / span)[:, 0]
        return delays

    def apply(self, curves: Floats, learnt: Mapping[str, Floats]) -> Floats:
        return interpolated(curves, self.grid, self.grid + self.delays(curves, learnt))


class Aligned(Registration):
    """Each curve after the warp that best matches its slopes to the template's."""

    def fit(self, curves: Floats) -> dict[str, Floats]:
        if len(self.grid) > _MOST_POINTS:
            notify(
                f"The warps were found on the curves averaged onto {_MOST_POINTS:,} points, and then applied "
                f"to all {len(self.grid):,}.",
                severity=ROUTINE,
            )
        return super().fit(curves)

    def _match(self, smoothed: Floats, template: Floats) -> Floats:
        cells = template.shape[1] - 1
        lattice = lattice_of(cells, _STEEPEST, reach=max(1, round(self._reach * cells)))
        warps = best_warps(slopes_of(template[None]).units[0], slopes_of(smoothed).units, lattice, _STIFFNESS)
        moves = warps / cells - self._times
        # Mirrored about its ends, a warp keeps those when it is smoothed, and still never runs backwards.
        margin = int(4 * _CORNERS) + 1
        mirrored = np.pad(moves, ((0, 0), (margin, margin)), "reflect", reflect_type="odd")
        moves[:, 1:-1] = _smoothed(mirrored, _CORNERS)[:, margin + 1 : -margin - 1]
        smooth_warps: Floats = self._times + moves
        return smooth_warps


class Timing(Aligned):
    """That warp less the identity: how late the curve is at each point."""

    def apply(self, curves: Floats, learnt: Mapping[str, Floats]) -> Floats:
        return np.repeat(self.delays(curves, learnt)[:, None], curves.shape[1], axis=1)


class Shifted(Registration):
    """Each curve moved by the lag at which its slopes are most like the template's. Ends are held flat."""

    def _match(self, smoothed: Floats, template: Floats) -> Floats:
        cells = template.shape[1] - 1
        farthest = max(1, round(self._reach * cells))
        size = 2 ** (cells + farthest).bit_length()  # so that no lag wraps around
        spectra, of_template = (np.fft.rfft(np.diff(own), size) for own in (smoothed, template))
        by_lag = np.fft.irfft((spectra * of_template.conj()).sum(axis=1), size)
        # From 0 outwards, so that of equal lags the least wins.
        lags = np.array(sorted(range(-farthest, farthest + 1), key=abs))
        best = lags[by_lag[:, lags].argmax(axis=1)]
        before, at, after = (by_lag[np.arange(len(best)), (best + side) % size] for side in (-1, 0, 1))
        # The top of the parabola through the three.
        bend = before - 2 * at + after
        between = np.divide(before - after, 2 * bend, out=np.zeros(len(best)), where=bend < 0)
        warps: Floats = self._times + (best + np.clip(between, -0.5, 0.5))[:, None] / cells
        return warps

    def _centred(self, warps: Floats, mean_warp: Floats) -> Floats:
        centred: Floats = warps - mean_warp[0]
        return centred


def are_out_of_step(curves: Floats, grid: Floats) -> bool:
    """Whether most of the variation of some curves (curve, channel, point) is in their timing."""
    even = on_even_grid(curves, grid, min(len(grid), _TESTED_POINTS))
    smoothed = _smoothed(even, _smoothing_width(even))
    # Loading the search would slow every small question, so a rough alignment that needs none comes first.
    if not _share_left(_by_way_travelled(smoothed), smoothed) < _LEFT_BY_ROUGH_ALIGNMENT:
        return False
    step = Aligned(np.linspace(0, 1, even.shape[2]), "trapezoid", None)
    delays = step.delays(even, step.fit(even))
    return _share_left(interpolated(smoothed, step.grid, step.grid + delays), smoothed) < _LEFT_BY_ALIGNMENT


def _by_way_travelled(curves: Floats) -> Floats:
    """Each channel by the share of its total rise and fall, which no warp changes, in place of time."""
    travelled = np.abs(np.diff(curves, prepend=curves[..., :1])).cumsum(axis=2)
    shares = travelled / np.maximum(travelled[..., -1:], 1e-300)
    usual = shares.mean(axis=0)
    aligned = np.empty_like(curves)
    for curve, channel in np.ndindex(curves.shape[:2]):
        aligned[curve, channel] = np.interp(usual[channel], shares[curve, channel], curves[curve, channel])
    return aligned


def _share_left(aligned: Floats, curves: Floats) -> float:
    """Of the usual squared distance from the median, on average over the channels that have any."""
    after, before = (
        np.median(np.square(own - np.median(own, axis=0)).sum(axis=2), axis=0) for own in (aligned, curves)
    )
    varies = before > _ROUNDING * np.square(curves).sum(axis=2).mean(axis=0)
    return float(np.mean(after[varies] / before[varies])) if varies.any() else 1.0


def _smoothed(curves: Floats, width: float) -> Floats:
    """By a Gaussian of so many points."""
    from scipy.ndimage import gaussian_filter1d  # slow to import, and reading a file needs no SciPy

    smoothed: Floats = gaussian_filter1d(curves, width, mode="nearest")
    return smoothed


def _smoothing_width(even: Floats) -> float:
    """In points: one, or as many as the noise of these curves calls for."""
    points = even.shape[2]
    width = 1.0
    if points < 5:
        return width
    # White noise of size s has third differences of about 3s, and slopes of 0.3s/w^1.5 once smoothed by w.
    noises = np.median(np.abs(np.diff(even, 3)), axis=(0, 2)) / 3
    while width < _WIDEST_SMOOTHING * points:
        slopes = np.abs(np.diff(_smoothed(even, width))).mean(axis=(0, 2))
        if (0.3 * noises / width**1.5 <= _NOISE_IN_SLOPES * slopes).all():
            break
        width *= 2**0.5
    return width


def _varies(curves: Floats) -> Bools:
    return np.asarray((curves != curves[..., :1]).any(axis=(1, 2)))


def _medoid(curves: Floats) -> int:
    """The curve that is nearest to the others, by the median."""
    rows = curves.reshape(len(curves), -1)
    squared = squared_distances(rows, None, np.ones(rows.shape[1]))
    # Rounded, so that the last bits do not choose between two curves that are each other's median.
    return int(np.median(squared, axis=1).astype(np.float32).argmin())
