"""The saved model: a zarr v3 group of plain arrays, described by JSON. Nothing is pickled."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.views import View
from fdepth_dask.curves.zarr_arrays import create_array, open_group, write_array
from fdepth_dask.curves.zarr_stores import store_at
from fdepth_dask.engine.interface import Arrays
from fdepth_dask.engine.rows import Rows
from fdepth_dask.errors import InputError, RunError
from fdepth_dask.numerics.arrays import ranges
from fdepth_dask.support.files import has_mark, require_free, standing, written_beside
from fdepth_dask.support.places import Place
from fdepth_dask.version import __version__

MODEL = "model.zarr"
FORMAT_KEY = "fdepth_dask_model"
# Format 2 has more kinds of model, and may hold what fills gaps and what a curve is compared with. Format 3
# may hold what a view has learnt, training curves with their gaps, and how their file was read. Format 4 may
# hold subjects and seasons of a context, a thinning of the gaps, covariates, and the widths of a regression's
# intervals.
FORMAT = 4
CURVES = "curves"


@dataclass(frozen=True, eq=False)
class SavedModel:
    """A fitted model as plain data: a description that JSON can hold, and named arrays."""

    description: dict[str, Any]
    arrays: Arrays
    # Training curves that may outgrow memory. They are read back as the array `curves`.
    curves: Rows | None = None
    # What errors call it.
    source: str = "the pickle"

    def all_arrays(self) -> dict[str, NDArray[Any]]:
        """The arrays in memory, as reading the model would give them."""
        arrays = {name: np.asarray(self.arrays[name]) for name in self.arrays}
        if self.curves is not None:
            arrays[CURVES] = self.curves.read()
        return arrays


def strip_prefix(arrays: Arrays, prefix: str) -> dict[str, NDArray[Any]]:
    """The arrays that `add_prefix` named, under their own names."""
    return {name.removeprefix(f"{prefix}."): arrays[name] for name in arrays if name.startswith(f"{prefix}.")}


def add_prefix(prefix: str, arrays: Arrays) -> dict[str, NDArray[Any]]:
    """The arrays of one part of a model, under names that no other part has."""
    return {f"{prefix}.{name}": arrays[name] for name in arrays}


def plain(value: Any) -> Any:
    """Parameters as JSON."""
    if isinstance(value, View):
        return value.plain()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range | np.ndarray):
        return [plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    if value is not None and not isinstance(value, str | int | float):
        raise InputError(f"{value!r:.60} cannot be saved in a model. Use numbers, text and lists of them.")
    return value


def _digest(description: Any, blocks: Iterator[NDArray[Any]]) -> str:
    digest = hashlib.sha256(json.dumps(description, sort_keys=True).encode())
    for block in blocks:
        digest.update(np.ascontiguousarray(block, dtype=block.dtype.newbyteorder("<")).data)
    return digest.hexdigest()


def write_model(path: Place, saved: SavedModel, overwrite: bool = False) -> None:
    """Write a model's folder. It appears whole or not at all, and replaces nothing but a model."""
    saved = replace(saved, description=plain(saved.description))
    require_free(path, "saved model", FORMAT_KEY, overwrite, "overwrite=True")
    with written_beside(path) as partial:
        _write(partial, saved)


def _write(path: Place, saved: SavedModel) -> None:
    group = open_group(path)
    names = sorted(saved.arrays)
    curves = saved.curves

    def written() -> Iterator[NDArray[Any]]:
        for name in names:
            array = saved.arrays[name]
            write_array(group, name, tuple(f"{name}_{axis}" for axis in range(array.ndim)), array)
            yield array
        if curves is not None:
            stored = create_array(group, CURVES, ("curve", "value"), curves.shape, np.float64)
            for rows in ranges(len(curves), 8 * stored.chunks[0]):
                values = curves.part(rows).read()
                stored[rows] = values
                yield values

    listed = names if curves is None else [*names, CURVES]
    digest = _digest(saved.description, written())
    group.attrs.update(
        {
            FORMAT_KEY: FORMAT,
            "version": __version__,
            "model": saved.description,
            "arrays": listed,
            "sha256": digest,
        }
    )


def read_model(path: Place) -> SavedModel:
    """The model in a folder, or in the directory of a run that saved one."""
    import zarr

    of_run = standing(path / MODEL)
    path = of_run if of_run.is_dir() else standing(path)
    if not path.exists():
        raise InputError(f"{path}: does not exist. Check the path.")
    if not path.is_dir() or not has_mark(path, FORMAT_KEY):
        raise InputError(
            f"{path}: is no saved model, or is damaged. Give a model.zarr, or the directory of a run that "
            "saved one."
        )
    try:
        group = zarr.open_group(store_at(path), mode="r", use_consolidated=False)
        attributes: dict[str, Any] = dict(group.attrs)
        if attributes[FORMAT_KEY] not in range(1, FORMAT + 1):
            raise InputError(
                f"{path}: is a model of format {attributes[FORMAT_KEY]}, and this release reads up to "
                f"{FORMAT}. Upgrade fdepth-dask."
            )
        arrays = {name: np.asarray(group.get(name)[...]) for name in attributes["arrays"]}  # type: ignore[index]
        # zarr reads a lost chunk as its fill value, and nothing guards the attributes.
        if _digest(attributes["model"], iter(arrays.values())) != attributes["sha256"]:
            raise ValueError("its checksum differs")
    except (InputError, RunError, MemoryError):
        raise
    except Exception as error:  # each codec has errors of its own
        raise InputError(
            f"{path}: is damaged ({str(error)[:100]}). Copy it again, or train and save it anew."
        ) from None
    return SavedModel(attributes["model"], arrays, source=str(path))
