"""Curves that are vectors: a list of them, which may differ in length, or the channels of one series."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fdepth_dask.curves.axes import Axes
from fdepth_dask.errors import InputError, trying
from fdepth_dask.io.container import USUAL_NAMES, Container, Variable, last_part, matches, parent_of, resolve
from fdepth_dask.io.conventions.grid_names import Grid
from fdepth_dask.io.conventions.masks import unmasked
from fdepth_dask.io.conventions.names import GRID_NAMES
from fdepth_dask.io.conventions.texts import as_texts
from fdepth_dask.io.layouts.one_array import vector_column, vector_grid
from fdepth_dask.io.options import ReadOptions, check_points
from fdepth_dask.io.raw import RaggedCurves
from fdepth_dask.numerics.arrays import Floats

# R's fdapace keeps the curves in Ly, and their times in Lt.
_TIME_LISTS = (*GRID_NAMES, "lt")


def container_of(arrays: Sequence[Any], name: str) -> Container:
    """A list of curves in memory, as if a file held them."""
    vectors = {str(number): Variable(unmasked(array)) for number, array in enumerate(arrays, 1)}
    for number, vector in vectors.items():
        if len(vector.shape) != 1 or not vector.is_numeric:
            raise InputError(
                f"{name}: curve {number} is no 1-D array of real numbers. Pass one for each curve."
            )
    return Container(name, "list", vectors)


def curves_in_vectors(container: Container, options: ReadOptions) -> RaggedCurves:
    """The curves of a file that holds no matrix, or whose vectors `variable` names."""
    source, vectors = container.source, container.vectors
    lists: dict[str, list[str]] = {}
    for name, vector in vectors.items():
        is_dates = vector.values.dtype.kind == "M" and _is_list_of_times(parent_of(name), options)
        if (vector.is_numeric or is_dates) and not _has_a_role(name, options):
            lists.setdefault(parent_of(name), []).append(name)
    clocks = [name for name in lists if name and len(lists) > 1 and _is_list_of_times(name, options)]
    members = _members(container, {name: own for name, own in lists.items() if name not in clocks}, options)
    if members == [""] and options.period is None:
        raise InputError(
            f"{source}: holds one vector. Save a matrix with a curve in each row, or cut it with `period`.",
            hints=trying("period", "day", "year"),
        )
    time = clocks[0] if clocks else container.role(options, "time", vectors, members[0])
    times: Sequence[str | None] = lists[clocks[0]] if clocks else [time] * len(members)
    if len(times) != len(members):
        raise InputError(
            f"{source}: the times in '{time}' do not match the curves in number. Correct them, or set `time` "
            "to none.",
            hints=trying("time", "none"),
        )
    pairs = [_curve(container, name, own, options) for name, own in zip(members, times, strict=True)]
    grids, curves = [grid.points for grid, _ in pairs], [curve for _, curve in pairs]
    axes = replace(pairs[0][0].axes, grid=last_part(time or ""))
    names = np.array([last_part(name) or "1" for name in members], dtype=object)

    side_by_side = not clocks and len(set(map(len, curves))) == 1 and not names[0].isdecimal()
    if side_by_side and (options.period or options.channels):
        layout = f"{container.kind}s {', '.join(names[:8])}, as the channels of one curve"
        values = [np.stack(curves, axis=1)]
        return RaggedCurves(grids[:1], values, names[:1], None, layout, channels=tuple(names), axes=axes)

    beside = [name for name in vectors if vectors[name].shape == (len(members),) and name not in members]
    named = {
        option: container.role(options, option, beside, members[0]) for option in ("id", "label", "group")
    }
    texts = {option: as_texts(vectors[name].values[:]) for option, name in named.items() if name is not None}
    columns = container.columns(options, beside)
    parent = parent_of(members[0])
    return RaggedCurves(
        grids,
        curves,
        ids=texts.get("id", names),
        labels=texts.get("label"),
        layout=f"{container.kind}, a curve in each vector" + (f" of '{parent}'" if parent else ""),
        groups=texts.get("group"),
        axes=axes,
        columns={key: vector_column(vectors[name].values[:], options) for key, name in columns.items()},
    )


def _is_list_of_times(name: str, options: ReadOptions) -> bool:
    return bool(matches(options.time, [name])) if options.time else last_part(name).lower() in _TIME_LISTS


def _has_a_role(name: str, options: ReadOptions) -> bool:
    """Whether a vector gives the ids, labels, groups, times, a covariate or the target, and is no curve."""
    wanted = [getattr(options, option) for option in USUAL_NAMES]
    usual = [own for option, names in USUAL_NAMES.items() if not getattr(options, option) for own in names]
    is_named = any(matches(own, [name]) for own in (*wanted, *options.curve_columns) if own)
    return is_named or (last_part(name).lower() in usual and last_part(name) != "y")


def _members(container: Container, lists: dict[str, list[str]], options: ReadOptions) -> list[str]:
    """The vectors that `variable` names, or those of the one list that there is."""
    source = container.source
    if options.variable:
        choices = [
            *filter(None, lists),
            *container.arrays,
            *(name for name in container.vectors if container.vectors[name].is_numeric),
        ]
        names = [resolve(source, "variable", wanted, choices) for wanted in options.variable]
        return [member for name in names for member in lists.get(name, [name]) if member in container.vectors]
    for own in lists.values():
        # A y as long as the rest of the list is its labels.
        labels = [n for n in own if last_part(n) == "y" and container.vectors[n].shape == (len(own) - 1,)]
        own[:] = [name for name in own if name not in labels]
    found = [name for name, own in lists.items() if len(own) > 1]
    found = found or [name for name, own in lists.items() if own]
    if not found:
        raise InputError(f"{source}: holds no array of real numbers. Save a matrix with a curve in each row.")
    if len(found) > 1:
        raise InputError(
            f"{source}: holds several lists of vectors. Set `variable` to one of "
            f"{', '.join(filter(None, found))}.",
            hints=trying("variable", *filter(None, found)),
        )
    return lists[found[0]]


def _curve(container: Container, name: str, time: str | None, options: ReadOptions) -> tuple[Grid, Floats]:
    source, vector = container.source, container.vectors[name]
    if options.period is None:
        check_points(vector.shape[0], source)
    grid = (
        Grid(np.arange(float(vector.shape[0])), Axes())
        if time is None
        else vector_grid(container.vectors[time].values, source, options)
    )
    if grid is None or grid.points.shape != vector.shape or not np.isfinite(grid.points).all():
        raise InputError(
            f"{source}: '{time}' is no grid for '{name}'. Set `time` to the right vector, or to none.",
            hints=trying("time", "none"),
        )
    order = np.argsort(grid.points, kind="stable")
    if not len(order) or (options.period is None and not (np.diff(grid.points[order]) > 0).all()):
        raise InputError(f"{source}: '{name}' is empty, or has a time twice. Correct it.")
    return Grid(grid.points[order], grid.axes), np.asarray(vector.values[:], dtype=np.float64)[order]
