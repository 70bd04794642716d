"""Holding matrix products to one thread, so that their last bits do not depend on the cores."""

import os
import sys
import threading
from typing import Any

from threadpoolctl import ThreadpoolController

_LOADING_A_BLAS = ("scipy.linalg", "scipy.special")
_THREADS_VARIABLE = "OPENBLAS_NUM_THREADS"


def _set_threads(library: Any, count: int) -> None:
    """From 3.8 on, threadpoolctl heeds only the thread that set a limit first. Tasks come on any thread."""
    release = getattr(library, "clear_controlling_thread", lambda force: None)
    release(force=True)
    library.set_num_threads(count)
    release(force=True)


class _SingleThreadedBlas:
    """Tasks make their own matrix products. This holds BLAS to one thread while any of them runs.

    SciPy has a BLAS of its own, which a task may be the first to load. It then reads the environment.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._libraries: list[Any] = []
        self._loaded: list[bool] = []
        self._threads_before: dict[str, int] = {}
        self._variable_before: str | None = None

    def _current_libraries(self) -> list[Any]:
        # A search takes as long as a small depth does.
        loaded = [name in sys.modules for name in _LOADING_A_BLAS]
        if loaded != self._loaded:
            self._loaded = loaded
            self._libraries = ThreadpoolController().select(user_api="blas").lib_controllers
        return self._libraries

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._threads_before = {own.filepath: own.num_threads for own in self._current_libraries()}
                for library in self._libraries:
                    _set_threads(library, 1)
                self._variable_before = os.environ.get(_THREADS_VARIABLE)
                os.environ[_THREADS_VARIABLE] = "1"
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users:
                return
            os.environ.pop(_THREADS_VARIABLE, None)
            if self._variable_before is not None:
                os.environ[_THREADS_VARIABLE] = self._variable_before
            usual = max(self._threads_before.values(), default=1)
            for library in self._current_libraries():
                _set_threads(library, self._threads_before.get(library.filepath, usual))


single_threaded_blas = _SingleThreadedBlas()
