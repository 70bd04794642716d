"""zarr v2 and v3: curve stores, other groups and bare arrays."""

import math
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.storage import FsspecStore

from fdepth_dask.curves.axes import AXES_KEY, Axes
from fdepth_dask.curves.collection import as_column
from fdepth_dask.curves.store import COLUMNS_KEY, FORMAT_KEY, FORMATS
from fdepth_dask.curves.zarr_stores import store_at
from fdepth_dask.errors import InputError, notify, suggest
from fdepth_dask.io.checked_zarr import CheckedArray, dimension_names
from fdepth_dask.io.container import Container, Variable, described, without_auxiliaries
from fdepth_dask.io.conventions.dimensions import Roles
from fdepth_dask.io.files import explained, is_url
from fdepth_dask.io.formats.recognition import is_zarr_folder
from fdepth_dask.io.layouts.arrays import read_container
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.raw import RaggedCurves, RawBatch, RawCurves
from fdepth_dask.support.files import standing
from fdepth_dask.support.places import place_of

# Every task would decode a larger chunk whole, so such an array is copied into a store first.
_LARGEST_CHUNK_IN_PLACE = 2**22


class _ForeignVector(CheckedArray):
    """zarr leaves out a chunk of sorted labels that are all 0. That passes if 0 is a label elsewhere."""

    _whole: NDArray[Any] | None = None

    def __getitem__(self, selection: slice | tuple[slice, ...]) -> NDArray[Any]:
        if self._whole is None:
            with explained(self.place, "zarr"):
                absent = np.zeros(self.shape, dtype=np.bool_)
                for region in self.absent_chunks(()):
                    absent[region] = True
                values = self.unchecked(()) if absent.any() and self.dtype.kind in "fiub" else None
            if values is None or (len(values) > 1 and values[absent][0] not in values[~absent]):
                values = super().__getitem__(slice(None))
            elif len(values) > 1:
                notify(
                    f"{self.place}: {absent.sum():,} entries are in no chunk, and were read as the fill "
                    f"value {values[absent][0]}. If chunks were lost, copy the store again."
                )
            self._whole = values
        return self._whole[selection]


def read_zarr(source: str, options: ReadOptions) -> RawCurves | RaggedCurves:
    """The curves of a curve store, or of any other zarr group or array."""
    place = None if is_url(source) and not source.startswith("s3://") else place_of(source)
    if place is not None and standing(place) != place:
        place = standing(place)
        source = str(place)
    with explained(source, "a zarr store"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about stray files and data types without a specification
        if place is not None and not place.exists():
            raise FileNotFoundError(source)
        if not is_url(source) and not is_zarr_folder(Path(source)):
            raise InputError(f"{source}: is no zarr store. Name a file, or the store's own folder.")
        store = _store_at_url(source) if place is None else store_at(place)
        root = zarr.open(store, mode="r")
        arrays = (
            {"": root}
            if isinstance(root, zarr.Array)
            else dict(_arrays(root, zarr.open_group(store, mode="r", use_consolidated=False)))
        )
        attributes = dict(root.attrs)
        own = FORMAT_KEY in attributes
        variables = {
            name: _variable(source, name, array, own) for name, array in arrays.items() if array.ndim
        }
    if options.part[1] > 1:
        variables = _of_the_part(variables, options)
    if not own:
        variables = without_auxiliaries(variables, [array.attrs for array in arrays.values()])
        return read_container(Container(source, "zarr array", variables), options)
    return _read_curve_store(source, variables, attributes, options)


def _store_at_url(source: str) -> FsspecStore:
    """Through the blocking file system, which any event loop may ask."""
    import fsspec
    from fsspec.implementations.asyn_wrapper import AsyncFileSystemWrapper

    system, path = fsspec.url_to_fs(source)
    return FsspecStore(AsyncFileSystemWrapper(system, asynchronous=True), read_only=True, path=path)


def largest_array(source: str) -> Any:
    """That of a store, from its metadata alone."""
    root = zarr.open(store_at(standing(place_of(source))), mode="r")
    arrays = [root] if isinstance(root, zarr.Array) else [array for _, array in root.arrays()]
    return max(arrays, key=lambda array: math.prod(array.shape))


class _SomeRows:
    """Consecutive rows of an array, which are sliced as if they were all."""

    def __init__(self, array: Any, rows: range) -> None:
        self._array, self._rows = array, rows
        self.shape = (len(rows), *array.shape[1:])
        self.ndim, self.dtype, self.chunks = array.ndim, array.dtype, array.chunks

    def __getitem__(self, selection: slice | tuple[slice, ...]) -> Any:
        first, *others = selection if isinstance(selection, tuple) else (selection,)
        rows = slice(self._rows[first].start, self._rows[first].stop)
        return self._array[(rows, *others) if others else rows]


def _of_the_part(variables: dict[str, Variable], options: ReadOptions) -> dict[str, Variable]:
    """Whole chunks of the largest array, and the same rows of all that are as long."""
    largest = max((own.values for own in variables.values()), key=lambda own: math.prod(own.shape))
    count, chunk = largest.shape[0], largest.chunks[0]
    chunks = options.share_of(-(-count // chunk))
    rows = range(count)[chunks.start * chunk : chunks.stop * chunk]
    return {
        name: replace(own, values=_SomeRows(own.values, rows)) if own.shape[0] == count else own
        for name, own in variables.items()
    }


def _read_curve_store(
    source: str, variables: dict[str, Variable], attributes: dict[str, Any], options: ReadOptions
) -> RawCurves | RaggedCurves:
    variables["values"] = _stored_values(source, variables, attributes)
    stored_names = attributes.get(COLUMNS_KEY, {})
    columns = {name: variables.pop(array).values for array, name in stored_names.items()}
    observed = variables.pop("observed", None)
    for role in set(variables) & {"label", "group"} & set(options.curve_columns):
        columns.setdefault(role, variables[role].values)
    for name in options.curve_columns:
        if name not in columns:
            cure = suggest(name, columns) if columns else "Name it when the file is imported."
            raise InputError(f"{source}: the curve store has no column '{name}'. {cure}")
    group = options.group or ("group" if "group" in variables else None)
    own_options = replace(options, group=group, covariates=(), target=None)
    raw = read_container(Container(source, "curve store", variables), own_options)
    if not isinstance(raw, RawCurves):
        return raw

    def batches() -> Iterator[RawBatch]:
        start = 0
        for batch in raw.batches():
            rows = slice(start, start + len(batch.values))
            start = rows.stop
            yield replace(
                batch,
                columns={name: as_column(column[rows]) for name, column in columns.items()},
                observed=None if observed is None else observed.values[rows],
            )

    return replace(
        raw,
        batches=batches,
        clean=True,
        stored_at=raw.stored_at if observed is None else None,
        covariates=tuple(name for array, name in stored_names.items() if array != "target"),
        target=stored_names.get("target"),
    )


def _arrays(listed: Any, fresh: Any) -> Iterator[tuple[str, Any]]:
    """Each by its own metadata. The consolidated copy goes stale, but is a web server's only list."""
    names = {name for name, _ in listed.members(max_depth=None)}
    # Each kind of server refuses a listing with an error of its own.
    with suppress(Exception):
        names |= {name for name, _ in fresh.members(max_depth=None, use_consolidated_for_children=False)}
    for name in sorted(names):
        node = fresh.get(name)
        if isinstance(node, zarr.Array):
            yield name, node


def _variable(source: str, name: str, array: Any, own: bool) -> Variable:
    kind = _ForeignVector if array.ndim == 1 and not own else CheckedArray
    checked = kind(array, f"{source.rstrip('/')}/{name}".rstrip("/"))
    is_reachable = not is_url(source) or source.startswith("s3://")
    in_place = math.prod(array.chunks) <= _LARGEST_CHUNK_IN_PLACE and is_reachable and not checked.encoded
    stored_at = str((place_of(source) / name).resolve()) if in_place else None
    return Variable(checked, dimension_names(array), axes=described(name, array.attrs), stored_at=stored_at)


def _stored_values(source: str, variables: dict[str, Variable], attributes: dict[str, Any]) -> Variable:
    version = attributes[FORMAT_KEY]
    if version not in FORMATS:
        raise InputError(
            f"{source}: is a curve store of format {version}, and this release reads up to {max(FORMATS)}. "
            "Upgrade fdepth-dask."
        )
    has_channels = version == 2 or (version == 3 and "channel" in variables)
    along = ["id", "grid", "channel"] if has_channels else ["id", "grid"]
    by_curve = ["label", "group", *attributes.get(COLUMNS_KEY, {})]
    listed = {"values", *along, *by_curve[2:], *str(attributes.get("coordinates", "")).split()}
    absent = listed - set(variables)
    if absent:
        raise InputError(f"{source}: the curve store lacks '{min(absent)}'. Copy or write it again.")
    values = variables["values"]
    shapes = dict.fromkeys(by_curve, values.shape[:1]) | {"observed": values.shape}
    shapes |= {name: (length,) for name, length in zip(along, values.shape, strict=False)}
    if len(along) != len(values.shape) or any(
        variables[name].shape != shape for name, shape in shapes.items() if name in variables
    ):
        raise InputError(f"{source}: the arrays of the curve store differ in length. Write it again.")
    ticks = (None, variables["grid"].values[:].astype(np.float64), None)[: len(along)]
    roles = Roles((0,), 1, 2 if has_channels else None)
    return replace(values, ticks=ticks, roles=roles, axes=Axes.from_stored(attributes.get(AXES_KEY)))
