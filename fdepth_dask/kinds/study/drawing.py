"""The curves of a study that has other ones in each replication: simulated, or sampled from a file."""

from dataclasses import dataclass, replace

import numpy as np
from dask.tokenize import tokenize

from fdepth_dask.curves.grids import same_grid
from fdepth_dask.curves.inventory import NO_LABEL, Inventory, take_inventory
from fdepth_dask.curves.space import end_to_end, random_stream
from fdepth_dask.curves.store import fill_store
from fdepth_dask.curves.views import ViewMap
from fdepth_dask.curves.zarr_arrays import open_array
from fdepth_dask.engine.rows import ArrayRows, Rows, viewed
from fdepth_dask.engine.zarr_rows import ZarrRows
from fdepth_dask.errors import InputError
from fdepth_dask.jobs.data import SimulateSettings
from fdepth_dask.jobs.sources import Source
from fdepth_dask.kinds.study.design import Draw, DrawError
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.runs.computation import curve_set
from fdepth_dask.support.files import remove
from fdepth_dask.support.places import Place

# A replication's other curves are those of a replication that no study reaches.
_OTHERS = 2**30


@dataclass(frozen=True, eq=False)
class Simulated:
    """A simulator, with what its first curves lead a study to expect of all."""

    source: Source
    fingerprint: str
    grid: Floats
    channels: tuple[str, ...] | None
    classes: tuple[str, ...]
    # Whether each curve must be of one of the classes, and each class must have curves.
    needs_classes: bool
    needs_target: bool = False
    # The view, if the design takes its curves in it.
    view_map: ViewMap | None = None

    def __dask_tokenize__(self) -> str:
        return tokenize(self.fingerprint, self.classes, self.view_map and self.view_map.view)

    @property
    def is_users_own(self) -> bool:
        """Whether it is a function, and none of the paper's models."""
        return not isinstance(self.source.settings.simulate, SimulateSettings)

    def draw(self, replication: int, scratch: Place | None = None) -> Draw:
        """A replication's curves: in memory, or in stores under `scratch` that all workers can read."""
        others = None if scratch is None else scratch / "others.zarr"
        own = None if scratch is None else scratch / "simulated.zarr"
        return Draw(self._curves(replication, own), lambda: self._curves(replication + _OTHERS, others))

    def _curves(self, replication: int, store: Place | None) -> CurveSet:
        found = self._inventory(replication)
        rows: Rows
        if store is None:
            values = end_to_end(found.stream.load().values)
            return curve_set(found, ArrayRows(values if self.view_map is None else self.view_map(values)))
        remove(store)
        store.parent.mkdir(parents=True, exist_ok=True)
        fill_store(found.stream, store)
        rows = ZarrRows(
            open_array(store / "values"), f"{self.fingerprint} {replication}", expected=found.checksums
        )
        return curve_set(found, rows if self.view_map is None else viewed(rows, self.view_map))

    def _inventory(self, replication: int) -> Inventory:
        number = replication % _OTHERS + 1
        try:
            found = take_inventory(self.source.open(replication), self.classes)
        except InputError as error:
            raise DrawError(f"in replication {number}, {error}") from None
        has_same_classes = not self.needs_classes or (NO_LABEL not in found.codes and found.counts.all())
        has_same_form = same_grid(found.stream.grid, self.grid) and found.stream.channels == self.channels
        if not (has_same_classes and has_same_form):
            raise DrawError(
                f"the simulator's curves of replication {number} have other classes or another grid "
                "than its first. Give it the same ones each time."
            )
        if self.needs_target and (found.target is None or not np.isfinite(found.target).all()):
            raise DrawError(
                f"a curve of replication {number} has no target. Have the simulator give each one."
            )
        if self.view_map is not None and found.observed is not None:
            raise DrawError(
                f"the simulator's curves of replication {number} have gaps, and its first have none. Add "
                "`missing: reconstruct` to data."
            )
        return found


@dataclass(frozen=True, eq=False)
class Sampled:
    """Draws so many stored curves of each class. Its first draw is that of a job with the same `sample`."""

    seed: int
    # By class: the positions of its curves, and how many to draw.
    classes: dict[str, tuple[Ints, int]]

    def among(self, stored: CurveSet, replication: int) -> CurveSet:
        """A replication's curves."""
        drawn = [
            random_stream(self.seed, replication, f"sample {name}").choice(positions, count, replace=False)
            for name, (positions, count) in self.classes.items()
        ]
        return stored.take(np.sort(np.concatenate(drawn)))


def in_memory(curves: CurveSet) -> CurveSet:
    """The curves, read once for many replications."""
    return replace(curves, rows=ArrayRows(curves.rows.read()))
