"""A collection of curves, in memory or as a stream of batches."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from fdepth_dask.curves.axes import Axes
from fdepth_dask.curves.precedent import Precedent
from fdepth_dask.errors import InputError
from fdepth_dask.numerics.arrays import Bools, Floats, Texts
from fdepth_dask.support.pickling import pickled_as_part_of

# An entry for each curve: float64 numbers with NaN for a gap, or categories as `str` objects.
Column = NDArray[Any]


def numbered(first: int, count: int) -> Texts:
    """The ids of curves that have none: their positions, from 1."""
    return np.fromiter(map(str, range(first + 1, first + count + 1)), object, count)


@pickled_as_part_of("fdepth_dask")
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
    covariates : mapping or data frame, optional
        Columns that describe each curve. They are kept as a dict of float64 numbers or of texts.
    target : array of shape (curve,), optional
        The numbers to predict.
    observed : boolean array of the shape of `values`, optional
        False where a value was not measured. It is None for whole curves.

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
    covariates: dict[str, Column]
    target: Floats | None
    observed: Bools | None

    def __init__(
        self,
        values: ArrayLike,
        grid: ArrayLike | None = None,
        ids: ArrayLike | None = None,
        labels: ArrayLike | None = None,
        channels: Sequence[str] | None = None,
        groups: ArrayLike | None = None,
        axes: Axes | None = None,
        covariates: Mapping[str, ArrayLike] | None = None,
        target: ArrayLike | None = None,
        observed: ArrayLike | None = None,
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
            groups=None if groups is None else _checked_groups(groups, count),
            axes=axes or Axes(),
            covariates=_checked_covariates(covariates, count),
            target=None if target is None else _checked_target(target, count),
            observed=None if observed is None else _checked_mask(observed, table.shape),
        )

    def __getstate__(self) -> dict[str, Any]:
        """Plain data, so that a pickle names no class that may move."""
        return vars(self) | {"axes": asdict(self.axes)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, axes=Axes.from_stored(state["axes"]))

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of `values`."""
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
        selected = {name: column[rows] for name, column in _by_curve(self).items()}
        covariates = {name: column[rows] for name, column in self.covariates.items()}
        return replace(self, covariates=covariates, **selected)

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


def as_column(items: Any) -> Column:
    """A covariate of any type as float64 numbers, or else as texts, where a missing one is empty."""
    array = np.asarray(items)
    if array.dtype.kind in "fiub":
        return array.astype(np.float64, copy=False)
    if array.dtype.kind == "M":
        array = np.datetime_as_string(array, unit="auto")
    elif array.dtype.kind == "S":
        array = np.char.decode(array, errors="replace")
    entries = array.ravel().tolist()
    if all(isinstance(entry, str) for entry in entries):
        return array.astype(object, copy=False)
    present = [None if is_missing(entry) else entry for entry in entries]
    if all(entry is None or isinstance(entry, int | float | np.number) for entry in present):
        return np.array(present, dtype=np.float64).reshape(array.shape)
    texts = ["" if entry is None else str(entry) for entry in present]
    return np.array(texts, dtype=object).reshape(array.shape)


def is_missing(entry: object) -> bool:
    """None, NaN, or pandas's NA or NaT."""
    return not isinstance(entry, str) and str(entry) in ("None", "nan", "<NA>", "NaT")


def _checked_covariates(given: Any, count: int) -> dict[str, Column]:
    if given is None:
        return {}
    if not hasattr(given, "items") and not hasattr(given, "columns"):
        raise InputError("covariates must be a mapping of names to columns, or a data frame.")
    return {
        str(name): _one_each(f"the covariate '{name}'", as_column(given[name]), count, "curve")
        for name in getattr(given, "columns", given)
    }


def _checked_groups(given: ArrayLike, count: int) -> NDArray[Any]:
    # NumPy would turn a NaN in a list of texts into a subject called nan.
    has_missing = isinstance(given, list) and any(map(is_missing, given))
    return _one_each("groups", np.asarray(given, dtype=object if has_missing else None), count, "curve")


def _checked_target(given: ArrayLike, count: int) -> Floats:
    try:
        numbers = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("target must be numbers. Classes belong in labels.") from None
    return _one_each("target", numbers, count, "curve")


def _checked_mask(given: ArrayLike, shape: tuple[int, ...]) -> Bools | None:
    mask = np.asarray(given, dtype=np.bool_)
    if mask.shape != shape:
        raise InputError(f"observed must have the shape of values: {shape}, not {mask.shape}.")
    return None if mask.all() else mask


def _by_curve(curves: Curves) -> dict[str, Any]:
    """The arrays that have a row for each curve, of those that there are."""
    names = ("values", "ids", "labels", "groups", "target", "observed")
    return {name: getattr(curves, name) for name in names if getattr(curves, name) is not None}


def observed_mask(curves: Curves) -> Bools:
    """`observed`, also for whole curves."""
    return np.ones(curves.shape, dtype=np.bool_) if curves.observed is None else curves.observed


@dataclass(frozen=True, eq=False)
class CurveStream:
    """Curves that may outgrow memory. Each call of `batches` reads them afresh, in order.

    Batches hold finite float64 values on `grid`, and `str` ids, labels and groups in object arrays. Values
    are 3-D exactly where there are `channels`, and then there are at least two. Under `missing: reconstruct`
    a value that was not `observed` may be NaN. All batches have the same covariates, and a target or none.
    """

    name: str
    grid: Floats
    labelled: bool
    batches: Callable[[], Iterator[Curves]]
    # A local zarr array that holds exactly these values, which workers can read in place.
    stored_at: str | None = None
    channels: tuple[str, ...] | None = None
    axes: Axes = field(default_factory=Axes)
    # What the column of the target is called, if it has a name.
    target_name: str | None = None
    # How its file was read, if it has one.
    precedent: Precedent | None = None

    @classmethod
    def of(cls, name: str, curves: Curves) -> "CurveStream":
        """A stream of curves that are in memory."""
        labelled = curves.labels is not None
        return cls(name, curves.grid, labelled, lambda: iter([curves]), None, curves.channels, curves.axes)

    def load(self) -> Curves:
        """All the curves in memory."""
        return replace(concatenate(list(self.batches())), axes=self.axes)


def concatenate(parts: list[Curves]) -> Curves:
    """One collection of several that have the same grid and columns."""
    if len(parts) == 1:
        return parts[0]
    arrays: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts])
        for name in _by_curve(parts[0])
        if name != "observed"
    }
    if any(part.observed is not None for part in parts):
        arrays["observed"] = np.concatenate([observed_mask(part) for part in parts])
    return replace(parts[0], covariates=joined_columns([part.covariates for part in parts]), **arrays)


def joined_columns(parts: Sequence[Mapping[str, Column]]) -> dict[str, Column]:
    """The columns of several batches, end to end."""
    return {name: np.concatenate([part[name] for part in parts]) for name in (parts[0] if parts else ())}
