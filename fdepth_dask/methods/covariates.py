"""Covariates as columns of numbers, for a linear model or for a learner that takes them beside the curve."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.inventory import sorted_classes
from fdepth_dask.errors import ParameterError, notify, suggest
from fdepth_dask.numerics.arrays import Floats

_MOST_LEVELS = 50


def complete_column(
    name: str, columns: Mapping[str, NDArray[Any]], ids: NDArray[Any], key: str
) -> NDArray[Any]:
    """The covariate of this name, which every curve must have. `key` is the option that names it."""
    if name not in columns:
        known = f"{suggest(name, columns)} Or read" if columns else "Read"
        raise ParameterError(
            f"the curves have no covariate '{name}'. {known} them with that column in `covariates`, or give "
            "fd.Curves(values, covariates=table).",
            key,
        )
    column = np.asarray(columns[name])
    if column.shape != ids.shape:
        raise ParameterError(
            f"the covariate '{name}' has the shape {column.shape}. Give one value for each of the "
            f"{len(ids):,} curves.",
            key,
        )
    is_missing = ~np.isfinite(column) if is_number(column) else column == ""
    if is_missing.any():
        raise ParameterError(
            f"{is_missing.sum():,} curve(s) have no value of the covariate '{name}', such as "
            f"'{ids[is_missing.argmax()]}'. Fill it in, remove those curves, or take it out of the {key}.",
            key,
        )
    return column


def is_number(column: NDArray[Any]) -> bool:
    """Otherwise its texts are the levels of a factor."""
    return column.dtype.kind in "fiu"


@dataclass(frozen=True)
class Covariate:
    """One covariate as numbers: a number is standardised, and a factor has a column for each level."""

    name: str
    levels: tuple[str, ...] = ()
    centre: float = 0
    scale: float = 1

    @classmethod
    def learn(cls, name: str, column: NDArray[Any], key: str = "covariates") -> "Covariate":
        """From a `complete_column`."""
        if is_number(column):
            return cls(name, (), float(column.mean()), float(column.std()) if np.ptp(column) else 1.0)
        levels = sorted_classes(list(set(column.tolist())))
        if len(levels) > _MOST_LEVELS:
            raise ParameterError(
                f"'{name}' has {len(levels):,} different texts, such as '{levels[0]}', and a factor may have "
                f"{_MOST_LEVELS}. If they name subjects, give the column as `group`. If they are numbers, "
                "correct those that are not.",
                key,
            )
        return cls(name, tuple(levels))

    @property
    def width(self) -> int:
        return len(self.levels) or 1

    def columns(self, column: NDArray[Any]) -> Floats:
        """As (curve, `width`). A level that was not learnt is none of the others."""
        if is_number(column) == bool(self.levels):
            raise ParameterError(
                f"the covariate '{self.name}' is a number in only one of the new and the training curves. "
                "Correct its column.",
                "covariates",
            )
        if not self.levels:
            return np.asarray((column[:, None] - self.centre) / self.scale, dtype=np.float64)
        marks = column[:, None] == np.array(self.levels, dtype=object)
        is_unknown = ~marks.any(axis=1)
        if is_unknown.any():
            notify(
                f"No training curve has the {self.name} '{column[is_unknown.argmax()]}', so it says nothing "
                "of such curves."
            )
        return np.asarray(marks, dtype=np.float64)


def covariate_columns(
    coding: Sequence[Covariate], columns: Mapping[str, NDArray[Any]], ids: NDArray[Any]
) -> Floats:
    """Those of all the covariates, side by side."""
    return np.hstack([own.columns(complete_column(own.name, columns, ids, "covariates")) for own in coding])
