"""A collection of curves, in memory or as a stream of batches."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdepth_dask.core.arrays import Floats, Texts


@dataclass(frozen=True, eq=False)
class Curves:
    """`values[i]` is curve `ids[i]`, of class `labels[i]`, at the increasing points of `grid`."""

    values: Floats
    grid: Floats
    ids: Texts
    labels: Texts | None = None

    def __len__(self) -> int:
        return len(self.values)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    def __getitem__(self, rows: Any) -> "Curves":
        """The curves that a slice, a mask or an array of positions selects."""
        if isinstance(rows, tuple):  # scikit-learn asks for [rows, ...]
            if rows[1:] != (Ellipsis,):
                raise IndexError("Curves select whole curves. Index `values` for points.")
            rows = rows[0]
        if isinstance(rows, int | np.integer):
            rows = np.array([rows])
        labels = None if self.labels is None else self.labels[rows]
        return Curves(self.values[rows], self.grid, self.ids[rows], labels)

    def __repr__(self) -> str:
        classes = "" if self.labels is None else f", {len(set(self.labels))} classes"
        span = f"from {self.grid[0]:g} to {self.grid[-1]:g}"
        return f"<Curves: {len(self)} curves of {len(self.grid)} points {span}{classes}>"


@dataclass(frozen=True, eq=False)
class CurveStream:
    """Curves that may outgrow memory. Each call of `batches` reads them afresh, in order.

    Batches hold finite float64 values on `grid`, and `str` ids and labels in object arrays.
    """

    name: str
    grid: Floats
    labelled: bool
    batches: Callable[[], Iterator[Curves]]
    # A local 2-D zarr array that holds exactly these values, which workers can read in place.
    stored_at: str | None = None

    @classmethod
    def of(cls, name: str, curves: Curves) -> "CurveStream":
        return cls(name, curves.grid, curves.labels is not None, lambda: iter([curves]))

    def load(self) -> Curves:
        return concatenate(list(self.batches()))


def concatenate(parts: list[Curves]) -> Curves:
    if len(parts) == 1:
        return parts[0]
    labels = [part.labels for part in parts if part.labels is not None]
    return Curves(
        np.concatenate([part.values for part in parts]),
        parts[0].grid,
        np.concatenate([part.ids for part in parts]),
        np.concatenate(labels) if labels else None,
    )
