"""What all kinds of job share: their curves, and one computation that serves both planning and running."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from fdepth_dask.curves.grids import describe_grid
from fdepth_dask.curves.inventory import Inventory, take_inventory
from fdepth_dask.curves.store import fill_store
from fdepth_dask.curves.zarr_arrays import CHUNK_BYTES, open_array
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.planning import PlanningRunner
from fdepth_dask.engine.sizing import Runtime, Sizing
from fdepth_dask.engine.zarr_rows import ZarrRows
from fdepth_dask.errors import collect_notices
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.preprocessing import Preprocessing
from fdepth_dask.numerics.arrays import Ints
from fdepth_dask.runs.changes import Parts
from fdepth_dask.runs.checked_job import CheckedJob
from fdepth_dask.runs.gaps import add_gaps_to
from fdepth_dask.runs.output import Output
from fdepth_dask.runs.parts import IN_PARTS, Spread, in_turn, store_in_parts
from fdepth_dask.support.places import BucketPath, Place, place_of

# For a cluster to start and a report to be drawn; and for each byte that the driver writes.
_START_SECONDS = 4.0
_WRITE_BYTE = 1e-8
# Results become text too, which is slower; and the report takes its share of the start.
_TABLE_BYTE, _REPORT_SECONDS = 2.5e-8, 1.5


def _described(inventory: Inventory) -> dict[str, Any]:
    stream = inventory.stream
    described = {
        "source": stream.name,
        "fingerprint": inventory.fingerprint,
        "curves": len(inventory),
        "grid": describe_grid(stream.grid, stream.axes),
    }
    if stream.channels:
        described["channels"] = list(stream.channels)
    return described


def curve_set(inventory: Inventory, rows: Rows) -> CurveSet:
    return CurveSet(
        rows,
        inventory.ids,
        inventory.covariates,
        inventory.groups,
        inventory.target,
        inventory.stream.name,
        has_gaps=inventory.observed is not None,
        observed=inventory.observed,
        labels=inventory.codes if inventory.classes else None,
    )


def _width(inventory: Inventory) -> int:
    return len(inventory.stream.grid) * len(inventory.stream.channels or "1")


def planned_rows(inventory: Inventory) -> Rows:
    """Rows of the collection's shape, which cannot be read."""
    chunk = max(1, CHUNK_BYTES // (8 * _width(inventory)))
    return ZarrRows(SimpleNamespace(shape=(len(inventory), _width(inventory)), chunks=(chunk,)), "")


@dataclass(frozen=True)
class Workplace:
    """The job's collections by key, and a folder for scratch that is kept until the run is done."""

    runtime: Runtime
    preprocessing: Preprocessing
    curves: dict[str, CurveSet]
    work: Place

    @property
    def engine(self) -> BlockEngine:
        return BlockEngine(self.runtime)

    @property
    def rows(self) -> dict[str, Rows]:
        """The values of each collection."""
        return {role: curves.rows for role, curves in self.curves.items()}

    def fitted(self, strata: Ints | None = None) -> "Workplace":
        """From raw curves: with the preprocessing fitted to the first collection, and applied to all."""
        training, *others = self.curves.values()
        preprocessing = self.preprocessing.fit(self.engine, training, others, strata)
        curves = {role: preprocessing.apply(raw) for role, raw in self.curves.items()}
        return replace(self, preprocessing=preprocessing, curves=curves)


class Computation(CheckedJob, ABC):
    """A job with its curves read and checked. It computes through a runner, and says what to write."""

    # The directory of an earlier attempt at the same run, if there is one.
    earlier: Place | None = None

    def workplace(self, runtime: Runtime, rows: dict[str, Rows], work: Place) -> Workplace:
        """What `compute` and `output` are given, from the raw `rows` of each collection."""
        curves = {role: curve_set(self.inputs[role], rows[role]) for role in self.inputs}
        return self.prepare(Workplace(runtime, self.preprocessings[0], curves, work))

    def prepare(self, raw: Workplace) -> Workplace:
        """Fill the gaps and take the view. A kind that splits its curves leaves that to each split."""
        return raw.fitted()

    def full_output(self, place: Workplace, computed: Any) -> Output:
        """The kind's `output`, and what was observed and filled in."""
        output = self.output(place, computed)
        add_gaps_to(output, place.curves)
        return output

    def fingerprints(self) -> dict[str, dict[str, Any]]:
        """What the results depend on beside the job itself: each collection, and the user's own code."""
        found = {role: _described(inventory) for role, inventory in self.inputs.items()}
        for name, code in self.code.items():
            found[f"code of {name}"] = {"source": f"your own {name}", "fingerprint": code}
        return found

    def fingerprints_like(self, earlier: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
        """The same, but where an `earlier` run read a collection whole that is now read in parts."""
        found = self.fingerprints()
        for role, inventory in self.inputs.items():
            if inventory.parts and not earlier.get(role, {}).get("fingerprint", IN_PARTS).startswith(
                IN_PARTS
            ):
                with collect_notices():
                    found[role]["fingerprint"] = take_inventory(inventory.stream).fingerprint
        return found

    def parts(self) -> Parts:
        """What the run consists of, for a kind whose runs can grow."""
        return {}

    def stored_bytes(self) -> int:
        """The size of the copies of those collections that are no store yet."""
        unstored = [inventory for inventory in self.inputs.values() if inventory.stream.stored_at is None]
        return sum(8 * len(inventory) * _width(inventory) for inventory in unstored)

    def driver_seconds(self) -> float:
        """The time of the driver's own work. Curves that are no store yet are read twice."""
        reading = self._reading_seconds * (2 if self.stored_bytes() else 1)
        return _START_SECONDS + reading + (self.stored_bytes() + self.table_bytes()) * _WRITE_BYTE

    def own_times(self) -> tuple[float, float, float]:
        """The seconds that reading took, and those that storing the curves and writing the results
        will take.
        """
        storing = self._reading_seconds * bool(self.stored_bytes())
        return self._reading_seconds, storing, _REPORT_SECONDS + self.table_bytes() * _TABLE_BYTE

    def table_bytes(self) -> int:
        """The part of the output that the driver writes."""
        return self.output_bytes()

    def store_inputs(
        self, folder: Place, shares_the_disk: bool = True, spread: Spread = in_turn
    ) -> dict[str, Place]:
        """Where each collection's values are as a zarr array. One that tasks can reach stays in place."""
        paths = {}
        for role, inventory in self.inputs.items():
            stored = inventory.stream.stored_at and place_of(inventory.stream.stored_at)
            is_reached = shares_the_disk if isinstance(stored, Path) else isinstance(folder, BucketPath)
            if not (stored and is_reached):
                folder.mkdir(exist_ok=True)
                stored = folder / f"{role}.zarr" / "values"
                if inventory.parts:
                    store_in_parts(inventory, stored, spread)
                else:
                    fill_store(inventory.stream, stored.parent)
            paths[role] = stored
        return paths

    def rows_at(self, paths: dict[str, Place]) -> dict[str, Rows]:
        """The collections as rows, from where `store_inputs` has put them."""
        rows: dict[str, Rows] = {}
        for role, path in paths.items():
            inventory = self.inputs[role]
            rows[role] = ZarrRows(open_array(path), inventory.fingerprint, expected=inventory.checksums)
        return rows

    def plan(self, tally: PlanningRunner, sizing: Sizing) -> None:
        """Go through the computation without any curves, so that `tally` adds up its cost."""
        rows = {role: planned_rows(inventory) for role, inventory in self.inputs.items()}
        with collect_notices():  # they would be about the numbers that stand in for results
            self.compute(self.workplace(Runtime(tally, sizing, self.space), rows, Path()))

    @abstractmethod
    def output_bytes(self) -> int:
        """Roughly the size of the results."""

    @abstractmethod
    def compute(self, place: Workplace) -> Any:
        """All the work, through `place.runtime` alone, so that a tally can stand in for the cluster."""

    @abstractmethod
    def output(self, place: Workplace, computed: Any) -> Output:
        """What to write, from what `compute` returned."""
