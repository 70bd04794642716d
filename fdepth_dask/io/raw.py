"""What every format's reader returns: curves as they stand in the file."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from fdepth_dask.curves.axes import Axes
from fdepth_dask.curves.collection import Column
from fdepth_dask.io.periods.series import Series
from fdepth_dask.io.periods.survey import Survey
from fdepth_dask.numerics.arrays import Bools, Floats, Texts


@dataclass(frozen=True, eq=False)
class RawBatch:
    """Some curves of a file. `values` is (curve, point) or (curve, point, channel), with NaN for a gap.

    `place(curve, point)` says where a value stands, as in `line 7, column 3`.
    """

    values: Floats
    ids: Texts | None
    labels: Texts | None
    place: Callable[[int, int], str]
    groups: Texts | None = None
    # The covariates and the target, by the names that the options give them.
    columns: dict[str, Column] = field(default_factory=dict)
    # Where the file itself says which values were measured, as a curve store may.
    observed: Bools | None = None

    def rows(self, start: int, stop: int) -> "RawBatch":
        """The curves from `start` up to `stop`."""
        arrays = {
            name: getattr(self, name)[start:stop]
            for name in ("values", "ids", "labels", "groups", "observed")
            if getattr(self, name) is not None
        }
        return replace(
            self,
            place=lambda row, at: self.place(start + row, at),
            columns={name: column[start:stop] for name, column in self.columns.items()},
            **arrays,
        )


@dataclass(frozen=True, eq=False)
class RawCurves:
    """Curves on one grid, which is in the file's order. `layout` says in words what was understood."""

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
    # Which `columns` the file itself calls its covariates and its target, as a curve store does.
    covariates: tuple[str, ...] = ()
    target: str | None = None
    # Of the series that the curves were cut from.
    survey: Survey | None = None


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
    columns: dict[str, Column] = field(default_factory=dict)


Found = RawCurves | RaggedCurves | Series
