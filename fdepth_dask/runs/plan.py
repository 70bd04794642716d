"""What a job will cost, worked out before anything runs."""

import shutil
from dataclasses import dataclass

from fdepth_dask.cluster.connection import Capacity
from fdepth_dask.curves.zarr_arrays import CHUNK_BYTES
from fdepth_dask.engine.runners.base import Cost
from fdepth_dask.engine.runners.planning import PlanningRunner
from fdepth_dask.engine.sizing import Sizing
from fdepth_dask.errors import InputError
from fdepth_dask.methods.classifiers.multiview import FIT_STAGE
from fdepth_dask.methods.depths.kfsd.exact import EXACT_STAGE
from fdepth_dask.runs.computation import Computation
from fdepth_dask.runs.limits import free_files
from fdepth_dask.support.places import BucketPath, Place
from fdepth_dask.support.wording import duration, listed, size

# Larger tasks gain nothing, and with this cap most machines cut a job in the same way.
_LARGEST_TASK = 2**30
# A driver sustains 240 tasks a second in benchmarks/task_rate.py.
_SCHEDULING_SECONDS = 1 / 240
_LONG_SECONDS = 600
_SMALL_FILES = 100
_MANY_FILES = 100_000


@dataclass(frozen=True)
class Plan:
    """The cost of each stage of a job, on a cluster of some capacity."""

    sizing: Sizing
    capacity: Capacity
    stages: dict[str, Cost]
    # Bytes of the curve stores, and of the results.
    stored: int
    output: int
    # The most scratch that is there at once.
    scratch: float
    scratch_files: int
    # The job's depths and methods that could take landmarks, and have none.
    exact: list[str]
    # What the driver does alone: starting, reading and storing the curves, and writing the results.
    driver_seconds: float

    @property
    def total(self) -> Cost:
        """The cost of all stages. Its `saved` is the most that is on disk at once."""
        costs = self.stages.values()
        return Cost(
            sum(cost.tasks for cost in costs),
            sum(cost.seconds for cost in costs),
            max((cost.memory for cost in costs), default=0),
            self.stored + self.output + self.scratch + 4096 * self.scratch_files,
        )

    def seconds(self, cost: Cost) -> float:
        """How long a stage takes on the cluster."""
        return max(cost.seconds / min(self.capacity.slots, cost.tasks), _SCHEDULING_SECONDS * cost.tasks)

    @property
    def wall_seconds(self) -> float:
        """How long the whole run takes."""
        return self.driver_seconds + sum(map(self.seconds, self.stages.values()))

    @property
    def files(self) -> int:
        """The most that are there at once. A matrix has a file for each tile, and for its mirror image."""
        tiles = sum(2 * cost.tasks for stage, cost in self.stages.items() if stage.endswith("-matrix"))
        chunked_bytes = self.stored if tiles else self.stored + self.output
        return _SMALL_FILES + self.scratch_files + tiles + chunked_bytes // CHUNK_BYTES

    def warning(self) -> str | None:
        """What the user should know before a run that is long, or that holds many files."""
        lines = []
        if self.wall_seconds > _LONG_SECONDS and self.exact:
            lines.append(
                f"This will take about {duration(self.wall_seconds)} here. With `landmarks`, as in "
                f"{{name: {self.exact[-1]}, landmarks: 1024}}, the time of {listed(self.exact)} grows "
                "only in step with the curves."
            )
            if EXACT_STAGE in self.stages:
                lines.append(
                    "With `rank`, as in {name: kfsd, rank: 256}, KFSD is closer to exact, and quadratic in "
                    "place of cubic."
                )
        if self.files > _MANY_FILES:
            lines.append(
                f"The run will hold about {self.files:,} files. Check that against your quota, or raise "
                "`block_size`."
            )
        return " ".join(lines) or None

    def describe(self, name: str) -> str:
        """The plan as a table of text."""
        rows = [("stage", "tasks", "memory a task", "written", "time")]
        for stage, cost in (*self.stages.items(), ("all", self.total)):
            seconds = self.wall_seconds if stage == "all" else self.seconds(cost)
            rows.append((stage, f"{cost.tasks:,}", size(cost.memory), size(cost.saved), duration(seconds)))
        rows.insert(
            1, ("start, read, write", "", "", size(self.stored + self.output), duration(self.driver_seconds))
        )
        width = max(len(row[0]) for row in rows)
        capacity = self.capacity
        return "\n".join(
            [
                f"{name}: plan for {capacity.workers} worker(s) of {capacity.threads} core(s) and "
                f"{size(capacity.memory)}",
                *(
                    f"  {row[0]:<{width}}  {row[1]:>11}  {row[2]:>13}  {row[3]:>8}  {row[4]:>9}"
                    for row in rows
                ),
                f"  Output size: {size(self.output)}. The rest is scratch, which goes as it is absorbed: the "
                f"last row has the most that is on disk at once, in about {self.files:,} files. Times are "
                "estimates for a typical core.",
            ]
        )

    def check(self, name: str, directory: Place, already_written: int) -> None:
        """Raise if a task needs more memory than a worker has, or the run more room than the disk."""
        total = self.total
        if total.memory > self.capacity.task_memory:
            stage = max(self.stages, key=lambda stage: self.stages[stage].memory)
            cure = "Lower or remove `block_size`, or raise" if self.sizing.block_size else "Raise"
            if stage == FIT_STAGE and "multiview" in self.exact:
                cure = "Give it `landmarks`, as in {name: multiview, landmarks: 1024}, or raise"
            raise InputError(
                f"{name}: a task of the stage '{stage}' needs {size(total.memory)}, and a worker of "
                f"{size(self.capacity.memory)} can give it {size(self.capacity.task_memory)}. {cure} the "
                "workers' memory (--memory-limit, or fewer --workers)."
            )
        if isinstance(directory, BucketPath):
            return
        existing = next(
            folder for folder in (directory.absolute(), *directory.absolute().parents) if folder.exists()
        )
        needed = total.saved - already_written
        free = shutil.disk_usage(existing).free
        if needed > free:
            raise InputError(
                f"{name}: the run would write {size(needed)}, and the disk of {existing} has {size(free)} "
                "free. Free some space, or choose another --out."
            )
        room = free_files(existing)
        if self.files > room and not already_written:
            raise InputError(
                f"{name}: the run would hold {self.files:,} files, and the file system of {existing} has "
                f"room for {room:,.0f} more. Raise `block_size`, or choose another --out."
            )


def make_plan(computation: Computation, capacity: Capacity, earlier: Sizing | None = None) -> Plan:
    """A resumed run keeps its `earlier` block sizes if they still fit, so that its saved units count."""
    block_size = computation.job.block_size
    fresh = Sizing(min(capacity.task_memory, _LARGEST_TASK), capacity.slots, block_size=block_size)
    for sizing in ([earlier] if earlier and earlier.block_size == block_size else []) + [fresh]:
        tally = PlanningRunner()
        computation.plan(tally, sizing)
        room = (
            computation.stored_bytes(),
            computation.output_bytes(),
            tally.scratch_bytes,
            tally.scratch_files,
        )
        plan = Plan(
            sizing,
            capacity,
            tally.costs,
            *room,
            computation.job.without_landmarks(),
            computation.driver_seconds(),
        )
        if plan.total.memory <= capacity.task_memory:
            break
    return plan
