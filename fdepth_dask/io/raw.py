"""What every format's reader returns: curves as they stand in the file."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from fdepth_dask.curves.axes import Axes
from fdepth_dask.io.periods.series import Series
from fdepth_dask.numerics.arrays import Floats, Texts


@dataclass(frozen=True, eq=False)
class RawBatch:
    """`values` is (curve, point) or (curve, point, channel), with NaN for a gap.

    `place(curve, point)` says where a value stands, as in `line 7, column 3`.
    """

    values: Floats
    ids: Texts | None
    labels: Texts | None
    place: Callable[[int, int], str]
    groups: Texts | None = None

    def rows(self, start: int, stop: int) -> "RawBatch":
        ids, labels, groups = (
            None if texts is None else texts[start:stop] for texts in (self.ids, self.labels, self.groups)
        )
        return RawBatch(
            self.values[start:stop], ids, labels, lambda row, at: self.place(start + row, at), groups
        )


@dataclass(frozen=True, eq=False)
class RawCurves:
    """The grid is in the file's order. `layout` says in words what was understood."""

    grid: Floats
    labelled: bool
    batches: Callable[[], Iterator[RawBatch]]
    layout: str
    stored_at: str | None = None
    # There are names exactly where the values have an axis of channels, even if its length is 1.
    channels: tuple[str, ...] | None = None
    axes: Axes = field(default_factory=Axes)
    # Whether the reader has itself acted on the option `channels`.
    picked: bool = False
    # Whether gaps have been dealt with already, as in a curve store.
    clean: bool = False


@dataclass(frozen=True, eq=False)
class RaggedCurves:
    """Curves that each bring their own increasing grid. Each is (point,) or (point, channel)."""

    grids: Sequence[Floats]
    values: Sequence[Floats]
    ids: Texts
    labels: Texts | None
    layout: str
    groups: Texts | None = None
    channels: tuple[str, ...] | None = None
    axes: Axes = field(default_factory=Axes)
    picked: bool = False


Found = RawCurves | RaggedCurves | Series
