"""Reading the files of one call, with the options of the first, and laying them over what is stored."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from fdepth_dask.config.document import Document
from fdepth_dask.config.validation import validate
from fdepth_dask.curves.axes import Axes
from fdepth_dask.curves.collection import CurveStream
from fdepth_dask.curves.grids import describe_grid, same_grid
from fdepth_dask.curves.precedent import Precedent
from fdepth_dask.curves.space import end_to_end
from fdepth_dask.curves.subjects import encode
from fdepth_dask.errors import InputError, notify
from fdepth_dask.io.intake import Form
from fdepth_dask.io.periods.calendars import period_length
from fdepth_dask.jobs.data import DataSettings
from fdepth_dask.jobs.second_files import precedent_of, with_channels_of
from fdepth_dask.jobs.sources import Source
from fdepth_dask.methods.context.circumstances import Dates, usual_step
from fdepth_dask.methods.outliers.diagnoses import some_of
from fdepth_dask.numerics.arrays import Bools, Floats, Ints
from fdepth_dask.watch.store import Ledger

# These say what the stored values mean, and so can never change.
_FIXED = ("period", "period_start", "time_zone", "domain", "resample", "grid")
_NOT_TAKEN = ("classes", "sample", "label", "labels", "group", "target", "covariates", "cut")


@dataclass(frozen=True, eq=False)
class Arrivals:
    """Some periods of a file."""

    meters: Ints
    periods: Ints
    values: Floats


def read_files(
    paths: Sequence[str], given: dict[str, Any], ledger: Ledger | None, threshold: float
) -> tuple[Ledger, list[Arrivals]]:
    """The ledger with any further meters, and the files' periods. Nothing is written."""
    options = _options(given, ledger)
    meters = {} if ledger is None else {name: number for number, name in enumerate(ledger.meters)}
    known = len(meters)
    batches: list[tuple[Ints, Floats, Floats]] = []
    for path in paths:
        stream = _opened(path, options, ledger)
        if ledger is None:
            channels = None if stream.channels is None else list(stream.channels)
            precedent = precedent_of(stream).description()
            ledger = Ledger(
                options, precedent, stream.grid.tolist(), asdict(stream.axes), channels, 0, 0, threshold
            )
        start = len(batches)
        for batch in stream.batches():
            dates = Dates.of(batch.ids)
            if dates is None:
                raise InputError(
                    f"{path}: its curves have no dates. Cut its series with --period, such as day."
                )
            values = (
                batch.values if batch.observed is None else np.where(batch.observed, batch.values, np.nan)
            )
            batches.append(
                (encode(dates.meters.tolist(), meters), dates.days, end_to_end(values).astype(np.float32))
            )
        if known and all(own.min() >= known for own, _, _ in batches[start:]):
            names = np.array(list(meters), dtype=object)
            raise InputError(
                f"{path}: has only meters that the folder lacks, such as {some_of(names[known:])}; it has "
                f"{some_of(names[:known])}. Check --id, or give these meters a folder of their own."
            )
    assert ledger is not None
    if not ledger.generation:
        days = np.concatenate([own for _, own, _ in batches])
        length = period_length(options.get("period", "2"))
        ledger = replace(
            ledger,
            origin=float(days.min()),
            step=length / 86400
            if length and options["period"] not in ("month", "year")
            else usual_step(days),
        )
    arrivals = [
        Arrivals(own, np.round((days - ledger.origin) / ledger.step).astype(np.int64), values)
        for own, days, values in batches
    ]
    return replace(ledger, meters=list(meters)), arrivals


def _options(given: dict[str, Any], ledger: Ledger | None) -> dict[str, Any]:
    for key in (*_NOT_TAKEN, "missing"):
        if key in given:
            notify(f"--{key} has no effect on `watch`, which judges all that was observed.")
    given = {key: value for key, value in given.items() if key not in (*_NOT_TAKEN, "path", "missing")}
    if ledger is None:
        return given
    for key in _FIXED:
        if key in given and given[key] != ledger.options.get(key):
            raise InputError(
                f"the folder was learnt with another --{key.replace('_', '-')} "
                f"({ledger.options.get(key, 'none')}). Leave it out, or start a new folder."
            )
    return ledger.options | given


def _opened(path: str, options: dict[str, Any], ledger: Ledger | None) -> CurveStream:
    """With its gaps open, so that a part of a period is kept."""
    settings = validate(DataSettings, Document(path, options | {"path": path, "missing": "reconstruct"}))
    if ledger is None:
        return Source(settings).open()
    grid, axes = np.array(ledger.grid), Axes.from_stored(ledger.axes)
    precedent = Precedent.from_description(grid, ledger.precedent)
    stream = Source(settings, precedent=precedent).open()
    if not same_grid(stream.grid, grid):
        raise InputError(
            f"{path}: has {describe_grid(stream.grid, stream.axes)}, and the folder has "
            f"{describe_grid(grid, axes)}. Export it at the folder's time step, or start a new folder."
        )
    channels = None if ledger.channels is None else tuple(ledger.channels)
    return with_channels_of(
        stream, Form(len(grid), len(channels or "1"), grid, None, channels, axes), "the folder"
    )


def merge(arrivals: Sequence[Arrivals], values: Floats, periods: range, last_stored: int | None) -> Bools:
    """Lay the arrivals over the `values` of these `periods`, and mark the (meter, period) that have
    changed.
    """
    changed = np.zeros(values.shape[:2], dtype=np.bool_)
    late = corrected = repeated = 0
    for own in arrivals:
        places = own.periods - periods.start
        before, is_given = values[own.meters, places], ~np.isnan(own.values)
        was_there = is_given & ~np.isnan(before)
        is_same = before == own.values
        repeated += int(is_same.sum())
        corrected += int((was_there & ~is_same).sum())
        if last_stored is not None:
            late += int((is_given & ~was_there)[own.periods < last_stored].sum())
        changed[own.meters, places] |= (is_given & ~is_same).any(axis=1)
        values[own.meters, places] = np.where(is_given, own.values, before)
    for count, words in (
        (late, "came late, and were added"),
        (corrected, "differ from stored ones, and replace them"),
        (repeated, "were there already"),
    ):
        if count:
            notify(f"{count:,} reading(s) {words}.")
    return changed
