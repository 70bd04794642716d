"""How far a run has come, and how long the rest will take."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from fdepth_dask.cluster.supply import Crew
from fdepth_dask.engine.runners.base import Watched

STORING, WRITING = "storing the curves", "writing the results"
# The first tasks are mostly overhead, and say little. Until this share of the plan, or so many planned
# seconds, have been computed, no time is told.
_TELLING_SHARE = 0.02
_TELLING_SECONDS = 20
# So many tasks for each slot tell too, however small, once they have taken so many seconds.
_TELLING_TASKS, _TELLING_CLOCK = 20, 10
# Stages differ in pace. Before one has shown its own, its plan counts as a measurement of its own length, or
# of so many seconds, beside the earlier stages.
_PLAN_WEIGHT = 2


@dataclass
class StageWork:
    """One stage. Work is in the plan's seconds of one core, and times are by the clock."""

    tasks: int = 0
    work: float = 0
    planned_time: float = 0
    finished: int = 0
    done: float = 0
    # What this attempt has computed itself, and the time that it had spent when the last of that ended.
    computed_tasks: int = 0
    computed: float = 0
    spent: float = 0

    def in_planned_time(self, work: float) -> float:
        return self.planned_time * work / self.work if self.work else 0


@dataclass
class Progress:
    """The state of one run's work. The share is of the whole time, which follows from the pace
    actually kept.
    """

    stage: str = "waiting for the cluster"
    slots: int = 0
    # Tasks that this attempt has computed, and that it found saved.
    computed: int = 0
    reused: int = 0
    stages: dict[str, StageWork] = field(default_factory=dict)
    # Things that mean more to the user than tasks, such as replications: how many are done, and of how many.
    counts: dict[str, tuple[int, int]] = field(default_factory=dict)
    # In a study: each method's figure so far, and what that is.
    errors: dict[str, float] = field(default_factory=dict)
    measure: Watched = field(default_factory=Watched)
    crew: Crew | None = None
    clock: Callable[[], float] = time.monotonic
    # The driver's own times: that of reading, and those expected for storing and for writing.
    _reading: float = 0
    _storing: float = 0
    _writing: float = 0
    _started: float = 0
    # The `elapsed` time at which the last task ended.
    _last_end: float = 0
    _is_computing: bool = False
    _shown: float = 0

    def expect(self, stages: Mapping[str, StageWork], reading: float, storing: float, writing: float) -> None:
        """Take the plan, and start the clock for storing the curves."""
        self.stages = dict(stages)
        self._reading, self._storing, self._writing = reading, storing, writing
        self._started = self.clock()

    def start(self, slots: int) -> None:
        """Start the clock for the tasks. Any wait in a queue is no part of the work."""
        self.slots = slots
        self._is_computing = True
        self._started = self.clock()

    def advance(self, stage: str, seconds: float, reused: bool, tasks: int = 1) -> None:
        """Count tasks that have ended, with their planned seconds."""
        own = self.stages.setdefault(stage, StageWork())
        own.finished += tasks
        own.done += seconds
        if reused:
            self.reused += tasks
        else:
            self.computed += tasks
            own.computed_tasks += tasks
            own.computed += seconds
            own.spent += self.elapsed - self._last_end
        self._last_end = self.elapsed

    @property
    def elapsed(self) -> float:
        """The seconds since `start`."""
        return self.clock() - self._started

    def _under_way(self, own: StageWork) -> float:
        """The work of tasks that began with those that have just ended, and so are nearly done too."""
        if not own.computed_tasks:
            return 0
        return min(
            -own.computed_tasks % self.slots * own.computed / own.computed_tasks, max(own.work - own.done, 0)
        )

    def _times(self) -> tuple[float, float]:
        """The time that reused work stands for, and the time left."""
        stages = dict(self.stages)
        measured = {
            name: own.in_planned_time(own.computed + self._under_way(own)) for name, own in stages.items()
        }
        spent, planned = sum(own.spent for own in stages.values()), sum(measured.values())
        waited = self.elapsed - self._last_end
        saved = left = 0.0
        for name, own in stages.items():
            is_telling = (
                measured[name] > _TELLING_SHARE * own.planned_time
                or own.computed_tasks > _TELLING_TASKS * self.slots
            )
            weight = max(own.planned_time, _PLAN_WEIGHT)
            usual = (spent + weight) / (planned + weight)
            pace = own.spent / measured[name] if is_telling and measured[name] else usual
            rest = own.in_planned_time(max(own.work - own.done - self._under_way(own), 0))
            if name == self.stage and rest:
                running = min(rest, own.planned_time * self.slots / max(own.tasks, self.slots))
                # Tasks that are overdue show a slower pace before they end.
                pace = max(pace, (own.spent + waited) / (measured[name] + running))
                left -= min(waited, running * pace)
            saved += pace * own.in_planned_time(own.done - own.computed)
            left += pace * rest
        writing = self._writing - (waited if self.stage == WRITING else 0)
        return saved, left + max(writing, min(self._writing, 1))

    @property
    def _knows_the_pace(self) -> bool:
        stages = list(self.stages.values())
        computed, planned = sum(own.computed for own in stages), sum(own.work for own in stages)
        is_telling = computed >= min(_TELLING_SHARE * planned, _TELLING_SECONDS * self.slots)
        is_telling |= self.computed > _TELLING_TASKS * self.slots and self._last_end > _TELLING_CLOCK
        return self._is_computing and (is_telling or self.stage == WRITING)

    def _planned_times(self) -> tuple[float, float]:
        """The time that has passed and the time left, before any task has shown the pace."""
        stages = list(self.stages.values())
        stored = (
            self._storing
            if self._is_computing
            else min(self.elapsed, self._storing) * (self.stage == STORING)
        )
        done = sum(own.in_planned_time(own.done) for own in stages)
        left = self._storing - stored + sum(own.planned_time for own in stages) - done + self._writing
        return self._reading + stored + done, left

    @property
    def fraction(self) -> float:
        """The share of the time that has passed. It never falls, and reaches 1 only when the run
        has ended.
        """
        if self._knows_the_pace:
            saved, left = self._times()
            passed = self._reading + self._storing + saved + self.elapsed
        else:
            passed, left = self._planned_times()
        if self.crew is None or self.crew.ready:
            self._shown = max(self._shown, min(passed / max(passed + left, 1e-9), 0.999))
        return self._shown

    @property
    def seconds_left(self) -> float | None:
        """None while nothing can be said: without workers, or before enough work has shown the pace."""
        has_workers = self.crew is None or self.crew.ready
        if has_workers and self._knows_the_pace:
            return self._times()[1]
        # Where reading is much of the work, its own measured time says enough.
        left = self._planned_times()[1]
        is_under_way = has_workers and (self._is_computing or self.stage == STORING)
        return (
            left
            if is_under_way and self._storing and 3 * (self._reading + self._storing) > 2 * left
            else None
        )

    def complete(self) -> None:
        """Drop the tasks that the plan counted, and that these data did not need. Only writing is left."""
        self.stages = {
            name: replace(own, tasks=0, done=max(own.done, own.work))
            for name, own in self.stages.items()
            if own.finished
        }
        self.stage, self._last_end = WRITING, self.elapsed

    def as_record(self) -> dict[str, Any]:
        """The state as JSON. Another thread may call this."""
        rows = {name: (own.finished, own.tasks) for name, own in dict(self.stages).items()}
        rows |= dict(self.counts)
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
            "measure": self.measure._asdict(),
            "workers": None if self.crew is None else asdict(self.crew),
        }
