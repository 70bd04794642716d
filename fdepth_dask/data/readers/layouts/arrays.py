"""Finding the curves, grid, ids and labels among the named arrays of a NumPy, R or zarr container."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fdepth_dask.core.arrays import Floats, Texts, ranges
from fdepth_dask.data.conventions.grid_names import NUMBER, parse_grid, pattern_of
from fdepth_dask.data.conventions.names import TIME_NAMES
from fdepth_dask.data.conventions.numbers import NumberStyle
from fdepth_dask.data.conventions.texts import as_texts
from fdepth_dask.data.grids import is_monotone, same_grid
from fdepth_dask.data.readers.options import ReadOptions
from fdepth_dask.data.readers.raw import RawBatch, RawCurves
from fdepth_dask.errors import InputError, notify, suggest

_USUAL = {
    "id": ("id", "ids"),
    "label": ("label", "labels", "class", "classes", "y"),
    "time": (*TIME_NAMES, "times", "point"),
}


@dataclass(frozen=True, eq=False)
class Matrix:
    """`values` is anything 2-D that can be sliced. `grid` is given where the format fixes the orientation."""

    values: Any
    grid: Floats | None = None
    # The names along each axis.
    names: tuple[Texts | None, Texts | None] = (None, None)
    # Where `values` is a local zarr array.
    stored_at: str | None = None


@dataclass(frozen=True)
class Container:
    """Names are paths such as `growth$hgtm`; the last part is enough where it is unique."""

    source: str
    kind: str
    matrices: Mapping[str, Matrix]
    vectors: Mapping[str, Any] = field(default_factory=dict)
    # R users keep curves in columns as often as in rows.
    rows_are_usual: bool = True


def resolve(source: str, option: str, wanted: str, names: Mapping[str, Any]) -> str:
    path = "$" + wanted.replace("/", "$")
    matches = (
        [wanted]
        if wanted in names
        else [name for name in names if f"${name}".replace("/", "$").endswith(path)]
    )
    if len(matches) != 1:
        cure = suggest(wanted, matches or names) if names else "The file has nothing of that kind."
        raise InputError(
            f"{source}: `{option}` names '{wanted}', which is not one array of the right shape. {cure}"
        )
    return matches[0]


def read_container(container: Container, options: ReadOptions) -> RawCurves:
    source, matrices = container.source, container.matrices
    if options.layout == "long":
        raise InputError(f"{source}: holds arrays, so `layout` can be rows or columns only.")
    names = [resolve(source, "variable", wanted, matrices) for wanted in options.variable]
    names = (
        names
        or [name for name, matrix in matrices.items() if name == "values" or matrix.grid is not None]
        or list(matrices)
    )
    if not names:
        raise InputError(
            f"{source}: holds no 2-D array of real numbers. Save one channel, with a curve in each row."
        )
    if len(names) > 1 and not options.variable:
        raise InputError(
            f"{source}: holds several matrices. Set `variable` to one of {', '.join(names[:20])}, or to "
            "several, which then become the classes."
        )
    parts = {name: _read_matrix(container, name, options) for name in names}
    first = parts[names[0]]
    if len(parts) == 1:
        return first
    for name, part in parts.items():
        if not same_grid(part.grid, first.grid):
            raise InputError(
                f"{source}: '{name}' and '{names[0]}' are on different grids. Read them one by one."
            )

    def batches() -> Iterator[RawBatch]:
        for name, part in parts.items():
            for batch in part.batches():
                yield replace(batch, labels=np.full(len(batch.values), name.rpartition("$")[2], dtype=object))

    return RawCurves(
        first.grid, True, batches, f"{first.layout}; likewise {', '.join(names[1:])}, as classes"
    )


def _vector(container: Container, options: ReadOptions, option: str, lengths: tuple[int, ...]) -> Any:
    fitting = {name: vector for name, vector in container.vectors.items() if vector.shape[0] in lengths}
    if (wanted := getattr(options, option)) is not None:
        return None if wanted == "none" else fitting[resolve(container.source, option, wanted, fitting)]
    by_name = {name.rpartition("$")[2].lower(): vector for name, vector in fitting.items()}
    return next((by_name[name] for name in _USUAL[option] if name in by_name), None)


def _grid_from(vector: Any, source: str, options: ReadOptions) -> Floats:
    points = np.asarray(vector[:])
    if points.dtype.kind in "fiu":
        return points.astype(np.float64)
    return parse_grid(
        list(as_texts(points)),
        NumberStyle(),
        options.date_format,
        lambda at: f"{source}, grid value {at + 1}",
    ).points


def _grid_like(names: Texts | None) -> bool:
    return (
        names is not None
        and len({pattern_of(name) for name in names} - {None}) == 1
        and all(map(pattern_of, names))
    )


def _in_columns(container: Container, name: str, time: Any, options: ReadOptions) -> bool:
    matrix = container.matrices[name]
    rows, columns = matrix.values.shape
    if options.layout is not None or matrix.grid is not None:
        return options.layout == "columns" and matrix.grid is None
    if time is not None and rows != columns:
        return bool(time.shape[0] == rows)
    along_rows, along_columns = (
        names is not None
        and all(pattern_of(name) == NUMBER for name in names)
        and is_monotone(_grid_from(names, "", options))
        for names in matrix.names
    )
    if not container.rows_are_usual and (along_rows or not along_columns):
        question = (
            f"{container.source}: the curves of '{name}' may be its {rows} rows or its {columns} columns"
        )
        if along_rows and matrix.names[0] is not None and list(matrix.names[0][:2]) != ["1", "2"]:
            raise InputError(f"{question}. Set `layout` to rows or columns.")
        notify(f"{question}. They were read as rows; set `layout` to settle it.")
    return False


def _read_matrix(container: Container, name: str, options: ReadOptions) -> RawCurves:
    matrix, source = container.matrices[name], container.source
    time = _vector(container, options, "time", matrix.values.shape)
    transposed = _in_columns(container, name, time, options)
    step = -1 if transposed else 1
    (count, points), (curve_names, point_names) = matrix.values.shape[::step], matrix.names[::step]
    if matrix.grid is not None:
        grid = matrix.grid
    elif time is not None and time.shape[0] == points:
        grid = _grid_from(time, source, options)
    else:
        grid = (
            _grid_from(point_names, source, options) if _grid_like(point_names) else np.arange(float(points))
        )
    ids, labels = (_vector(container, options, option, (count,)) for option in ("id", "label"))
    if matrix.grid is None and time is None and options.grid is None:
        unused = [
            key
            for key, vector in container.vectors.items()
            if vector.shape[0] in (count, points) and vector is not ids and vector is not labels
        ]
        if unused and options.time is None:
            notify(
                f"{source}: {', '.join(unused[:8])} went unused. If one is the grid, name it in `time`; "
                "likewise `id` and `label`."
            )
    ids = curve_names if ids is None and options.id is None else ids
    chunk = getattr(matrix.values, "chunks", (1, 1))[::step][0]
    batch_rows = max(1, 2**21 // max(1, points) // chunk) * chunk

    def place_from(first: int) -> Callable[[int, int], str]:
        return lambda row, point: "row {}, column {}".format(*(first + row + 1, point + 1)[::step])

    def batches() -> Iterator[RawBatch]:
        for rows in ranges(count, batch_rows):
            values = matrix.values[:, rows].T if transposed else matrix.values[rows]
            texts = (None if vector is None else as_texts(vector[rows]) for vector in (ids, labels))
            yield RawBatch(
                np.array(values, dtype=np.float64, copy=None),
                next(texts),
                next(texts),
                place_from(rows.start),
            )

    layout = (
        f"{container.kind}{f' {name!r}' * bool(name)}, a curve in each {'column' if transposed else 'row'}"
    )
    return RawCurves(grid, labels is not None, batches, layout, None if transposed else matrix.stored_at)


def is_matrix(array: Any) -> bool:
    return (
        len(getattr(array, "shape", ())) == 2
        and getattr(getattr(array, "dtype", None), "kind", "O") in "fiub"
    )
