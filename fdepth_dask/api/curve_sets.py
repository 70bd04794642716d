"""What Python users hold as a `CurveSet`: raw rows, with their gaps, ids, covariates and subjects."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fdepth_dask.curves.collection import Curves, as_column
from fdepth_dask.curves.subjects import subject_numbers
from fdepth_dask.engine.rows import ArrayRows, Rows, checked
from fdepth_dask.engine.zarr_rows import ZarrRows
from fdepth_dask.errors import ParameterError
from fdepth_dask.io.intake import GivenCurves, is_zarr
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.numerics.arrays import SMALLEST_SCALE, Ints, check_scale
from fdepth_dask.support.parameters import require_choice

# Curves, an array of any library, a data frame, an xarray object, an FDataGrid or an FDataIrregular.
CurvesLike = Curves | ArrayLike | Any
Missing = Literal["error", "reconstruct"]
# "calendar", "none" or covariates by name; or a table of covariates with a row for each curve; or a list of
# names and tables.
ContextLike = str | Sequence[Any] | Mapping[str, ArrayLike] | Any


def accepts_gaps(missing: str) -> bool:
    require_choice("missing", missing, "error", "reconstruct")
    return missing == "reconstruct"


def raw_curves(given: GivenCurves, name: str, descending: bool, gaps: bool, lazy: bool = False) -> CurveSet:
    """Rows on the increasing grid. NaN is accepted with `gaps`, or where the curves say what was observed."""
    gaps = gaps or given.observed is not None
    rows = _rows(given.with_open_gaps().values, name, descending, gaps, lazy)
    observed = None
    if gaps and isinstance(rows, ArrayRows):
        shares = np.mean(~np.isnan(rows.values), axis=1)
        gaps = bool(shares.min() < 1)
        observed = shares if gaps else None
    prefilled = None
    if gaps and given.observed is not None and not np.isnan(given.values).any():
        prefilled = _rows(given.values, name, descending, gaps=False, lazy=False)
    return CurveSet(rows, name=name, has_gaps=gaps, observed=observed, prefilled=prefilled)


def _rows(array: Any, name: str, descending: bool, gaps: bool, lazy: bool) -> Rows:
    if is_zarr(array) and not descending:
        return ZarrRows(array, str(array.store_path), gaps=gaps)
    if lazy:
        import dask.array as da

        from fdepth_dask.engine.dask_arrays import DaskRows

        chunked = da.from_zarr(array) if is_zarr(array) else da.asarray(array)
        return DaskRows(chunked[:, ::-1] if descending else chunked, name, gaps)
    values = checked(array[:], name, range(array.shape[0]), gaps)
    # The first curve nearly always shows that the scale is fine, which spares a pass over all.
    if np.nanmax(np.abs(values[0])) < SMALLEST_SCALE:
        check_scale(np.nanmax(np.abs(values)), name)
    if descending:
        one_channel_a_row = values.reshape(-1, array.shape[1])
        values = np.ascontiguousarray(one_channel_a_row[:, ::-1]).reshape(values.shape)
    return ArrayRows(values)


def split_context(
    context: ContextLike | None, key: str = "context"
) -> tuple[list[str] | None, dict[str, NDArray[Any]]]:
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
                f"{key} must be {'calendar, ' * (key == 'context')}names of covariates, or a data frame or "
                "mapping of "
                "columns, such as {'temperature': values}.",
                key,
            )
        own = {str(name): as_column(part[name]) for name in getattr(part, "columns", part)}
        names += own
        columns |= own
    return names, columns


def subjects_of(given: CurvesLike, groups: ArrayLike | None, count: int) -> Ints | None:
    """The subjects that `groups` names, or else those that the curves bring along."""
    return subject_numbers(given.groups if groups is None and isinstance(given, Curves) else groups, count)


def described(
    curves: CurveSet,
    given: CurvesLike,
    groups: ArrayLike | None = None,
    columns: Mapping[str, NDArray[Any]] | None = None,
) -> CurveSet:
    """The curves with what their container knows of each, and with further `columns` as covariates."""
    count = len(curves)
    covariates = {**(given.covariates if isinstance(given, Curves) else {}), **(columns or {})}
    subjects = subjects_of(given, groups, count)
    return replace(curves, given_ids=_ids(given, count), covariates=covariates, subjects=subjects)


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
