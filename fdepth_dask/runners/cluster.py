"""Running stages on a cluster: a bounded number of tasks in flight, each saved as it ends."""

import os
import queue
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any

from dask.tokenize import tokenize
from distributed import KilledWorker

from fdepth_dask.cluster.connection import Connection
from fdepth_dask.errors import InputError, RunError, notify_all
from fdepth_dask.runners.base import Pending, Runner, Stage
from fdepth_dask.runners.progress import Progress
from fdepth_dask.runners.units import Unit, Work
from fdepth_dask.version import __version__

_TASKS_PER_SLOT = 2
_TICK_SECONDS = 0.2


class ClusterRunner(Runner):
    """`tick` is called while waiting, and may raise to stop the run."""

    def __init__(
        self, connection: Connection, folder: Path, slots: int, progress: Progress, tick: Callable[[], None]
    ) -> None:
        self.connection, self.folder, self.progress, self.tick = connection, folder, progress, tick
        self.slots = slots
        # Two runs of one job on a long-lived cluster write to different places, so their keys must differ.
        self._run = uuid.uuid4().hex[:8]
        self._saved: dict[str, set[str]] = {}
        self._in_flight: dict[str, Any] = {}
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def map(self, stage: Stage) -> Sequence[Pending]:
        folder, units = self.folder / stage.name, []
        if stage.name not in self._saved:
            folder.mkdir(parents=True, exist_ok=True)
            # One listing: on a network file system, asking for an absent file would hide it for a while.
            self._saved[stage.name] = set(os.listdir(folder))  # noqa: PTH208
        saved, share = self._saved[stage.name], 0 if stage.rare else stage.cost.seconds / stage.cost.tasks
        self.progress.stage = stage.name
        for arguments in stage.arguments:
            token = tokenize(__version__, stage.function.__qualname__, arguments)
            units.append(unit := Unit(folder / f"{token}.npz"))
            key = f"{stage.name}-{token}{self._run}"
            notices = (
                unit.verified_notices() if unit.path.name in saved and key not in self._in_flight else None
            )
            if notices is not None and (stage.intact is None or stage.intact(*arguments)):
                notify_all(notices)
                self.progress.advance(share, reused=True)
                self.tick()
            elif key not in self._in_flight:
                self._wait(stage, share, _TASKS_PER_SLOT * self.slots - 1)
                work = Work(stage.function, arguments, unit.path)
                self._in_flight[key] = future = self.connection.client.submit(work, key=key, pure=False)
                future.add_done_callback(self._ended.put)
                saved.add(unit.path.name)
        self._wait(stage, share, 0)
        return units

    def _wait(self, stage: Stage, share: float, left: int) -> None:
        while len(self._in_flight) > left:
            self.tick()
            self.connection.watch()
            self.slots = max(self.slots, self.connection.slots_seen)
            try:
                future = self._ended.get(timeout=_TICK_SECONDS)
            except queue.Empty:
                continue
            notify_all(_result(future, stage.name))
            self._in_flight.pop(future.key).release()
            self.progress.advance(share, reused=False)

    def cancel(self) -> None:
        """Withdraw what is still queued, for a cluster that outlives the run."""
        for future in self._in_flight.values():
            future.release()
        self._in_flight.clear()


def _result(future: Any, stage: str) -> Any:
    try:
        return future.result()
    except (InputError, RunError, OSError):
        raise
    except (KilledWorker, MemoryError) as error:
        raise RunError(
            f"a task of the stage '{stage}' lost every worker that tried it, most likely for lack of memory. "
            "Give the workers more (--memory-limit), or set a smaller `block_size`."
        ) from error
    except CancelledError as error:
        raise RunError(
            "the scheduler was lost, or cancelled the tasks. Check that the cluster is up."
        ) from error
    except Exception as error:
        raise RunError(
            f"a task of the stage '{stage}' failed with {type(error).__name__}: {error}."
        ) from error
