"""The folder of `watch`. Whenever its writer dies, it holds the last whole state.

`readings.zarr` only grows: each of its *slabs* is one period of all meters, and a period that changes gets a
new one. `watch.json` says which slabs count and which file has the meters' state, and is replaced last.
"""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.zarr_arrays import create_array, open_array, open_group
from fdepth_dask.errors import InputError, RunError
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.runs.lease import Locked
from fdepth_dask.runs.locking import LOCK, locked
from fdepth_dask.support.files import remove, write_atomically, written_beside
from fdepth_dask.support.places import Place

FORMAT = 1
_FORMAT_KEY = "fdepth_dask_watch"
_RECORD, _READINGS = "watch.json", "readings.zarr"
_CHUNK_VALUES = 2**20


@dataclass(frozen=True)
class Ledger:
    """The content of watch.json."""

    # The reading options of the first call, and what it found of its files.
    options: dict[str, Any]
    precedent: dict[str, Any]
    grid: list[float]
    axes: dict[str, Any]
    channels: list[str] | None
    # The start of period 0 in days since 1970, and the days from one to the next.
    origin: float
    step: float
    threshold: float
    meters: list[str] = field(default_factory=list)
    # By the number of each period: its slab, and how many values that has.
    slabs: dict[str, list[int]] = field(default_factory=dict)
    slab_count: int = 0
    generation: int = 0
    # The periods that much of the fleet shared.
    shared: list[int] = field(default_factory=list)

    @property
    def width(self) -> int:
        return len(self.grid) * len(self.channels or "1")


@dataclass
class WatchFolder:
    path: Place
    # Raises if another `watch` has taken the folder over.
    _confirm_lock: Callable[[], None] = lambda: None

    @contextmanager
    def claimed(self) -> Iterator[Ledger | None]:
        """Keep others out, and give the ledger if there is one yet."""
        is_new = not self.path.exists()
        own = (LOCK, _READINGS, "state-", ".")
        if not (is_new or (self.path / _RECORD).is_file()) and (
            not self.path.is_dir() or not all(entry.name.startswith(own) for entry in self.path.iterdir())
        ):
            raise InputError(
                f"{self.path}: exists and is no folder of `watch`, so it is left alone. Name a new folder "
                "first, and then the files."
            )
        self.path.mkdir(parents=True, exist_ok=True)
        try:
            with locked(self.path) as self._confirm_lock:
                yield self._ledger()
        except Locked:
            raise InputError(
                f"{self.path}: another `watch` is at work in it. Wait for that to end."
            ) from None
        except InputError:
            if (
                is_new
                and isinstance(self.path, Path)
                and [entry.name for entry in self.path.iterdir()] == [LOCK]
            ):
                (self.path / LOCK).unlink()
                self.path.rmdir()
            raise

    @contextmanager
    def _reading(self, name: str) -> Iterator[None]:
        try:
            yield
        except (InputError, RunError, MemoryError):
            raise
        except Exception as error:  # each codec has errors of its own
            raise InputError(
                f"{self.path / name}: is damaged ({str(error)[:100]}). Restore it, or learn the fleet anew "
                "in another folder."
            ) from None

    def _ledger(self) -> Ledger | None:
        if not (self.path / _RECORD).exists():
            return None
        with self._reading(_RECORD):
            stored = json.loads((self.path / _RECORD).read_text(encoding="utf-8"))
            if (version := stored.pop(_FORMAT_KEY)) > FORMAT:
                raise InputError(
                    f"{self.path}: has format {version}, and this release reads up to {FORMAT}. Upgrade "
                    "fdepth-dask."
                )
            return Ledger(**stored)

    def state(self, ledger: Ledger) -> dict[str, NDArray[Any]]:
        """The arrays that the last call kept of the meters."""
        name = f"state-{ledger.generation}.npz"
        with self._reading(name), (self.path / name).open("rb") as file, np.load(file) as arrays:
            return dict(arrays)

    def read(self, ledger: Ledger, periods: range, meters: int) -> tuple[NDArray[Any], NDArray[Any]]:
        """The values and the scores of these periods, for so many meters, with NaN for what is not stored."""
        values = np.full((meters, len(periods), ledger.width), np.nan, dtype=np.float32)
        scores = np.full((meters, len(periods)), np.nan, dtype=np.float32)
        stored = [
            (place, *ledger.slabs[str(own)]) for place, own in enumerate(periods) if str(own) in ledger.slabs
        ]
        if not stored:
            return values, scores
        with self._reading(_READINGS):
            arrays = [open_array(self.path / _READINGS / name) for name in ("values", "scores")]
            known = min(meters, *(array.shape[1] for array in arrays))
            for some in (stored[start : start + 16] for start in range(0, len(stored), 16)):
                places, slabs, counts = np.array(some).T
                own_values, own_scores = (np.asarray(array.oindex[slabs, :known]) for array in arrays)
                # zarr reads a lost chunk as NaN.
                if (np.count_nonzero(own_values == own_values, axis=(1, 2)) != counts).any():
                    raise ValueError("readings are lost")
                values[:known, places], scores[:known, places] = own_values.swapaxes(0, 1), own_scores.T
        return values, scores

    def commit(
        self, ledger: Ledger, periods: Mapping[int, tuple[Floats, Floats]], state: Mapping[str, NDArray[Any]]
    ) -> Ledger:
        """Append the values and scores of these periods, and make them and the meters' `state` count."""
        self._confirm_lock()
        slabs = dict(ledger.slabs)
        arrays = self._grown(ledger, ledger.slab_count + len(periods))
        for slab, (period, both) in enumerate(periods.items(), ledger.slab_count):
            for array, own in zip(arrays, both, strict=True):
                array[slab] = own
            slabs[str(period)] = [slab, int(np.count_nonzero(~np.isnan(both[0])))]
        ledger = replace(
            ledger, slabs=slabs, slab_count=ledger.slab_count + len(periods), generation=ledger.generation + 1
        )
        name = f"state-{ledger.generation}.npz"
        plain: dict[str, Any] = {
            key: own.astype(str) if own.dtype == object else own for key, own in state.items()
        }
        with written_beside(self.path / name) as partial, partial.open("wb") as file:
            np.savez(file, **plain)
        self._confirm_lock()
        write_atomically(self.path / _RECORD, json.dumps({_FORMAT_KEY: FORMAT, **asdict(ledger)}))
        for earlier in self.path.iterdir():
            if earlier.name != name and re.fullmatch(r"state-\d+\.npz|\..*\.partial", earlier.name):
                remove(earlier)
        return ledger

    def _grown(self, ledger: Ledger, slabs: int) -> list[Any]:
        """The two arrays, with room for so many slabs and for all meters."""
        meters = len(ledger.meters)
        chunk = max(1, min(_CHUNK_VALUES // ledger.width, 2 ** (meters.bit_length() + 1)))
        arrays = []
        for name, rest in (("values", (ledger.width,)), ("scores", ())):
            shape = (slabs, meters, *rest)
            if ledger.generation:
                arrays.append(open_array(self.path / _READINGS / name, writing=True))
                arrays[-1].resize(shape)
            else:
                dimensions = ("slab", "meter", "value")[: len(shape)]
                group = open_group(self.path / _READINGS)
                arrays.append(create_array(group, name, dimensions, shape, np.float32, (1, chunk, *rest)))
        return arrays
