"""How far a run has come, and showing it."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from fdepth_dask.wording import duration, printable

_PLAIN_EVERY = 10


@dataclass
class Progress:
    """Work is measured in the plan's seconds. The time left comes from the pace actually kept."""

    stage: str = "waiting for the cluster"
    planned: float = 1
    slots: int = 0
    done: float = 0
    computed: int = 0
    reused: int = 0
    _fresh: float = 0
    _advanced_after: float = 0
    _since: float = field(default_factory=time.monotonic)

    def start(self, planned: float, slots: int) -> None:
        self.planned, self.slots, self._since = planned, slots, time.monotonic()

    def advance(self, seconds: float, reused: bool) -> None:
        self.done += seconds
        self._fresh += 0 if reused else seconds
        self._advanced_after = self.elapsed
        self.reused += reused
        self.computed += not reused

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._since

    @property
    def fraction(self) -> float:
        return min(self.done / max(self.planned, 1e-9), 0.999)

    @property
    def seconds_left(self) -> float | None:
        if not self.slots:
            return None
        # The plan's own pace counts for a while: the first stages are mostly overhead, and say little.
        assumed = min(0.1 * self.planned, 60 * self.slots)
        pace = (self._advanced_after + assumed / self.slots) / (self._fresh + assumed)
        return max((self.planned - self.done) * pace - (self.elapsed - self._advanced_after), 0)

    def as_record(self) -> dict[str, Any]:
        return {
            "stage": self.stage,
            "fraction": self.fraction,
            "seconds_left": self.seconds_left,
            "units_computed": self.computed,
            "units_reused": self.reused,
        }


def progress_line(progress: dict[str, Any]) -> str:
    left = "" if progress["seconds_left"] is None else f", {duration(progress['seconds_left'])} left"
    return f"{int(100 * progress['fraction'])}%{left} ({progress['stage']})"


class Display:
    """Standard error: a bar on a terminal, else occasional plain lines. `quiet` shows nothing."""

    def __init__(self, quiet: bool = False) -> None:
        self.quiet = quiet
        self._bar: Any = None
        self._name, self._shown_at = "", 0.0

    def say(self, text: str) -> None:
        if not self.quiet:
            print(printable(text), file=sys.stderr, flush=True)

    @contextmanager
    def showing(self, name: str) -> Iterator[None]:
        self._name, self._shown_at = name, time.monotonic()
        if self.quiet or not sys.stderr.isatty():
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
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=sys.stdout.isatty(),
        ) as self._bar:
            self._bar.add_task(printable(name), total=1, line="")
            try:
                yield
            finally:
                self._bar = None

    def update(self, progress: Progress) -> None:
        line = progress_line(progress.as_record())
        if self._bar is not None:
            self._bar.update(self._bar.task_ids[0], completed=progress.fraction, line=line)
        elif time.monotonic() - self._shown_at > _PLAIN_EVERY:
            self._shown_at = time.monotonic()
            self.say(f"{self._name}: {line}")
