"""Loops that Numba compiles, once they have earned the time that this takes.

Importing Numba and loading a loop from its cache takes half a second in each process, and the first
compilation a few seconds. A small question must not wait for that, so nothing here runs at import.
A process first uses NumPy and switches later, so both ways must give the very same result.
"""

import pickle
import threading
from collections.abc import Callable
from typing import Any, ClassVar, Generic, ParamSpec, TypeVar, cast

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

_LOADING_SECONDS = 0.5
_loading = threading.Lock()


class CompiledLoop(Generic[Parameters, Result]):
    """A decorator for a function that Numba compiles at its first call. It runs without the GIL.

    The function may use NumPy, but of our functions only those that Numba has been told of.
    """

    # The liberties that the compiler may take with floats.
    _liberties: ClassVar[frozenset[str]] = frozenset()

    def __init__(self, function: Callable[Parameters, Result]) -> None:
        self._function = function
        self._compiled: Callable[Parameters, Result] | None = None
        self._seconds_lost = 0.0

    def pays(self, seconds_saved: float) -> bool:
        """Whether to use the loop for a call that it would shorten by so much.

        It is loaded once this process has lost as much time without it as loading costs. So the caller needs
        another way to the very same result.
        """
        self._seconds_lost += seconds_saved
        return self._compiled is not None or self._seconds_lost > _LOADING_SECONDS

    def expect(self, seconds_saved: float) -> None:
        """Announce calls that it would shorten by so much in all, so that it can be loaded for the first."""
        self._seconds_lost = max(self._seconds_lost, seconds_saved)

    def __call__(self, *arguments: Parameters.args, **keywords: Parameters.kwargs) -> Result:
        if self._compiled is None:
            with _loading:
                self._compiled = self._compiled or _compile(self._function, self._liberties)
        try:
            return self._compiled(*arguments, **keywords)
        except (OSError, EOFError, pickle.UnpicklingError):
            # Numba's cache is full, read-only or damaged, which shows only at a call, before the loop starts.
            self._compiled = _compile(self._function, self._liberties, is_cached=False)
            return self._compiled(*arguments, **keywords)


class CompiledSums(CompiledLoop[Parameters, Result]):
    """A compiled loop that may add in any order, and so in vector instructions."""

    _liberties = frozenset({"reassoc", "nsz"})


def _compile(
    function: Callable[Parameters, Result], liberties: frozenset[str], is_cached: bool = True
) -> Callable[Parameters, Result]:
    import numba

    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": set(liberties)}
    try:
        compiled = numba.njit(cache=is_cached, **options)(function)
    except RuntimeError:
        # Numba can write neither beside the package nor to the user's cache, so each process compiles.
        compiled = numba.njit(**options)(function)
    return cast("Callable[Parameters, Result]", compiled)
