"""The faults and notices that users see."""

import difflib
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from operator import attrgetter
from typing import Any, NamedTuple

# Some options of a file. One with the value None is to be left out.
Change = dict[str, Any]


def trying(key: str, *values: Any) -> list[Change]:
    """A change for each of these values of one option."""
    return [{key: value} for value in values]


class InputError(ValueError):
    """A bad job, option or input. The message names the place and the cure. Exit status 2.

    Where a file is refused, `cures` lists complete sets of options that were tried on it and work, best
    first.
    """

    def __init__(self, message: str = "", hints: Sequence[Change] = ()) -> None:
        super().__init__(message)
        # What the reader would try. `jobs.trials` makes the cures of them.
        self._hints = list(hints)
        self.cures: list[Change] = []


class UnavailableError(InputError):
    """A data set could not be downloaded. Other jobs of the same call still run."""


class RunError(RuntimeError):
    """A run failed for a reason other than its input. Exit status 1."""


class ClusterError(RunError):
    """The cluster can do no more work, for this run or any that waits for it."""


class BucketError(RunError):
    """An object store stays away, refuses us, or has let another driver in."""


class DepthWarning(UserWarning):
    """The result stands, but rests on something that the user should know."""


class ParameterError(InputError):
    """A bad parameter of a depth, method or data block. `key` lets a job file point at its line."""

    def __init__(self, message: str, key: str = "name", hints: Sequence[Change] = ()) -> None:
        super().__init__(message, hints)
        self.key = key


# The severity of a notice that does not bear on the answer. A run's report folds it away.
ROUTINE = -1.0
# That of one which says that a file's shape has probably been misread.
SUSPECT = 2.0


class Notice(NamedTuple):
    """Something that the user should know. Of several on one topic, the most severe is told."""

    text: str
    severity: float = 0
    # Of an approximation, for the run's record.
    measured_error: float | None = None
    # Of a guess about a file: the other ways to read it.
    hints: Sequence[Change] = ()

    @property
    def is_routine(self) -> bool:
        return self.severity == ROUTINE


# By their topics.
Notices = dict[str, Notice]
_collected: ContextVar[Notices | None] = ContextVar("notices", default=None)


# The options of a command that describes its own file. A job has none: it is advised in keys.
TYPED_FLAGS: ContextVar[frozenset[str]] = ContextVar("flags", default=frozenset())


def _in_flags(text: str) -> str:
    """With `--header-rows` for `header_rows`, and `--missing drop` for `missing: drop`."""

    def spelled(key: re.Match[str]) -> str:
        flag = "--" + key[1].replace("_", "-")
        return f"`{flag}{(key[2] or '').lstrip(':')}`" if flag in TYPED_FLAGS.get() else key[0]

    return re.sub(r"`(\w+)(: [\w-]+)?`", spelled, text) if TYPED_FLAGS.get() else text


def notify(text: str, topic: str | None = None, severity: float = 0, hints: Sequence[Change] = ()) -> None:
    """Tell the user something: through the enclosing `collect_notices`, else as a `DepthWarning`."""
    notify_all({topic or text: Notice(text, severity, None, hints)})


def notify_all(notices: Notices) -> None:
    """The same for notices that were made or collected elsewhere."""
    collected = _collected.get()
    for topic, written in notices.items():
        notice = written._replace(text=_in_flags(written.text))
        if collected is None:
            warnings.warn(notice.text, DepthWarning, stacklevel=3)
        else:
            # The text breaks ties, so that the order of the tasks does not.
            collected[topic] = max(collected.get(topic, notice), notice, key=attrgetter("severity", "text"))


def notices_from_json(stored: dict[str, list[Any]]) -> Notices:
    """JSON has made a list of each."""
    return {topic: Notice(*fields) for topic, fields in stored.items()}


@contextmanager
def collect_notices() -> Iterator[Notices]:
    """Gather this thread's notices. `warnings.catch_warnings` would not be thread-safe."""
    collected: Notices = {}
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


@contextmanager
def each_notice_once() -> Iterator[None]:
    """Hold back this thread's notices, and pass on one of each topic when the block ends."""
    notices: Notices = {}
    try:
        with collect_notices() as notices:
            yield
    finally:
        notify_all(notices)


def suggest(given: object, valid: Iterable[str]) -> str:
    """The cure for an unknown name: the nearest valid one, and the choices."""
    names = list(valid)
    by_lower = {name.lower(): name for name in names}
    nearest = difflib.get_close_matches(str(given).lower(), by_lower, n=1, cutoff=0.5)
    choices = ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")
    hint = f"Did you mean '{by_lower[nearest[0]]}'? " if nearest else ""
    return f"{hint}Choose from: {choices}."
