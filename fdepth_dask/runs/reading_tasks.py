"""Having a cluster read large collections, before their runs begin."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

from fdepth_dask.engine.runners.progress import Progress
from fdepth_dask.runs.display import Display
from fdepth_dask.runs.parts import Unseen, in_turn

if TYPE_CHECKING:
    from fdepth_dask.cluster.connection import Connection
    from fdepth_dask.runs.cluster_choice import ClusterChoice

Result = TypeVar("Result")


def on_workers(
    connection: "Connection",
    progress: Progress,
    tick: Callable[[], None],
    stage: str,
    work: Sequence[Callable[[], Result]],
) -> list[Result]:
    """The results of tasks that read. This process does them itself if the workers cannot."""
    from distributed import KilledWorker

    from fdepth_dask.cluster.tasks import Tasks

    tasks: Tasks[Result] = Tasks(connection, [], None)
    results: dict[str, Result] = {}
    names = [f"{stage.split()[0]}-{index}" for index in range(len(work))]
    progress.stage = stage
    try:
        for name, task in zip(names, work, strict=True):
            tasks.submit(name, task)
        while len(results) < len(work):
            progress.counts[stage] = (len(results), len(work))
            tick()
            connection.watch(tasks.unfit)
            results |= filter(None, [tasks.next_done()])
    except (Unseen, KilledWorker, MemoryError):
        tasks.cancel()
        return in_turn(stage, work)
    finally:
        tasks.cancel()
    progress.counts[stage] = (len(work), len(work))
    return [results[name] for name in names]


class ClusterAtHand:
    """The chosen cluster. One that is connected for reading stays so until the `stack` ends."""

    def __init__(self, choose: Callable[[], "ClusterChoice"], stack: ExitStack, display: Display) -> None:
        self._choose = choose
        self._stack = stack
        self._display = display

    @cached_property
    def choice(self) -> "ClusterChoice":
        return self._choose()

    def spread(self, stage: str, tasks: Sequence[Callable[[], Result]]) -> list[Result]:
        """A `Spread`. Nobody waits in a queue to hear of a fault in a file, so batch systems get no work."""
        if self.choice.settings is not None and self.choice.settings.kind != "local":
            return in_turn(stage, tasks)
        if self.choice.connection is None:
            self.choice = replace(self.choice, connection=self._stack.enter_context(self.choice.connect()))
        assert self.choice.connection is not None
        return on_workers(self.choice.connection, self._display.reading, lambda: None, stage, tasks)
