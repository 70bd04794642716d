"""Running stages on a cluster: a bounded number of tasks in flight, each saved as it ends."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass, field
from itertools import repeat

from dask.tokenize import tokenize
from distributed import KilledWorker

from fdepth_dask.cluster.tasks import Tasks
from fdepth_dask.engine.runners.base import Arguments, Pending, Record, Runner, Stage, Watched
from fdepth_dask.engine.runners.checkpoints import Checkpoint
from fdepth_dask.engine.runners.progress import Progress
from fdepth_dask.engine.runners.units import Unit, Work
from fdepth_dask.errors import InputError, Notices, RunError, collect_notices, notify_all
from fdepth_dask.support.code import package_digest
from fdepth_dask.support.files import remove_files
from fdepth_dask.support.places import Place

_TASKS_PER_SLOT = 2
_FOLDS = "folds"


@dataclass
class _Scope:
    """A fold that is running. Its name goes into those of its units, so that nothing else shares them."""

    name: str = ""
    checkpoint: Checkpoint = field(default_factory=Checkpoint)
    files: set[Place] = field(default_factory=set)


class ClusterRunner(Runner):
    """Runs stages on a Dask cluster and saves each result in `folder`, where a later attempt finds it.

    `tick` is called while waiting, and may raise to stop the run.
    """

    def __init__(
        self, tasks: Tasks[Notices], folder: Place, slots: int, progress: Progress, tick: Callable[[], None]
    ) -> None:
        self.tasks = tasks
        self.folder = folder
        self.progress = progress
        self.tick = tick
        self.slots = slots
        self._saved: dict[str, set[str]] = {}
        self._awaited: dict[str, tuple[Unit, float]] = {}
        self._scope = _Scope()

    def _saved_in(self, name: str) -> set[str]:
        if name not in self._saved:
            (self.folder / name).mkdir(parents=True, exist_ok=True)
            # One listing: on a network file system, asking for an absent file would hide it for a while.
            self._saved[name] = {entry.name for entry in (self.folder / name).iterdir()}
        return self._saved[name]

    def map(self, stage: Stage[*Arguments]) -> Pending[Sequence[Record]]:
        saved = self._saved_in(stage.name)
        units = []
        self.progress.stage = stage.name
        usual = 0 if stage.rare else stage.cost.seconds / max(stage.cost.tasks, 1)
        for arguments, seconds in zip(stage.arguments, stage.seconds or repeat(usual), strict=False):
            token = tokenize(package_digest(), self._scope.name, stage.function.__qualname__, arguments)
            unit = Unit(self.folder / stage.name / f"{token}.npz")
            units.append(unit)
            name = f"{stage.name}-{token}"
            if name in self._awaited:
                continue
            notices = unit.verified_notices() if unit.path.name in saved else None
            if notices is not None and (stage.intact is None or stage.intact(*arguments)):
                self._finished(stage, unit, seconds, notices, reused=True)
                self.tick()
            else:
                self._wait(stage, _TASKS_PER_SLOT * self.slots - 1)
                self.tasks.submit(name, Work(stage.function, arguments, unit.path))
                self._awaited[name] = unit, seconds
                saved.add(unit.path.name)
        self._wait(stage, 0)
        return units

    def _wait(self, stage: Stage[*Arguments], left: int) -> None:
        while len(self._awaited) > left:
            self.tick()
            self.tasks.connection.watch(self.tasks.unfit)
            self.slots = max(self.slots, self.tasks.connection.slots_seen)
            done = _next_done(self.tasks, stage.name)
            if done:
                unit, seconds = self._awaited.pop(done[0])
                self._finished(stage, unit, seconds, done[1], reused=False)

    def _finished(
        self, stage: Stage[*Arguments], unit: Unit, seconds: float, notices: Notices, reused: bool
    ) -> None:
        notify_all(notices)
        self.progress.advance(stage.name, seconds, reused)
        self._scope.checkpoint.count(stage.name, 1, seconds)
        self._scope.files.add(unit.path)
        if stage.watch is not None:
            stage.watch(unit)

    def fold(
        self,
        step: Callable[[int, Sequence[Record], *Arguments], Sequence[Record]],
        steps: int,
        *arguments: *Arguments,
    ) -> Pending[Sequence[Record]]:
        outer = self._scope
        name = tokenize(package_digest(), outer.name, step.__qualname__, steps, arguments)
        path = self.folder / _FOLDS / f"{name}.json"
        saved = self._saved_in(_FOLDS)
        checkpoint = Checkpoint.read(path, self.folder) if path.name in saved else Checkpoint()
        for stage, (tasks, seconds) in checkpoint.work.items():
            self.progress.advance(stage, seconds, reused=True, tasks=tasks)
        state = [Unit(self.folder / unit) for unit in checkpoint.state]
        while checkpoint.steps < steps:
            self._scope = scope = _Scope(name, checkpoint, {unit.path for unit in state})
            try:
                with collect_notices() as notices:
                    notify_all(checkpoint.notices)
                    records = step(checkpoint.steps, state, *arguments)
            finally:
                self._scope = outer
            state = [
                self._as_unit(record, f"{name}-{checkpoint.steps}-{at}") for at, record in enumerate(records)
            ]
            checkpoint.steps = checkpoint.steps + 1
            checkpoint.notices = notices
            checkpoint.state = [f"{unit.path.parent.name}/{unit.path.name}" for unit in state]
            checkpoint.write(path)
            saved.add(path.name)
            scratch = scope.files - {unit.path for unit in state}
            remove_files(scratch)
            for absorbed in scratch:
                self._saved_in(absorbed.parent.name).discard(absorbed.name)
        notify_all(checkpoint.notices)
        for stage, work in checkpoint.work.items():
            outer.checkpoint.count(stage, *work)
        outer.files |= {path, *(unit.path for unit in state)}
        return state

    def _as_unit(self, record: Record, name: str) -> Unit:
        if isinstance(record, Unit):
            return record
        unit = Unit(self.folder / _FOLDS / f"{name}.npz")
        unit.write(record, {})
        return unit

    def show(self, errors: Mapping[str, float], measure: Watched | None = None) -> None:
        self.progress.errors, self.progress.measure = dict(errors), measure or Watched()

    def show_count(self, name: str, done: int, total: int) -> None:
        self.progress.counts[name] = (done, total)


def _next_done(tasks: Tasks[Notices], stage: str) -> tuple[str, Notices] | None:
    try:
        return tasks.next_done()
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
