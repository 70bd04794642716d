"""What a call's arguments say about each curve beside its values: ids, covariates and subjects."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fdepth_dask.api.inputs import CurvesLike
from fdepth_dask.curves.collection import Curves, as_column
from fdepth_dask.engine.rows import Rows
from fdepth_dask.errors import InputError, ParameterError
from fdepth_dask.methods.context.circumstances import coded
from fdepth_dask.methods.context.described import Described

# "calendar", "none" or covariates by name; or a table of covariates with a row for each curve; or a list of
# names and tables.
ContextLike = str | Sequence[Any] | Mapping[str, ArrayLike] | Any


def split_context(context: ContextLike | None) -> tuple[list[str] | None, dict[str, NDArray[Any]]]:
    """The names that a `context` argument has, and the columns that it brings along."""
    if context is None:
        return None, {}
    names: list[str] = []
    columns: dict[str, NDArray[Any]] = {}
    parts: Sequence[Any] = context if isinstance(context, list | tuple) else [context]
    for part in parts:
        if isinstance(part, str):
            names.append(part)
            continue
        if hasattr(part, "to_frame") and not hasattr(part, "columns"):
            part = {part.name or "covariate": part}
        if not (isinstance(part, Mapping) or hasattr(part, "columns")):
            raise ParameterError(
                "context must be calendar, names of covariates, or a data frame or mapping of columns, such "
                "as {'temperature': values}.",
                "context",
            )
        own = {str(name): as_column(part[name]) for name in getattr(part, "columns", part)}
        names += own
        columns |= own
    return names, columns


def described(
    given: CurvesLike, rows: Rows, columns: Mapping[str, NDArray[Any]], groups: ArrayLike | None = None
) -> Described:
    """The `rows` of some curves, with what their container knows of each, and further `columns`."""
    covariates = dict(columns)
    if isinstance(given, Curves):
        covariates = given.covariates | covariates
        groups = given.groups if groups is None else groups
    for name, column in columns.items():
        if column.shape != (len(rows),):
            raise ParameterError(
                f"the covariate '{name}' has the shape {column.shape}. Give one value for each of the "
                f"{len(rows):,} curves.",
                "context",
            )
    subjects = None
    if groups is not None:
        if np.shape(groups) != (len(rows),):
            raise InputError(
                f"groups has the shape {np.shape(groups)}. Give one for each of the {len(rows):,} curves."
            )
        subjects = coded([str(name) for name in np.asarray(groups).tolist()])[1]
    return Described(rows, _ids(given, len(rows)), covariates, subjects)


def _ids(given: Any, count: int) -> NDArray[Any] | None:
    """Dates of an index become ids such as those of periods: "2025-03-14", or "north 2025-03-14"."""
    if isinstance(given, Curves):
        index: Any = given.ids
    elif hasattr(given, "iloc"):
        index = given.index
    elif hasattr(given, "indexes") and hasattr(given, "dims"):
        index = next((own for own in given.indexes.values() if len(own) == count), None)
    else:
        return None
    if index is None or len(index) != count:
        return None
    if hasattr(index, "levels"):
        levels = [_texts(index.get_level_values(level)) for level in range(index.nlevels)]
        return np.array([" ".join(parts) for parts in zip(*levels, strict=True)], dtype=object)
    return np.array(_texts(index), dtype=object)


def _texts(index: Any) -> list[str]:
    if getattr(index, "tz", None) is not None:
        index = index.tz_localize(None)  # weekdays follow the local clock
    values = np.asarray(index)
    if values.dtype.kind == "M":
        return [text.replace("T", " ") for text in np.datetime_as_string(values, unit="auto").tolist()]
    return [str(name) for name in values.tolist()]
