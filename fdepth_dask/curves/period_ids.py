"""The ids of periods, such as `north 2021-03-01`: a meter's name, if there is one, and the period's start.

The id alone says whose period a curve is and when, so that survives every store, table and data frame.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.numerics.arrays import Texts

_START = r"-?\d{4,}-\d\d-\d\d(?:[ T]\d\d(?::\d\d){1,2}(?:\.\d+)?)?"
_ID = re.compile(rf"(?s)(?:(?P<meter>.*) )?(?P<start>{_START})(?:Z|[+-]\d\d:\d\d)?")


@dataclass(frozen=True, eq=False)
class PeriodIds:
    """For each curve its meter, or an empty text, and its start by the local clock, or NaT."""

    meters: Texts
    starts: NDArray[np.datetime64]


def split_period_ids(ids: Iterable[object]) -> PeriodIds:
    """The meter and the start that each id names. An id without a real date gives NaT."""
    matches = [_ID.fullmatch(str(name)) for name in ids]
    meters = [match["meter"] or "" if match else "" for match in matches]
    texts = [match["start"] if match else "" for match in matches]
    moments = {text: _moment(text) for text in set(texts)}
    starts = np.array([moments[text] for text in texts], dtype="M8[s]")
    return PeriodIds(np.array(meters, dtype=object), starts)


def _moment(text: str) -> np.datetime64:
    with suppress(ValueError):  # February 30 of a climate model
        return np.datetime64(text or "NaT", "s" if len(text) < 20 else "us")
    return np.datetime64("NaT", "s")


def with_meters_and_dates(table: dict[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """A table of curves, with the two parts of their ids as its last columns if all are periods of
    named meters.
    """
    first = _ID.fullmatch(str(table["id"][0]))
    matches = [_ID.fullmatch(name) for name in table["id"].tolist()] if first and first["meter"] else [None]
    if not all(matches) or {"meter", "date"} & set(table):
        return table
    parts = {"meter": "meter", "date": "start"}
    return table | {
        name: np.array([own[part] or "" for own in matches if own], dtype=object)
        for name, part in parts.items()
    }
