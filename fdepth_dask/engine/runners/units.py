"""A unit is one task's result, saved under a name that its whole input determines.

So a saved unit can be reused whenever its name comes up again, and never where it would be wrong.
"""

import json
import pickle
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.engine.runners.base import Record
from fdepth_dask.errors import BucketError, InputError, Notices, collect_notices, notices_from_json
from fdepth_dask.support.blas import single_threaded_blas
from fdepth_dask.support.code import pickled
from fdepth_dask.support.files import written_beside
from fdepth_dask.support.places import Place

_NOTICES = "_notices"


class Unit(Mapping[str, NDArray[Any]]):
    """A saved record. Each array is read, and its checksum verified, when it is asked for."""

    def __init__(self, path: Place) -> None:
        self.path = path

    def __dask_tokenize__(self) -> str:
        return self.path.name

    @contextmanager
    def arrays(self) -> Iterator[Any]:
        """The open archive."""
        with self.path.open("rb") as file, np.load(file) as arrays:
            yield arrays

    def __getitem__(self, key: str) -> NDArray[Any]:
        with self.arrays() as arrays:
            array: NDArray[Any] = arrays[key]
        return array

    def __iter__(self) -> Iterator[str]:
        with self.arrays() as arrays:
            return iter([key for key in arrays.files if key != _NOTICES])

    def __contains__(self, key: object) -> bool:
        return key in list(iter(self))

    def __len__(self) -> int:
        return len(list(iter(self)))

    def write(self, record: Record, notices: Notices) -> None:
        """Save a record with its task's notices. The file appears whole or not at all."""
        arrays: dict[str, Any] = {**record, _NOTICES: json.dumps(notices)}
        with written_beside(self.path) as partial, partial.open("wb") as file:
            np.savez(file, **arrays)

    def verified_notices(self) -> Notices | None:
        """The notices of its task, or None if the file is cut short or corrupt."""
        try:
            with self.arrays() as arrays:
                if arrays.zip.testzip() is not None:
                    return None
                return notices_from_json(json.loads(str(arrays[_NOTICES])))
        except BucketError:
            raise
        except Exception:  # a damaged zip file raises all sorts
            return None


class Work:
    """A task and where its result goes. Running it twice, even at once, does no harm.

    No dataclass, which Dask would take apart in search of dependencies.
    """

    def __init__(self, function: Callable[..., Record], arguments: tuple[Any, ...], path: Place) -> None:
        try:
            self.task = pickled((function, arguments))
            self.path = path
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(
                f"your own code cannot be sent to the workers ({error}). Create such objects inside its "
                "functions."
            ) from error

    def __call__(self) -> Notices:
        function, arguments = pickle.loads(self.task)
        with single_threaded_blas, collect_notices() as notices:
            arrays = function(*arguments)
        Unit(self.path).write(arrays, notices)
        return notices
