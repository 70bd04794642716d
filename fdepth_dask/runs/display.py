"""Showing a run's progress and notes on standard error."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from fdepth_dask.cluster.supply import Crew
from fdepth_dask.engine.runners.progress import Progress
from fdepth_dask.errors import Notice
from fdepth_dask.runs.streams import forgiving
from fdepth_dask.support.wording import duration, printable

_PLAIN_EVERY = 10


def progress_line(progress: dict[str, Any]) -> str:
    """A record's progress in words, such as `40%, 2 min left (ranks)`."""
    left = "" if progress["seconds_left"] is None else f", {duration(progress['seconds_left'])} left"
    return f"{int(100 * progress['fraction'])}%{left} ({progress['stage']})"


def crew_of(progress: dict[str, Any]) -> Crew | None:
    """The workers of a run that is under way."""
    return Crew(**progress["workers"]) if progress.get("workers") else None


class Display:
    """Standard error: a bar on a terminal, else occasional plain lines. `quiet` shows nothing."""

    def __init__(self, quiet: bool = False) -> None:
        self.quiet = quiet
        self._bar: Any = None
        self._name = ""
        self._shown_at = 0.0

    def say(self, text: str) -> None:
        """Print a line."""
        if not self.quiet:
            print(printable(text), file=forgiving(sys.stderr), flush=True)

    def note(self, notice: Notice) -> None:
        """Show a note, unless it is routine and would only stand between the user and the answer."""
        if not notice.is_routine:
            self.say(f"Note: {notice.text}")

    @contextmanager
    def showing(self, name: str) -> Iterator[None]:
        """Show the progress of the run of this name while the block runs."""
        self._name = name
        self._shown_at = time.monotonic()
        if self.quiet or not forgiving(sys.stderr).isatty():
            yield
            return
        from rich.console import Console
        from rich.progress import BarColumn, TextColumn
        from rich.progress import Progress as Bar

        texts = [TextColumn(f"{{task.{part}}}", markup=False) for part in ("description", "fields[line]")]
        with Bar(
            texts[0],
            BarColumn(30),
            texts[1],
            console=Console(file=forgiving(sys.stderr)),
            transient=True,
            redirect_stdout=forgiving(sys.stdout).isatty(),
        ) as self._bar:
            self._bar.add_task(printable(name), total=1, line="")
            try:
                yield
            finally:
                self._bar = None

    def update(self, progress: Progress) -> None:
        """Move the bar, or now and then print a line."""
        line = progress_line(progress.as_record())
        if progress.crew is not None and not progress.crew.ready:
            line += f". Workers: {progress.crew}"
        if self._bar is not None:
            self._bar.update(self._bar.task_ids[0], completed=progress.fraction, line=line)
        elif time.monotonic() - self._shown_at > _PLAIN_EVERY:
            self._shown_at = time.monotonic()
            self.say(f"{self._name}: {line}")
