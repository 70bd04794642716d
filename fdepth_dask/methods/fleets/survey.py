"""Going through a fleet in memory: first its panel, then any of its meters against that.

Peers are sought only in the panel, whose size is fixed. So the work is linear in the meters.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.plot_grid import PlotGrid
from fdepth_dask.engine.runners.base import Record
from fdepth_dask.methods.fleets import arrays, lasting, states
from fdepth_dask.methods.fleets.expecting import PEERS
from fdepth_dask.methods.fleets.norms import Norms, Readings, Residuals, Verdict
from fdepth_dask.methods.fleets.peers import choose_peers, signatures
from fdepth_dask.methods.fleets.scaling import Scale
from fdepth_dask.methods.outliers.aspects import THRESHOLD
from fdepth_dask.methods.outliers.departures import Departure, Usual, departures
from fdepth_dask.numerics.arrays import Ints, ranges

# Fewer meters have no peers: each must have three that are sound, where one has a fault.
FEWEST_METERS = 5
# The panel has as many meters as have so many values, within these limits.
_PANEL_VALUES = 2**22
_PANEL_SIZES = (32, 1024)
_VALUES_AT_ONCE = 2**17
# A period is shared if this share of the panel scores above this among its own weekdays, in so many
# stretches.
_SHARED_BY, _SHARED_SCORE, _SHARED_PARTS = 0.25, 2.0, 4


def panel_size(periods: int, width: int) -> int:
    return int(np.clip(_PANEL_VALUES // (periods * width), *_PANEL_SIZES))


def batches_of(readings: Readings) -> list[slice]:
    """As many meters at a time as stay in the cache."""
    meters, periods, width = readings.values.shape
    return ranges(meters, max(1, _VALUES_AT_ONCE // (periods * width)))


def joined(records: list[Record]) -> dict[str, NDArray[Any]]:
    return {name: np.concatenate([own[name] for own in records]) for name in records[0]}


def panel_of(readings: Readings, asked: Ints, norms: Norms | None = None) -> Record:
    """What other meters need of these, and which `asked` periods they shared. Given `norms` are not
    learnt again.
    """
    calendar = readings.calendar
    scale = Scale.learn(readings.known, calendar.channels) if norms is None else norms.scale
    is_sound = ~states.is_flat(readings.values) | states.usable_periods(readings.values, calendar.cycle)
    scaled = scale(np.where(is_sound[..., None], readings.values, np.nan))
    panel = {
        "scaled": scaled,
        "signatures": signatures(np.where(readings.usable[..., None], scaled, np.nan), calendar),
    }
    fitted = _fitted(readings, panel, np.arange(len(scaled)), asked, norms)
    upsets = [own.verdict(own_norms, found, None).upset for own, own_norms, found in fitted]
    return {**panel, "upsets": np.vstack(upsets), **_shared(readings, asked)}


def _shared(readings: Readings, asked: Ints) -> Record:
    """For each asked period: the share of the meters that were unusual by the calendar, and their
    median ratio.
    """
    channels = readings.calendar.channels
    coarse = replace(readings, values=arrays.part_means(readings.values, channels, _SHARED_PARTS))
    scores, ratios = [], []
    for meters in ranges(len(coarse.values), 16):
        own = coarse[meters]
        nobody = np.full((len(own.values), 1), -1)
        norms, found = own.learn(own.values[:1].astype(np.float32), nobody, Scale.learn(own.known, channels))
        verdict = own.verdict(norms, found, None)
        scores.append(verdict.score[:, asked])
        usual = arrays.mean(
            np.where(np.isnan(own.values) | norms.is_signed[:, None], np.nan, verdict.expected), 2
        )
        ratios.append(arrays.ratio(arrays.mean(own.values, 2), usual)[:, asked])
    score = np.vstack(scores)
    counts = (~np.isnan(score)).sum(axis=0)
    shares = np.where(counts >= FEWEST_METERS, (score > _SHARED_SCORE).sum(axis=0) / np.maximum(counts, 1), 0)
    return {
        "shared": np.where(shares >= _SHARED_BY, shares, 0),
        "shared_ratio": arrays.median(np.vstack(ratios), 0),
    }


def _fitted(
    readings: Readings, panel: Record, places: Ints, asked: Ints, norms: Norms | None
) -> Iterator[tuple[Readings, Norms, Residuals]]:
    """For each batch of meters, which have these `places` in the panel or −1."""
    for meters in batches_of(readings):
        own = readings[meters]
        if norms is not None:
            yield own, norms[meters], own.residuals(norms[meters], panel["scaled"], asked)
            continue
        scale = Scale.learn(own.known, own.calendar.channels)
        peers = np.full((len(own.values), PEERS), -1)
        if len(panel["scaled"]) >= FEWEST_METERS:
            peers = choose_peers(
                signatures(scale(own.known), own.calendar), panel["signatures"], places[meters]
            )
        learnt, found = own.learn(panel["scaled"], peers, scale)
        yield own, learnt, found.at(asked)


@dataclass(frozen=True, eq=False)
class Surveyor:
    """Judges the `asked` periods of some meters, and tells their states."""

    asked: Ints
    layout: PlotGrid
    # Periods that score above this get what their details need.
    told_from: float
    # See `fleet_end`.
    end: float

    def __call__(self, readings: Readings, panel: Record, places: Ints, norms: Norms | None = None) -> Record:
        """The arrays have a row for each meter, or for each period that is `told`. Without `norms`, it learns
        them, and seeks lasting changes."""
        records = []
        for own, own_norms, found in _fitted(readings, panel, places, self.asked, norms):
            verdict = own.verdict(own_norms, found, panel["upsets"])
            record = {
                "score": verdict.score,
                "has_peers": verdict.has_peers,
                "is_told": verdict.score > self.told_from,
            }
            record |= self._told(own, verdict) | self._stoppages(own, verdict)
            if norms is None:
                record |= vars(own_norms) | self._changes(own, own_norms, found)
            records.append(record)
        return joined(list(records))

    def _told(self, readings: Readings, verdict: Verdict) -> dict[str, NDArray[Any]]:
        meters, places = np.nonzero(verdict.score > self.told_from)
        found = verdict.comparables[meters, places]
        table = np.empty((0, len(Departure._fields)))
        if len(meters):
            expected = verdict.expected[meters, places]
            values = np.where(np.isnan(expected), np.nan, readings.values[meters, self.asked[places]])
            spread = np.nan_to_num(verdict.spread[meters, places])
            channels = np.ones((len(meters), readings.calendar.channels))
            table = departures(
                values.astype(np.float64),
                channels,
                Usual(np.nan_to_num(expected), spread.astype(np.float64), 0 * channels),
            )
        at_rest = readings.values[meters, self.asked[places], verdict.last[meters, places]]
        runs = [own[meters, places] for own in (verdict.is_stuck, verdict.first, verdict.last)]
        return {
            "departures": table,
            "comparables": found,
            "runs": np.column_stack([*runs, at_rest]).astype(np.float64),
        }

    def _stoppages(self, readings: Readings, verdict: Verdict) -> dict[str, NDArray[Any]]:
        flagged = np.zeros(readings.usable.shape, dtype=np.bool_)
        flagged[:, self.asked] = verdict.score > THRESHOLD
        values, calendar = readings.values, readings.calendar
        # Nearly all meters have a last period that is whole and moves, and need no closer look.
        is_suspect = np.isnan(values[:, -1]).any(axis=1) | states.is_flat(values[:, -1:])[:, 0]
        found = [
            states.stoppage(values[meter], flagged[meter], self.end, calendar) if is_suspect[meter] else None
            for meter in range(len(values))
        ]
        return _columns("stop", [own or lasting.Change() for own in found])

    def _changes(self, readings: Readings, norms: Norms, found: Residuals) -> dict[str, NDArray[Any]]:
        calendar = readings.calendar
        is_sound = states.usable_periods(readings.values, calendar.cycle)
        sound = np.where(is_sound[..., None], readings.values, np.nan)
        changes = [
            lasting.find_change(
                sound[meter],
                found.peers_curves[meter],
                norms[meter : meter + 1].scale,
                calendar,
                self.layout,
            )
            for meter in range(len(sound))
        ]
        return _columns("change", changes)


def _columns(prefix: str, changes: list[lasting.Change]) -> dict[str, NDArray[Any]]:
    return {
        f"{prefix}_{name}": np.array([getattr(own, name) for own in changes]) for name in vars(changes[0])
    }
