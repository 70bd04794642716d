"""A run's results as plain arrays, and writing them."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.zarr_arrays import consolidate, open_group, write_array
from fdepth_dask.io.csv_output import write_csv
from fdepth_dask.methods.fitted import Fitted
from fdepth_dask.methods.saved_models import MODEL, write_model
from fdepth_dask.reports import results

NamedArray = tuple[tuple[str, ...], NDArray[Any]]


@dataclass
class Output:
    """All that a run writes. Coordinates and arrays go into results.zarr; the preview feeds the report."""

    coordinates: dict[str, NamedArray] = field(default_factory=dict)
    arrays: dict[str, NamedArray] = field(default_factory=dict)
    # For each CSV file, its columns.
    tables: dict[str, dict[str, NDArray[Any]]] = field(default_factory=dict)
    preview: dict[str, Any] = field(default_factory=dict)
    # For each other file or folder, what writes it.
    files: dict[str, Callable[[Path], None]] = field(default_factory=dict)

    def add_importances(self, columns: dict[str, NDArray[Any]]) -> None:
        """Add the table of how much each view mattered."""
        self.tables["importances.csv"] = columns
        self.preview |= {f"importance_{name}": column for name, column in columns.items()}

    def add_model(self, fitted: Fitted) -> None:
        """Add the saved model. It is made only when it is written, which may read the curves again."""
        self.files[MODEL] = lambda path: write_model(path, fitted.saved(), overwrite=True)

    def write_preview(self, directory: Path) -> None:
        """Write all that the report needs."""
        np.savez_compressed(
            directory / results.PREVIEW, **{name: _plain(item) for name, item in self.preview.items()}
        )

    def write_results(self, directory: Path) -> None:
        """Write the rest. The arrays join any that tasks have written there."""
        store = directory / results.RESULTS
        # zarr leaves these behind when a worker is killed.
        for leftover in store.rglob("*.partial"):
            leftover.unlink(missing_ok=True)
        group = open_group(store)
        with ThreadPoolExecutor(1) as beside:
            tables = [
                beside.submit(write_csv, directory / name, columns) for name, columns in self.tables.items()
            ]
            for name, (dimensions, values) in (self.coordinates | self.arrays).items():
                write_array(group, name, dimensions, values)
            for table in tables:
                table.result()
        group.attrs.update({"coordinates": " ".join(self.coordinates), "fdepth_dask_results": results.FORMAT})
        consolidate(store)
        for name, write in self.files.items():
            write(directory / name)


def _plain(item: Any) -> Any:
    """Text of fixed width, which needs no pickling."""
    array = np.asarray(item)
    return np.array(array.tolist(), dtype=str) if array.dtype.kind in "OT" else array


def along(dimension: str, columns: Mapping[str, NDArray[Any]]) -> dict[str, NamedArray]:
    """The columns of a table as arrays of one dimension."""
    return {name: ((dimension,), column) for name, column in columns.items()}


def texts(items: Any) -> NDArray[Any]:
    """Strings as an array of objects."""
    return np.array(list(items), dtype=object)
