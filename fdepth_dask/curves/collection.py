"""A collection of curves, in memory or as a stream of batches."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from fdepth_dask.curves.axes import Axes
from fdepth_dask.errors import InputError
from fdepth_dask.numerics.arrays import Floats, Texts


def numbered(first: int, count: int) -> Texts:
    """The ids of curves that have none: their positions, from 1."""
    return np.array([str(number) for number in range(first + 1, first + count + 1)], dtype=object)


@dataclass(frozen=True, eq=False, init=False)
class Curves:
    """A collection of curves on one grid, with their ids and labels.

    Parameters
    ----------
    values : array of shape (curve, point) or (curve, point, channel)
        The curves.
    grid : array of shape (point,), optional
        Where they were observed. The default is 0, 1, 2, ...
    ids : array of shape (curve,), optional
        Their names. The default is "1", "2", ...
    labels : array of shape (curve,), optional
        Their classes.
    channels : sequence of str, optional
        The names of the channels of 3-D values. The default is "1", "2", ...; for 2-D values it is None.
    groups : array of shape (curve,), optional
        The subject of each curve. No split of a study divides a subject.
    axes : optional
        The names and units of the axes, as `read` found them.

    Examples
    --------
    >>> curves = fd.Curves([[1, 2, 4], [0, 1, 1]], grid=[0, 5, 10], labels=["a", "b"])
    >>> curves
    <Curves: 2 curves of 3 points from 0 to 10, 2 classes>
    >>> curves[curves.labels == "b"].ids.tolist()
    ['2']
    """

    values: Floats
    grid: Floats
    ids: Texts
    labels: Texts | None
    channels: tuple[str, ...] | None
    groups: Texts | None
    axes: Axes

    def __init__(
        self,
        values: ArrayLike,
        grid: ArrayLike | None = None,
        ids: ArrayLike | None = None,
        labels: ArrayLike | None = None,
        channels: Sequence[str] | None = None,
        groups: ArrayLike | None = None,
        axes: Axes | None = None,
    ) -> None:
        try:
            table: Any = values if hasattr(values, "chunks") else np.asanyarray(values)
        except ValueError:
            raise InputError("values has rows of unequal length. Resample them onto one grid.") from None
        if table.ndim not in (2, 3):
            raise InputError(f"values must be (curve, point) or (curve, point, channel), not {table.shape}.")
        count, points = table.shape[:2]
        if table.ndim == 3:
            channels = _one_each("channels", channels, table.shape[2], "channel").tolist()
        elif channels is not None:
            raise InputError("channels name the third axis of values, and these have two. Leave them out.")
        if channels is not None and len(set(channels)) < len(channels):
            raise InputError("two channels have one name. Give each its own.")
        vars(self).update(
            values=table,
            grid=np.arange(float(points)) if grid is None else _one_each("grid", grid, points, "point"),
            ids=_one_each("ids", ids, count, "curve"),
            labels=None if labels is None else _one_each("labels", labels, count, "curve"),
            channels=None if channels is None else tuple(map(str, channels)),
            groups=None if groups is None else _one_each("groups", groups, count, "curve"),
            axes=axes or Axes(),
        )

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def shape(self) -> tuple[int, ...]:
        """That of `values`."""
        return self.values.shape

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __getitem__(self, rows: Any) -> "Curves":
        """The curves that a slice, a mask or an array of positions selects."""
        if isinstance(rows, tuple):  # scikit-learn asks for [rows, ...]
            if rows[1:] != (Ellipsis,):
                raise IndexError("Curves select whole curves. Index `values` for points.")
            rows = rows[0]
        if isinstance(rows, int | np.integer):
            rows = np.array([rows])
        return replace(self, **{name: column[rows] for name, column in _by_curve(self).items()})

    def __repr__(self) -> str:
        channels = "" if self.channels is None else f", {len(self.channels)} channels"
        classes = "" if self.labels is None else f", {len(set(self.labels))} classes"
        show = "{:g}".format if self.axes.kind == "number" else self.axes.text
        span = f"from {show(self.grid[0])} to {show(self.grid[-1])}"
        return f"<Curves: {len(self)} curves of {len(self.grid)} points {span}{channels}{classes}>"


def _one_each(name: str, given: Any, count: int, item: str) -> NDArray[Any]:
    column = numbered(0, count) if given is None else np.asarray(given)
    if column.shape != (count,):
        raise InputError(
            f"{name} must have one entry for each {item}: {count}, not the shape {column.shape}."
        )
    return column


def _by_curve(curves: Curves) -> dict[str, Any]:
    """The fields that have a row for each curve."""
    columns = {"values": curves.values, "ids": curves.ids, "labels": curves.labels, "groups": curves.groups}
    return {name: column for name, column in columns.items() if column is not None}


@dataclass(frozen=True, eq=False)
class CurveStream:
    """Curves that may outgrow memory. Each call of `batches` reads them afresh, in order.

    Batches hold finite float64 values on `grid`, and `str` ids, labels and groups in object arrays. Values
    are 3-D exactly where there are `channels`, and then there are at least two.
    """

    name: str
    grid: Floats
    labelled: bool
    batches: Callable[[], Iterator[Curves]]
    # A local zarr array that holds exactly these values, which workers can read in place.
    stored_at: str | None = None
    channels: tuple[str, ...] | None = None
    axes: Axes = field(default_factory=Axes)

    @classmethod
    def of(cls, name: str, curves: Curves) -> "CurveStream":
        labelled = curves.labels is not None
        return cls(name, curves.grid, labelled, lambda: iter([curves]), None, curves.channels, curves.axes)

    def load(self) -> Curves:
        return replace(concatenate(list(self.batches())), axes=self.axes)


def concatenate(parts: list[Curves]) -> Curves:
    if len(parts) == 1:
        return parts[0]
    columns: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts]) for name in _by_curve(parts[0])
    }
    return replace(parts[0], **columns)
