"""What all kinds of job share: their curves, and one computation that serves both planning and running."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from fdepth_dask.blockwise.rows import Rows
from fdepth_dask.blockwise.sizing import Context, Sizing
from fdepth_dask.blockwise.zarr_rows import ZarrRows
from fdepth_dask.core.arrays import Ints
from fdepth_dask.core.space import Space
from fdepth_dask.data.grids import describe_grid, is_numbering, same_grid
from fdepth_dask.data.inventory import NO_LABEL, Inventory, take_inventory
from fdepth_dask.data.store import write_store
from fdepth_dask.data.zarr_arrays import open_array
from fdepth_dask.errors import InputError, ParameterError, notify
from fdepth_dask.job.entries import MethodSettings
from fdepth_dask.job.kinds import BaseJob
from fdepth_dask.job.loading import LoadedJob
from fdepth_dask.job.sources import Blame, Source
from fdepth_dask.run.output import Output
from fdepth_dask.runners.tally import Tally


@dataclass(frozen=True)
class Workplace:
    """The job's collections by key, and a folder for scratch that is kept until the run is done."""

    context: Context
    rows: dict[str, Rows]
    work: Path


class _Placed(InputError):
    """An error that already names its line of the job."""


class Kind(ABC):
    job: BaseJob

    def __init__(self, loaded: LoadedJob) -> None:
        self.name, self.job, self.document = loaded.name, loaded.job, loaded.document
        self.inputs: dict[str, Inventory] = {}
        self.sources: dict[str, Source] = {}
        for role, settings in self.job.collections().items():
            first = next(iter(self.inputs.values()), None)
            self.sources[role] = Source(settings, self.job.seed, None if first is None else first.stream.grid)
            self.inputs[role] = self._inventory(role)
        self._check_grids()
        self.space = Space.on(self.inputs["data"].stream.grid, self.job.quadrature, self.job.seed)

    def blame(self, *prefix: str | int) -> Blame:
        return lambda key, message: _Placed(str(self.document.error([*prefix, *key], message)))

    def _inventory(self, role: str) -> Inventory:
        source = self.sources[role]
        try:
            # A simulated reference or training set must not repeat the simulated data.
            replication = int(role != "data" and source.settings.simulate is not None)
            inventory = take_inventory(source.open(replication, self.blame(role)), source.settings.classes)
        except InputError as error:
            if isinstance(error, _Placed):
                raise
            key = error.key if isinstance(error, ParameterError) else "path"
            raise type(error)(str(self.document.error([role, key], str(error)))) from error
        if len({name.lower() for name in inventory.classes}) < len(inventory.classes):
            notify(
                f"{inventory.stream.name}: some labels differ in case only, and count as different classes."
            )
        return replace(inventory, fingerprint=source.recipe(replication) or inventory.fingerprint)

    def _check_grids(self) -> None:
        role, first = next(iter(self.inputs.items()))
        data = self.inputs["data"]
        if not same_grid(first.stream.grid, data.stream.grid):
            cure = f"Add `resample: {{to: {role}}}` to data."
            grids = (first.stream.grid, data.stream.grid)
            if len(grids[0]) == len(grids[1]) and any(map(is_numbering, grids)):
                cure = f"If a file only numbers its points, give their values in `grid`. If not: {cure}"
            raise self.blame("data")(
                [],
                f"curve '{data.ids[0]}' of {data.stream.name} has {describe_grid(grids[1])}, and {role} has "
                f"another grid: {describe_grid(grids[0])}. {cure}",
            )

    def require_labels(self, role: str, fewest_classes: int = 2) -> None:
        inventory, blame = self.inputs[role], self.blame(role)
        if not inventory.classes:
            raise blame(
                [],
                f"{inventory.stream.name} has no labels. Set `label` to their column, or `labels` to their "
                "file.",
            )
        if (unlabelled := inventory.codes == NO_LABEL).any():
            curve = inventory.ids[unlabelled.argmax()]
            raise blame(
                [],
                f"curve '{curve}' of {inventory.stream.name} has no label. Give it one, or list `classes`.",
            )
        if len(inventory.classes) < fewest_classes:
            raise blame(
                ["classes"],
                f"there is only the class '{inventory.classes[0]}'. Classifying needs two or more.",
            )

    def require_training(
        self, methods: Sequence[MethodSettings], classes: Sequence[str], counts: Ints, blame: Blame
    ) -> None:
        for index, entry in enumerate(methods):
            method = entry.method()
            if counts.min() < method.fewest_in_class():
                raise blame(
                    [],
                    f"class '{classes[int(counts.argmin())]}' would have {counts.min()} training curve(s), "
                    f"and {entry.name} "
                    f"needs {method.fewest_in_class()}. Train on more, or leave the class out with "
                    "`classes`.",
                )
            if counts.sum() < method.fewest_in_all():
                raise self.blame("methods", index)(
                    ["k"], f"there are only {counts.sum()} training curves. Lower k."
                )

    def fingerprints(self) -> dict[str, dict[str, Any]]:
        return {
            role: {
                "source": inventory.stream.name,
                "fingerprint": inventory.fingerprint,
                "curves": len(inventory),
                "grid": describe_grid(inventory.stream.grid),
            }
            for role, inventory in self.inputs.items()
        }

    def stored_bytes(self) -> int:
        unstored = [inventory for inventory in self.inputs.values() if inventory.stream.stored_at is None]
        return sum(8 * len(inventory) * len(inventory.stream.grid) for inventory in unstored)

    def store_inputs(self, folder: Path) -> dict[str, Path]:
        """Where each collection's values are as a zarr array. Those that are one already stay in place."""
        paths = {}
        for role, inventory in self.inputs.items():
            if inventory.stream.stored_at is None:
                folder.mkdir(exist_ok=True)
                write_store(inventory.stream, folder / f"{role}.zarr")
            paths[role] = Path(inventory.stream.stored_at or folder / f"{role}.zarr" / "values")
        return paths

    def rows_at(self, paths: dict[str, Path]) -> dict[str, Rows]:
        return {
            role: ZarrRows(
                open_array(path), self.inputs[role].fingerprint, expected=self.inputs[role].checksums
            )
            for role, path in paths.items()
        }

    def plan(self, tally: Tally, sizing: Sizing) -> None:
        rows: dict[str, Rows] = {
            role: ZarrRows(SimpleNamespace(shape=(len(inventory), len(self.space.grid))), "")
            for role, inventory in self.inputs.items()
        }
        self.compute(Workplace(Context(tally, sizing, self.space), rows, Path()))

    @abstractmethod
    def output_bytes(self) -> int: ...

    @abstractmethod
    def compute(self, place: Workplace) -> Any:
        """All the work, through `place.context` alone, so that a tally can stand in for the cluster."""

    @abstractmethod
    def output(self, place: Workplace, computed: Any) -> Output: ...
