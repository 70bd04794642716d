"""A detector's verdict on a file, in which each meter's last period may still be in progress."""

from collections.abc import Iterator

import numpy as np

from fdepth_dask.curves.collection import Curves, concatenate
from fdepth_dask.errors import InputError, notify
from fdepth_dask.jobs.new_files import NewFile
from fdepth_dask.methods.context.circumstances import Dates
from fdepth_dask.methods.fitted import ResultColumns
from fdepth_dask.methods.fleets.detector import FittedFleet
from fdepth_dask.methods.outliers.detector import FittedDetector
from fdepth_dask.methods.outliers.diagnoses import some_of
from fdepth_dask.methods.outliers.events import events
from fdepth_dask.methods.outliers.found import outlier_columns
from fdepth_dask.methods.outliers.unfinished import judged_so_far
from fdepth_dask.numerics.arrays import Ints

# The results of some curves, and their positions in the file.
_Part = tuple[Ints, ResultColumns]


def judged_table(detector: FittedDetector, file: NewFile) -> ResultColumns:
    """One table for the whole file, since an event may run from one batch into the next."""
    parts: list[_Part] = []
    unfinished: list[Curves] = []
    unfinished_positions: list[Ints] = []
    start = 0
    for batch in file.stream.batches():
        positions = start + np.arange(len(batch))
        start += len(batch)
        is_whole = np.ones(len(batch), dtype=np.bool_)
        if file.has_unfinished:
            is_whole = _points_so_far(batch) == len(batch.grid)
        if is_whole.any():
            parts.append((positions[is_whole], file.results(detector, batch[is_whole])))
        if not is_whole.all():
            unfinished.append(batch[~is_whole])
            unfinished_positions.append(positions[~is_whole])
    if unfinished:
        parts += _parts_so_far(detector, file, concatenate(unfinished), np.concatenate(unfinished_positions))
    if not parts:
        raise InputError(f"{file.stream.name}: has no period that can be judged yet. Wait for more readings.")
    return _joined(parts)


def fleet_table(fleet: FittedFleet, file: NewFile) -> ResultColumns:
    """All periods are judged together, as they are each other's peers. Gaps are left open where
    they can be.
    """
    curves = file.stream.load()
    if not fleet.preprocessing.view.is_raw:
        return file.results(fleet, curves)
    return file.table(curves, fleet.columns(file.raw(curves)))


def _points_so_far(curves: Curves) -> Ints:
    """For each curve, the number of points up to the last at which every channel has a value."""
    has_value = ~np.isnan(curves.values) if curves.observed is None else curves.observed
    has_all = np.asarray(has_value.reshape(len(curves), len(curves.grid), -1).all(axis=2))
    return np.asarray(len(curves.grid) - has_all[:, ::-1].argmax(axis=1))


def _parts_so_far(
    detector: FittedDetector, file: NewFile, curves: Curves, positions: Ints
) -> Iterator[_Part]:
    """The rule is fitted anew for each length, so the curves of one length are judged together."""
    counts = _points_so_far(curves)
    for count in np.unique(counts).tolist():
        own = curves[counts == count]
        until = file.stream.axes.text(curves.grid[count - 1])
        try:
            found = judged_so_far(detector, file.raw(own), count)
        except InputError as fault:
            notify(f"{some_of(own.ids)}, with readings up to {until}, was left out: {fault}")
            continue
        notify(f"{some_of(own.ids)}: judged on the readings so far, up to {until}.")
        columns = outlier_columns(found)
        details = [f"so far, {detail}" if detail else "" for detail in found.detail]
        columns["outlier_detail"] = np.array(details, dtype=object)
        yield positions[counts == count], file.table(own, columns)


def _joined(parts: list[_Part]) -> ResultColumns:
    order = np.argsort(np.concatenate([positions for positions, _ in parts]))
    tables = [table for _, table in parts]
    names = [name for name in tables[0] if all(name in table for table in tables)]
    joined = {name: np.concatenate([table[name] for table in tables])[order] for name in names}
    dates = Dates.of(joined["id"])
    if dates is not None and "outlier_event" in joined:
        joined["outlier_event"] = events(dates, joined["outlier"])
    return joined
