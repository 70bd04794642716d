"""Curves that are vectors: a list of them, which may differ in length, or the channels of one series."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fdepth_dask.curves.axes import Axes
from fdepth_dask.errors import InputError
from fdepth_dask.io.container import USUAL_NAMES, Container, Variable, last_part, matches, parent_of, resolve
from fdepth_dask.io.conventions.grid_names import Grid
from fdepth_dask.io.conventions.masks import unmasked
from fdepth_dask.io.conventions.names import GRID_NAMES
from fdepth_dask.io.conventions.texts import as_texts
from fdepth_dask.io.layouts.one_array import vector_grid
from fdepth_dask.io.options import ReadOptions, check_points
from fdepth_dask.io.raw import RaggedCurves
from fdepth_dask.numerics.arrays import Floats

# R's fdapace keeps the curves in Ly, and their times in Lt.
_TIME_LISTS = (*GRID_NAMES, "lt")


def container_of(arrays: Sequence[Any], name: str) -> Container:
    """Of curves in memory."""
    vectors = {str(number): Variable(unmasked(array)) for number, array in enumerate(arrays, 1)}
    for number, vector in vectors.items():
        if len(vector.shape) != 1 or not vector.is_numeric:
            raise InputError(
                f"{name}: curve {number} is no 1-D array of real numbers. Pass one for each curve."
            )
    return Container(name, "list", vectors)


def curves_in_vectors(container: Container, options: ReadOptions) -> RaggedCurves:
    source, vectors = container.source, container.vectors
    lists: dict[str, list[str]] = {}
    for name in vectors:
        if vectors[name].is_numeric and not _has_a_role(name, options):
            lists.setdefault(parent_of(name), []).append(name)
    clocks = [
        name
        for name in lists
        if name
        and (matches(options.time, [name]) if options.time else last_part(name).lower() in _TIME_LISTS)
    ]
    members = _members(container, {name: own for name, own in lists.items() if name not in clocks}, options)
    if clocks and [vectors[name].shape for name in lists[clocks[0]]] != [
        vectors[name].shape for name in members
    ]:
        raise InputError(
            f"{source}: the times in '{clocks[0]}' do not match the curves in length. Correct them, or set "
            "`time` to none."
        )
    shared = None if clocks else container.role(options, "time", vectors, members[0])
    times: Sequence[str | None] = lists[clocks[0]] if clocks else [shared] * len(members)
    pairs = [_curve(container, name, time, options) for name, time in zip(members, times, strict=True)]
    grids, curves = [grid.points for grid, _ in pairs], [curve for _, curve in pairs]
    axes = Axes(last_part(clocks[0] if clocks else shared or ""), "", pairs[0][0].axes.kind)
    names = np.array([last_part(name) or "1" for name in members], dtype=object)
    if members == [""] and options.period is None:
        raise InputError(
            f"{source}: holds one vector. Save a matrix with a curve in each row, or cut it with `period`."
        )
    if (
        (options.period or options.channels)
        and not clocks
        and len(set(map(len, curves))) == 1
        and not names[0].isdecimal()
    ):
        layout = f"{container.kind}s {', '.join(names[:8])}, as the channels of one curve"
        return RaggedCurves(
            grids[:1], [np.stack(curves, axis=1)], names[:1], None, layout, None, tuple(names), axes
        )
    beside = [name for name in vectors if vectors[name].shape == (len(members),) and name not in members]
    ids, labels, groups = (
        None
        if (found := container.role(options, option, beside, members[0])) is None
        else as_texts(vectors[found].values[:])
        for option in ("id", "label", "group")
    )
    layout = f"{container.kind}, a curve in each vector" + f" of '{parent_of(members[0])}'" * bool(
        parent_of(members[0])
    )
    return RaggedCurves(grids, curves, names if ids is None else ids, labels, layout, groups, axes=axes)


def _has_a_role(name: str, options: ReadOptions) -> bool:
    return any(
        matches(wanted, [name])
        if (wanted := getattr(options, option))
        else last_part(name).lower() in usual and last_part(name) != "y"
        for option, usual in USUAL_NAMES.items()
    )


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
    # A y as long as the list is its labels.
    lists = {
        name: [
            member
            for member in own
            if last_part(member) != "y" or container.vectors[member].shape != (len(own) - 1,)
        ]
        for name, own in lists.items()
    }
    found = [name for name, own in lists.items() if len(own) > 1] or [
        name for name, own in lists.items() if own
    ]
    if not found:
        raise InputError(f"{source}: holds no array of real numbers. Save a matrix with a curve in each row.")
    if len(found) > 1:
        raise InputError(
            f"{source}: holds several lists of vectors. Set `variable` to one of "
            f"{', '.join(filter(None, found))}."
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
            f"{source}: '{time}' is no grid for '{name}'. Set `time` to the right vector, or to none."
        )
    order = np.argsort(grid.points, kind="stable")
    if not len(order) or (options.period is None and not (np.diff(grid.points[order]) > 0).all()):
        raise InputError(f"{source}: '{name}' is empty, or has a time twice. Correct it.")
    return Grid(grid.points[order], grid.axes), np.asarray(vector.values[:], dtype=np.float64)[order]
