"""The faults and notices that users see."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class InputError(ValueError):
    """A bad job, option or input. The message names the place and the cure. Exit status 2."""


class RunError(RuntimeError):
    """A run failed for a reason other than its input. Exit status 1."""


class DepthWarning(UserWarning):
    """The result stands, but rests on something that the user should know."""


_collected: ContextVar[list[str] | None] = ContextVar("notices", default=None)


def notify(message: str) -> None:
    """Tell the user something: to the enclosing `collect_notices`, else as a `DepthWarning`."""
    collected = _collected.get()
    if collected is None:
        warnings.warn(message, DepthWarning, stacklevel=2)
    elif message not in collected:
        collected.append(message)


@contextmanager
def collect_notices() -> Iterator[list[str]]:
    """Gather this thread's notices. `warnings.catch_warnings` would not be thread-safe."""
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def suggest(given: object, valid: Iterable[str]) -> str:
    """The cure for an unknown name: the nearest valid one, and the choices."""
    names = list(valid)
    by_lower = {name.lower(): name for name in names}
    nearest = difflib.get_close_matches(str(given).lower(), by_lower, n=1, cutoff=0.5)
    choices = ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")
    hint = f"Did you mean '{by_lower[nearest[0]]}'? " if nearest else ""
    return f"{hint}Choose from: {choices}."
