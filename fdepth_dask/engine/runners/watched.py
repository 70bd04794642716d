"""Running a job's stages on threads of this process, with progress and notes as on a cluster."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from fdepth_dask.engine.runners.base import Arguments, Pending, Record, Stage, Watched
from fdepth_dask.engine.runners.progress import Progress
from fdepth_dask.engine.runners.threads import ThreadRunner
from fdepth_dask.errors import Notices, collect_notices, notify_all


class WatchedThreadRunner(ThreadRunner):
    """For a job of a few seconds, whose tasks are not worth saving.

    `tick` is called after each stage, and may raise to stop the run.
    """

    def __init__(self, progress: Progress, tick: Callable[[], None]) -> None:
        self.progress = progress
        self.tick = tick

    def map(self, stage: Stage[*Arguments]) -> Pending[Sequence[Record]]:
        self.progress.stage = stage.name
        # A thread of the pool does not see the collector of the thread that started it.
        notices_of_tasks: list[Notices] = []

        def task(*arguments: *Arguments) -> Record:
            with collect_notices() as notices:
                notices_of_tasks.append(notices)
                return stage.function(*arguments)

        records = super().map(replace(stage, function=task))
        for notices in notices_of_tasks:
            notify_all(notices)
        self.progress.advance(stage.name, 0 if stage.rare else stage.cost.seconds, False, len(records))
        if stage.watch is not None:
            for record in records:
                stage.watch(record)
        self.tick()
        return records

    def show(self, errors: Mapping[str, float], measure: Watched | None = None) -> None:
        self.progress.errors, self.progress.measure = dict(errors), measure or Watched()

    def show_count(self, name: str, done: int, total: int) -> None:
        self.progress.counts[name] = (done, total)
