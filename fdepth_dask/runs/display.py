"""Showing a run's progress and notes on standard error."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from fdepth_dask.cluster.supply import Crew
from fdepth_dask.engine.runners.progress import Progress
from fdepth_dask.errors import Notice
from fdepth_dask.runs.streams import forgiving
from fdepth_dask.support.wording import duration, printable

_PLAIN_EVERY, _BAR_EVERY = 10, 0.2


def progress_line(progress: dict[str, Any], is_running: bool = True) -> str:
    """A record's progress in words, such as `40%, 2 min left (ranks)`."""
    left = ", time not yet known" * is_running
    if progress["seconds_left"] is not None:
        left = f", {duration(progress['seconds_left'])} left"
    return f"{int(100 * progress['fraction'])}%{left} ({progress['stage']})"


def crew_of(progress: dict[str, Any]) -> Crew | None:
    """The workers of a run that is under way."""
    return Crew(**progress["workers"]) if progress.get("workers") else None


class Display:
    """Standard error: a bar on a terminal, else occasional plain lines. `quiet` shows nothing."""

    def __init__(self, quiet: bool = False) -> None:
        self.quiet = quiet
        # That of the reading which comes before any run.
        self.reading = Progress(stage="reading the curves")

    def say(self, text: str) -> None:
        """Print a line."""
        if not self.quiet:
            print(printable(text), file=forgiving(sys.stderr), flush=True)

    def note(self, notice: Notice) -> None:
        """Show a note, unless it is routine and would only stand between the user and the answer."""
        if not notice.is_routine:
            self.say(f"Note: {notice.text}")

    @contextmanager
    def showing(self, name: str, progress: Progress) -> Iterator[None]:
        """Show this progress while the block runs. A thread does it, as reading and writing take
        no breaks.
        """
        stop = threading.Event()
        is_terminal = forgiving(sys.stderr).isatty()
        thread = threading.Thread(
            target=self._draw if is_terminal else self._tell, args=(name, progress, stop), daemon=True
        )
        if self.quiet:
            yield
            return
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()

    def _tell(self, name: str, progress: Progress, stop: threading.Event) -> None:
        while not stop.wait(_PLAIN_EVERY):
            self.say(f"{name}: {_line(progress)}")

    def _draw(self, name: str, progress: Progress, stop: threading.Event) -> None:
        if stop.wait(_BAR_EVERY):
            return
        from rich.console import Console
        from rich.progress import BarColumn, TextColumn
        from rich.progress import Progress as Bar

        texts = [TextColumn(f"{{task.{part}}}", markup=False) for part in ("description", "fields[line]")]
        console = Console(file=forgiving(sys.stderr))
        redirects = forgiving(sys.stdout).isatty()
        with Bar(
            texts[0], BarColumn(30), texts[1], console=console, transient=True, redirect_stdout=redirects
        ) as bar:
            task = bar.add_task(printable(name), total=1, line=_line(progress))
            while not stop.wait(_BAR_EVERY):
                bar.update(task, completed=progress.fraction, line=_line(progress))


def _line(progress: Progress) -> str:
    line = progress_line(progress.as_record())
    if not progress.stages and progress.stage.startswith("reading"):
        done, total = progress.counts.get(progress.stage, (0, 0))
        line = f"{progress.stage}{f', {done} of {total} parts' if total else ''}; time not yet known"
    if progress.crew is not None and not progress.crew.ready:
        line += f". Workers: {progress.crew}"
    return line
