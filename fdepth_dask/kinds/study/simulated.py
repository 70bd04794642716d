"""The curves of a study that draws fresh ones in each replication."""

from dataclasses import dataclass
from pathlib import Path
from shutil import rmtree

from dask.tokenize import tokenize

from fdepth_dask.curves.grids import same_grid
from fdepth_dask.curves.inventory import NO_LABEL, Inventory, take_inventory
from fdepth_dask.curves.space import end_to_end
from fdepth_dask.curves.store import write_store
from fdepth_dask.curves.views import ViewMap
from fdepth_dask.curves.zarr_arrays import open_array
from fdepth_dask.engine.rows import ArrayRows, viewed
from fdepth_dask.engine.zarr_rows import ZarrRows
from fdepth_dask.errors import InputError
from fdepth_dask.jobs.sources import Source
from fdepth_dask.kinds.study.replication import LabelledCurves


@dataclass(frozen=True, eq=False)
class Simulated:
    """A simulator, with the classes and the view of its first curves."""

    source: Source
    fingerprint: str
    classes: tuple[str, ...]
    # It is raw where each split takes the view for itself.
    view_map: ViewMap

    def __dask_tokenize__(self) -> str:
        return tokenize(self.fingerprint, self.view_map.view)

    @property
    def is_users_own(self) -> bool:
        """Whether it is a function from Python, and none of the paper's models."""
        return self.source.settings.simulate is None

    def draw(self, replication: int) -> LabelledCurves:
        """A replication's curves, in memory."""
        found = self._inventory(replication)
        values = self.view_map(end_to_end(found.stream.load().values))
        return LabelledCurves(ArrayRows(values), found.codes, found.groups)

    def draw_into(self, replication: int, store: Path) -> LabelledCurves:
        """A replication's curves in a store that all workers can read. It replaces what was there."""
        found = self._inventory(replication)
        rmtree(store, ignore_errors=True)
        write_store(found.stream, store)
        fingerprint = f"{self.fingerprint} {replication}"
        stored = ZarrRows(open_array(store / "values"), fingerprint, expected=found.checksums)
        return LabelledCurves(viewed(stored, self.view_map), found.codes, found.groups)

    def _inventory(self, replication: int) -> Inventory:
        found = take_inventory(self.source.open(replication), self.classes)
        has_same_classes = NO_LABEL not in found.codes and found.counts.all()
        if not (has_same_classes and same_grid(found.stream.grid, self.view_map.source)):
            raise InputError(
                f"the simulator's curves of replication {replication + 1} have other classes or another grid "
                "than its first. Give it the same ones each time."
            )
        return found
