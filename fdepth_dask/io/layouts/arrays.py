"""Choosing among a container's arrays, and joining several as classes or as channels."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fdepth_dask.curves.grids import same_grid
from fdepth_dask.errors import InputError, notify, trying
from fdepth_dask.io.cleaning.align import as_ragged
from fdepth_dask.io.container import Container, last_part, matches, resolve
from fdepth_dask.io.layouts.one_array import ArrayLayout, vector_column
from fdepth_dask.io.layouts.vectors import curves_in_vectors
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.raw import RaggedCurves, RawBatch, RawCurves


def read_container(container: Container, options: ReadOptions) -> RawCurves | RaggedCurves:
    """The curves among a file's named arrays."""
    if options.layout == "long":
        raise InputError(
            f"{container.source}: holds arrays, so `layout` can be rows or columns only.",
            hints=trying("layout", "columns", "rows"),
        )
    if options.period and options.curve_columns:
        return _with_series_as_columns(container, options)
    return _curves(container, options)


def _with_series_as_columns(container: Container, options: ReadOptions) -> RaggedCurves:
    """For cutting into periods, where a covariate may itself run along the time, as a temperature does."""
    named = container.columns(options, list(container.variables))
    bare = replace(options, covariates=(), target=None)
    # They are no curves, though beside a matrix a vector may still give the ids or the labels.
    has_matrix = bool(set(container.arrays) - set(named.values()))
    aside = {name for name in named.values() if name in container.arrays or not has_matrix}
    rest = {name: item for name, item in container.variables.items() if name not in aside}
    curves = _in_memory(_curves(replace(container, variables=rest), bare))
    columns = {}
    for key, name in named.items():
        variable = container.variables[name]
        if variable.shape == curves.ids.shape and variable.dimensions != (curves.axes.grid,):
            columns[key] = vector_column(variable.values[:], options)
            continue
        own = _in_memory(_curves(container, replace(bare, variable=(name,), channels=())))
        fits = all(same_grid(grid, own.grids[0]) for grid in curves.grids) and len(own.channels or "1") == 1
        if not fits or len(own.ids) not in (1, len(curves.ids)):
            raise InputError(
                f"{container.source}: '{name}' has neither a number for each time nor an entry for each "
                "series. Name another covariate or target."
            )
        values = vector_column(np.reshape(own.values, (len(own.ids), -1)), options)
        columns[key] = np.broadcast_to(values, (len(curves.ids), values.shape[1]))
    return replace(curves, columns=columns)


def _in_memory(curves: RawCurves | RaggedCurves) -> RaggedCurves:
    return as_ragged(curves, curves.grid) if isinstance(curves, RawCurves) else curves


def _curves(container: Container, options: ReadOptions) -> RawCurves | RaggedCurves:
    source, arrays = container.source, list(container.arrays)
    if options.channels and not options.variable and all(matches(name, arrays) for name in options.channels):
        return _as_channels(source, _read(container, "channels", options.channels, options))
    if not arrays or (options.variable and not any(matches(name, arrays) for name in options.variable)):
        return curves_in_vectors(container, options)
    if options.variable:
        return _as_classes(_read(container, "variable", options.variable, options))
    return ArrayLayout(container, _likeliest(container), options).read()


def _likeliest(container: Container) -> str:
    arrays = container.arrays
    declared = [name for name, array in arrays.items() if name == "values" or array.roles is not None]
    matrices = [name for name, array in arrays.items() if len(array.shape) == 2 and "/" not in name]
    names = declared or (matrices if len(matrices) == 1 else list(arrays))
    if len(names) > 1:
        raise InputError(
            f"{container.source}: holds several matrices. Set `variable` to one of {', '.join(names[:20])}, "
            "or to several, which then become the classes. `channels` takes several as the channels of "
            "each curve.",
            hints=trying("variable", *names[:20], names[:20]),
        )
    others = [name for name in arrays if name not in names]
    if others and not declared:
        notify(
            f"{container.source}: '{names[0]}' was read, and not {', '.join(others[:8])}. `variable` chooses."
        )
    return names[0]


def _read(
    container: Container, option: str, wanted: tuple[str, ...], options: ReadOptions
) -> dict[str, RawCurves]:
    names = [resolve(container.source, option, name, list(container.arrays)) for name in wanted]
    parts = {name: ArrayLayout(container, name, options).read() for name in names}
    for name, part in parts.items():
        if not same_grid(part.grid, parts[names[0]].grid) or part.channels != parts[names[0]].channels:
            raise InputError(
                f"{container.source}: '{name}' and '{names[0]}' are on different grids, or have other "
                "channels. Read them one by one."
            )
    distinct = len(set(map(last_part, parts))) == len(parts)
    return {last_part(name) if distinct else name: part for name, part in parts.items()}


def _as_classes(parts: dict[str, RawCurves]) -> RawCurves:
    first, *others = parts
    if not others:
        return parts[first]

    def batches() -> Iterator[RawBatch]:
        for name, part in parts.items():
            for batch in part.batches():
                yield replace(batch, labels=np.full(len(batch.values), name, dtype=object))

    layout = f"{parts[first].layout}; likewise {', '.join(others)}, as classes"
    return replace(parts[first], labelled=True, batches=batches, layout=layout, stored_at=None)


def _as_channels(source: str, parts: dict[str, RawCurves]) -> RawCurves:
    first, *others = parts
    if parts[first].channels is not None:
        raise InputError(
            f"{source}: '{first}' has channels of its own. Name it in `variable`, not in `channels`."
        )

    def batches() -> Iterator[RawBatch]:
        for batch, *rest in _in_step(list(parts.values())):
            for name, other in zip(others, rest, strict=True):
                named = batch.ids is not None and other.ids is not None
                if other.values.shape != batch.values.shape or (named and np.any(other.ids != batch.ids)):
                    raise InputError(
                        f"{source}: '{name}' and '{first}' hold different curves. Leave one out of "
                        "`channels`."
                    )
            yield replace(batch, values=np.stack([one.values for one in (batch, *rest)], axis=2))

    layout = parts[first].layout + (f"; likewise {', '.join(others)}, as channels" if others else "")
    axes = replace(parts[first].axes, values="")
    return replace(
        parts[first],
        batches=batches,
        layout=layout,
        stored_at=None,
        channels=tuple(parts),
        axes=axes,
        picked=True,
    )


def _in_step(parts: list[RawCurves]) -> Iterator[list[RawBatch]]:
    """A batch of each part, cut to one length, since the arrays may have different chunks."""
    streams = [part.batches() for part in parts]
    waiting = [next(stream, None) for stream in streams]
    while any(waiting):
        present = [batch or RawBatch(np.empty((0, 0)), None, None, lambda *_: "") for batch in waiting]
        count = min(len(batch.values) for batch in present if len(batch.values))
        yield [batch.rows(0, count) for batch in present]
        waiting = [
            batch.rows(count, len(batch.values)) if len(batch.values) > count else next(stream, None)
            for batch, stream in zip(present, streams, strict=True)
        ]
