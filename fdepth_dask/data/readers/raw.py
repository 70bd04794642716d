"""What every format's reader returns: curves as they stand in the file."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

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
