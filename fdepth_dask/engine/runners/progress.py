"""How far a run has come, and how long the rest will take."""

import math
import time
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from fdepth_dask.cluster.supply import Crew

# The first stages are mostly overhead, and say little. Until this share of the plan, or so many planned
# seconds a worker, have been computed, no time is told.
_TELLING_SHARE = 0.02
_TELLING_SECONDS = 20


@dataclass
class Progress:
    """The state of one run's work.

    Work is measured in the plan's seconds. The time left comes from the pace actually kept.
    """

    stage: str = "waiting for the cluster"
    # The planned seconds of all the work, and of that which is done.
    planned: float = 1
    done: float = 0
    slots: int = 0
    # Tasks that this attempt has computed, and that it found saved.
    computed: int = 0
    reused: int = 0
    # Planned and finished tasks by stage.
    totals: dict[str, int] = field(default_factory=dict)
    finished: Counter[str] = field(default_factory=Counter)
    # Things that mean more to the user than tasks, such as replications: how many are done, and of how many.
    counts: dict[str, tuple[int, int]] = field(default_factory=dict)
    # Each classifier's error so far in a study.
    errors: dict[str, float] = field(default_factory=dict)
    crew: Crew | None = None
    clock: Callable[[], float] = time.monotonic
    # The planned seconds that this attempt has computed itself, and of the tasks that are running.
    _computed_seconds: float = 0
    _running_seconds: float = 0
    # The `elapsed` time at which the last task ended.
    _last_end: float = 0
    _started: float = field(default_factory=time.monotonic)

    def start(self, planned: float, slots: int, totals: Mapping[str, int]) -> None:
        """Start the clock, on a plan of so many seconds and of these tasks by stage."""
        self.totals = dict(totals)
        self.planned = planned
        self.slots = slots
        self._started = self.clock()

    def begin(self, stage: str, seconds: float, tasks: int) -> None:
        """Take note of the stage that now runs, and of its planned seconds."""
        self.stage = stage
        self._running_seconds = seconds * min(1, self.slots / max(tasks, 1))

    def advance(self, stage: str, seconds: float, reused: bool, tasks: int = 1) -> None:
        """Count tasks that have ended, with their planned seconds."""
        self.finished[stage] += tasks
        self.done += seconds
        if reused:
            self.reused += tasks
        else:
            self.computed += tasks
            self._computed_seconds += seconds
        self._last_end = self.elapsed

    @property
    def elapsed(self) -> float:
        """The seconds since `start`."""
        return self.clock() - self._started

    @property
    def fraction(self) -> float:
        """The share of the work that is done. It reaches 1 only when the run has ended."""
        return min(self.done / max(self.planned, 1e-9), 0.999)

    @property
    def seconds_left(self) -> float | None:
        """None while nothing can be said: without workers, or before enough work has shown the pace."""
        if not self.slots or (self.crew is not None and not self.crew.ready):
            return None
        if self._computed_seconds < min(_TELLING_SHARE * self.planned, _TELLING_SECONDS * self.slots):
            return None
        computed = max(self._computed_seconds, 1e-9)
        # Tasks that are overdue show a slower pace before they end.
        pace = max(self._last_end / computed, self.elapsed / (computed + self._running_seconds))
        since_last_end = self.elapsed - self._last_end
        return max((self.planned - self.done) * pace - since_last_end, 0)

    def complete(self) -> None:
        """Drop the tasks that the plan counted, and that these data did not need."""
        self.totals = {stage: 0 for stage in self.totals if stage in self.finished}

    def as_record(self) -> dict[str, Any]:
        """The state as JSON. Another thread may call this."""
        totals = self.totals
        finished = dict(self.finished)
        rows = {name: (finished.get(name, 0), totals.get(name, 0)) for name in totals | finished}
        rows |= self.counts
        return {
            "stage": self.stage,
            "fraction": self.fraction,
            "seconds_left": self.seconds_left,
            "units_computed": self.computed,
            "units_reused": self.reused,
            "stages": [
                {"name": name, "done": done, "total": max(done, total)}
                for name, (done, total) in rows.items()
            ],
            "errors": {name: float(error) for name, error in self.errors.items() if math.isfinite(error)},
            "workers": None if self.crew is None else asdict(self.crew),
        }
