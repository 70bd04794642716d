"""What is normal for some meters, and the verdict on their periods."""

from dataclasses import dataclass, fields, replace

import numpy as np

from fdepth_dask.engine.interface import Arrays
from fdepth_dask.methods.fleets import arrays, scoring
from fdepth_dask.methods.fleets.expecting import (
    Calendar,
    comparables,
    own_weeks,
    peers_curves,
    usual_among,
)
from fdepth_dask.methods.fleets.scaling import Scale
from fdepth_dask.methods.fleets.states import is_flat
from fdepth_dask.methods.outliers.aspects import THRESHOLD
from fdepth_dask.numerics.arrays import Bools, Floats, Ints, ranges

# So many periods are compared with all the others at a time.
_ASKED_AT_ONCE = 512
_MOST_SLOPE = 1.5
# The slope is fitted to the means over so many stretches of each period.
_PARTS = 6
# A meter's own tail counts by half, and this usual one by the other half.
_USUAL_TAIL = 0.3
# A run of equal readings scores √(−ln of its chance), times the first and less the second. In a meter that
# never repeats one, four equal readings are flagged.
_STUCK_SCALE, _STUCK_SHIFT = 2.5, 5.5


@dataclass(frozen=True, eq=False)
class Norms:
    """Each array has a row for each meter."""

    unit: Floats
    is_signed: Bools
    centre: Floats
    # Positions in the panel, padded with −1.
    peers: Ints
    weeks: Floats
    # What share of its peers' residual a meter takes part in.
    slope: Floats
    spreads: Floats
    repeat_chances: Floats
    # The median of the periods' greatest standardised means, and the spread of their logarithms above it.
    usual: Floats
    tail: Floats

    @property
    def scale(self) -> Scale:
        return Scale(self.unit, self.is_signed, self.centre)

    def __getitem__(self, meters: Ints | slice) -> "Norms":
        return Norms(**{name: own[meters] for name, own in vars(self).items()})

    @classmethod
    def among(cls, named: Arrays) -> "Norms":
        """From arrays with its fields' names."""
        return cls(**{field.name: named[field.name] for field in fields(cls)})


@dataclass(frozen=True, eq=False)
class Verdict:
    """Of some periods of some meters, as (meter, period). A score is NaN where nothing can be said."""

    score: Floats
    upset: Floats
    expected: Floats
    # How far each value usually is from what was expected.
    spread: Floats
    comparables: Ints
    has_peers: Bools
    # Whether a run of equal readings gave the score, and its first and last value.
    is_stuck: Bools
    first: Ints
    last: Ints


@dataclass(frozen=True, eq=False)
class Readings:
    """Some meters over the periods of a panel."""

    values: Floats
    # The periods that may be learnt from.
    usable: Bools
    calendar: Calendar
    # Whether a period is compared with earlier ones alone, as a new one has to be.
    from_past: bool

    @property
    def known(self) -> Floats:
        """The values of the usable periods."""
        return np.where(self.usable[..., None], self.values, np.nan)

    def __getitem__(self, meters: Ints | slice) -> "Readings":
        return replace(self, values=self.values[meters], usable=self.usable[meters])

    def learn(self, panel: Floats, peers: Ints, scale: Scale) -> tuple[Norms, "Residuals"]:
        """With the residuals of all periods. `panel` has the scaled values of the meters that
        `peers` names.
        """
        channels = self.calendar.channels
        scaled, curves = scale(self.values), peers_curves(panel, peers)
        weeks = own_weeks(np.where(self.usable[..., None], scaled, np.nan), curves, self.calendar.cycle)
        found = self._residuals(scaled, curves, weeks, np.arange(self.values.shape[1]))
        # Comparable periods were chosen to leave little but noise of the peers, which would shrink the slope.
        offsets = (
            arrays.less_weekday_medians(arrays.part_means(one, channels, _PARTS), self.calendar.cycle)
            for one in (scaled, curves)
        )
        own, theirs = (np.nan_to_num(one) * self.usable[..., None] for one in offsets)
        limits = 3 * np.quantile(np.abs(own), 0.95, axis=(1, 2), keepdims=True)
        slope = arrays.ratio(
            (np.clip(own, -limits, limits) * theirs).sum(axis=(1, 2)), np.square(theirs).sum(axis=(1, 2)), 0
        )
        slope = np.clip(slope, 0, _MOST_SLOPE)
        means = np.where(self.usable[..., None, None], found.means(slope, channels), np.nan)
        spreads = scoring.window_spreads(means, self.values.shape[2] // channels)
        sizes = _greatest(means, spreads)
        sizes[sizes < 1e-3] = np.nan
        usual = np.fmax(arrays.median(sizes, 1), 1)
        tail = np.nan_to_num(np.log(np.maximum(arrays.quantile(sizes, 0.84, 1), usual) / usual))
        chances = scoring.repeat_chances(self.known, channels)
        return Norms(
            **vars(scale),
            peers=peers,
            weeks=weeks,
            slope=slope,
            spreads=spreads,
            repeat_chances=chances,
            usual=usual,
            tail=tail,
        ), found

    def residuals(self, norms: Norms, panel: Floats, asked: Ints) -> "Residuals":
        """Those of the `asked` periods, under norms that were learnt earlier."""
        return self._residuals(norms.scale(self.values), peers_curves(panel, norms.peers), norms.weeks, asked)

    def _residuals(self, scaled: Floats, curves: Floats, weeks: Floats, asked: Ints) -> "Residuals":
        parts = (asked[some] for some in ranges(len(asked), _ASKED_AT_ONCE))
        found = np.hstack(
            [comparables(curves, weeks, self.usable, own, self.calendar, self.from_past) for own in parts]
        )
        usual = usual_among(scaled, found)
        theirs = curves[:, asked] - usual_among(curves, found)
        return Residuals(
            asked,
            found,
            usual,
            scaled[:, asked] - usual,
            np.nan_to_num(theirs),
            arrays.has_values(theirs),
            curves,
        )

    def verdict(self, norms: Norms, found: "Residuals", upsets: Floats | None) -> Verdict:
        """`upsets` are the panel's, in the asked periods. A period that upsets the peers too scores less."""
        channels = self.calendar.channels
        upset = _greatest(found.means(norms.slope, channels), norms.spreads) / norms.usual[:, None]
        shared = np.ones(1)
        if upsets is not None:
            shared = np.fmax(peers_curves(upsets[..., None], norms.peers)[..., 0], 1)
        score = (np.sqrt(upset / shared) - 1) / np.expm1((norms.tail[:, None] + _USUAL_TAIL) / 4)
        surprise, first, last = scoring.stuck_runs(
            self.values[:, found.asked], norms.repeat_chances, channels
        )
        of_run = np.sqrt(surprise) / shared * _STUCK_SCALE - _STUCK_SHIFT
        is_stuck = of_run > np.minimum(score, THRESHOLD)
        score = np.maximum(score, of_run)
        # The later days of an outage are still flagged, but are no news.
        flat = is_flat(self.values)
        goes_on = (flat & np.roll(flat, 1, axis=1))[:, found.asked] & (found.asked > 0)
        score = np.where(goes_on, np.minimum(score, THRESHOLD + 0.1), score)
        scaled = found.usual + norms.slope[:, None, None] * found.theirs
        expected = norms.scale.restored(scaled)
        # The first windows are single points.
        of_points = norms.spreads[..., : scaled.shape[2] // channels].reshape(len(scaled), 1, -1)
        spread = norms.scale.restored(scaled + of_points) - expected
        return Verdict(
            score, upset, expected, spread, found.comparables, found.has_peers, is_stuck, first, last
        )


@dataclass(frozen=True, eq=False)
class Residuals:
    """The `asked` periods of some meters, and those of their peers, less the median of the
    comparable ones.
    """

    asked: Ints
    comparables: Ints
    usual: Floats
    own: Floats
    theirs: Floats
    has_peers: Bools
    # The peers' curves of all periods.
    peers_curves: Floats

    def at(self, asked: Ints) -> "Residuals":
        """Some of them, where these are of all periods."""
        names = ("comparables", "usual", "own", "theirs", "has_peers")
        return replace(self, asked=asked, **{name: getattr(self, name)[:, asked] for name in names})

    def means(self, slope: Floats, channels: int) -> Floats:
        """The `window_means` of what the peers leave unexplained."""
        return scoring.window_means(self.own - slope[:, None, None] * self.theirs, channels)


def _greatest(means: Floats, spreads: Floats) -> Floats:
    return arrays.greatest((np.abs(means) / spreads[:, None]).reshape(*means.shape[:2], -1), 2)
