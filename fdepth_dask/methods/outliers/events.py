"""Joining consecutive flagged periods into events."""

import numpy as np

from fdepth_dask.curves.axes import DAY
from fdepth_dask.methods.context.circumstances import Dates, coded
from fdepth_dask.numerics.arrays import Bools, Texts

# Months and years are not all equally long.
_LONGEST_STEP = 1.1


def events(dates: Dates, flagged: Bools) -> Texts:
    """For each flagged period the name of its event, such as "north 2025-03-14 to 2025-03-16"."""
    names = np.full(len(flagged), "", dtype=object)
    positions = np.flatnonzero(flagged)
    if not len(positions):
        return names
    _, meters = coded(dates.meters[positions].tolist())
    order = np.lexsort((dates.days[positions], meters))
    positions, meters = positions[order], meters[order]
    parted = (np.diff(meters) != 0) | (np.diff(dates.days[positions]) > _LONGEST_STEP * dates.step)
    for event in np.split(positions, np.flatnonzero(parted) + 1):
        first, last = (start_text(dates.days[position]) for position in event[[0, -1]])
        span = first if first == last else f"{first} to {last}"
        names[event] = f"{dates.meters[event[0]]} {span}".strip()
    return names


def start_text(day: float) -> str:
    """A start in days since 1970, as an id has it."""
    stamp = str(np.datetime64(round(day * DAY), "s"))
    return stamp.removesuffix("T00:00:00").removesuffix(":00").replace("T", " ")
