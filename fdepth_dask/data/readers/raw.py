"""What every format's reader returns: curves as they stand in the file."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdepth_dask.core.arrays import Floats, Texts


@dataclass(frozen=True, eq=False)
class RawBatch:
    """Gaps are NaN. `place(row, column)` says where a value stands, as in `line 7, column 3`."""

    values: Floats
    ids: Texts | None
    labels: Texts | None
    place: Callable[[int, int], str]


@dataclass(frozen=True, eq=False)
class RawCurves:
    """The grid is in the file's order. `layout` says in words what was understood."""

    grid: Floats
    labelled: bool
    batches: Callable[[], Iterator[RawBatch]]
    layout: str
    stored_at: str | None = None


@dataclass(frozen=True, eq=False)
class RaggedCurves:
    """Curves that each bring their own increasing grid."""

    grids: Sequence[Floats]
    values: Sequence[Floats]
    ids: Texts
    labels: Texts | None
    layout: str


def as_texts(items: Any) -> Texts:
    """Ids or labels of any type as text. Whole numbers lose the `.0` that a float column gave them."""
    array = np.asarray(items)
    if array.dtype.kind == "M":
        array = np.datetime_as_string(array, unit="auto")
    if array.dtype.kind in "UT":
        return array.astype(object)
    return np.array([as_text(item) for item in array.tolist()], dtype=object)


def as_text(item: object) -> str:
    if isinstance(item, bytes):
        return item.decode(errors="replace")
    if isinstance(item, float) and item.is_integer() and abs(item) < 1e15:
        return str(int(item))
    if item is None or (isinstance(item, float) and np.isnan(item)):
        return ""
    return str(item).removesuffix(" 00:00:00")
