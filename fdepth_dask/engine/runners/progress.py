"""How far a run has come."""

import math
import time
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from fdepth_dask.cluster.supply import Crew


@dataclass
class Progress:
    """The state of one run's work.

    Work is measured in the plan's seconds. The time left comes from the pace actually kept.
    """

    stage: str = "waiting for the cluster"
    planned: float = 1
    slots: int = 0
    done: float = 0
    computed: int = 0
    reused: int = 0
    # Planned and finished tasks by stage, and each classifier's error so far in a study.
    totals: dict[str, int] = field(default_factory=dict)
    finished: Counter[str] = field(default_factory=Counter)
    errors: dict[str, float] = field(default_factory=dict)
    crew: Crew | None = None
    _fresh: float = 0
    _advanced_after: float = 0
    _since: float = field(default_factory=time.monotonic)

    def start(self, planned: float, slots: int, totals: Mapping[str, int]) -> None:
        self.totals = dict(totals)
        self.planned, self.slots, self._since = planned, slots, time.monotonic()

    def advance(self, stage: str, seconds: float, reused: bool, tasks: int = 1) -> None:
        self.finished[stage] += tasks
        self.done += seconds
        self._fresh += 0 if reused else seconds
        self._advanced_after = self.elapsed
        self.reused += tasks * reused
        self.computed += tasks * (not reused)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._since

    @property
    def fraction(self) -> float:
        return min(self.done / max(self.planned, 1e-9), 0.999)

    @property
    def seconds_left(self) -> float | None:
        if not self.slots or (self.crew is not None and not self.crew.ready):
            return None
        # The plan's own pace counts for a while: the first stages are mostly overhead, and say little.
        assumed = min(0.1 * self.planned, 60 * self.slots)
        pace = (self._advanced_after + assumed / self.slots) / (self._fresh + assumed)
        return max((self.planned - self.done) * pace - (self.elapsed - self._advanced_after), 0)

    def complete(self) -> None:
        """The plan may have counted tasks that these data did not need."""
        self.totals = {stage: 0 for stage in self.totals if stage in self.finished}

    def as_record(self) -> dict[str, Any]:
        """Another thread may call this."""
        totals, finished = self.totals, dict(self.finished)
        stages = [(name, finished.get(name, 0), totals.get(name, 0)) for name in totals | finished]
        return {
            "stage": self.stage,
            "fraction": self.fraction,
            "seconds_left": self.seconds_left,
            "units_computed": self.computed,
            "units_reused": self.reused,
            "stages": [
                {"name": name, "done": done, "total": max(done, total)} for name, done, total in stages
            ],
            "errors": {name: float(error) for name, error in self.errors.items() if math.isfinite(error)},
            "workers": None if self.crew is None else asdict(self.crew),
        }
