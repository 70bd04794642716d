"""A job's collections of curves: read once, checked, and matched with each other."""

import time
from dataclasses import replace

from fdepth_dask.config.document import Document
from fdepth_dask.curves.grids import describe_grid, is_numbering, same_grid
from fdepth_dask.curves.inventory import Inventory, take_inventory
from fdepth_dask.errors import InputError, ParameterError, notify
from fdepth_dask.jobs.data import GeneratorSettings
from fdepth_dask.jobs.loading import LoadedJob
from fdepth_dask.jobs.second_files import form_of, opens, precedent_of, with_channels_of
from fdepth_dask.jobs.sources import Blame, Source
from fdepth_dask.methods.gaps.streams import with_open_gaps
from fdepth_dask.runs.parts import Spread, in_turn, inventory_in_parts
from fdepth_dask.runs.python_curves import PythonSource


class _Placed(InputError):
    """An error that already names its line of the job."""


def blame_in(document: Document, *prefix: str | int) -> Blame:
    """What makes errors that point at the lines of a job, below the keys `prefix`."""
    return lambda key, message: _Placed(str(document.error([*prefix, *key], message)))


class Collections:
    """The sources and inventories of a job, by their keys in it, with `data` last."""

    def __init__(self, loaded: LoadedJob, keeps_values: bool = True, spread: Spread = in_turn) -> None:
        """Without `keeps_values`, simulated curves are made again if they are needed."""
        self._keeps_values = keeps_values
        self._spread = spread
        started = time.monotonic()
        self.document = loaded.document
        seed = loaded.job.seed
        self.inventories: dict[str, Inventory] = {}
        self.sources: dict[str, Source] = {}
        for role, settings in loaded.job.collections().items():
            wider = settings.with_covariates(loaded.job.covariates_if_there())
            if wider != settings and opens(wider.model_dump(mode="json", exclude_none=True), None):
                settings = wider
            first = next(iter(self.inventories.values()), None)
            precedent = None if first is None else precedent_of(first.stream)
            classes = () if first is None else first.classes
            held = loaded.held.get(role)
            if isinstance(settings.simulate, GeneratorSettings):
                held = settings.simulate.generator()
            if held is not None:
                self.sources[role] = PythonSource(settings, seed, precedent, classes, held=held)
            else:
                self.sources[role] = Source(settings, seed, precedent, classes)
            self.inventories[role] = self._inventory(role, first)
        self._check_grids()
        self.seconds = time.monotonic() - started

    def _inventory(self, role: str, first: Inventory | None) -> Inventory:
        source = self.sources[role]
        try:
            # A simulated reference or training set must not repeat the simulated data.
            replication = int(role != "data" and source.recipe(0) is not None)
            form = None if first is None else form_of(first.stream)
            inventory = inventory_in_parts(source, form, self._spread)
            if inventory is None:
                stream = source.open(replication, blame_in(self.document, role))
                if first is not None:
                    stream = with_channels_of(stream, form_of(first.stream), first.stream.name)
                inventory = take_inventory(with_open_gaps(stream), source.settings.classes)
        except InputError as error:
            if isinstance(error, _Placed):
                raise
            key = error.key if isinstance(error, ParameterError) else "path"
            is_of_the_block = source.settings.simulate is None or getattr(source.settings, key, None)
            place = [role, key] if is_of_the_block else [role, "simulate", key]
            placed = type(error)(str(self.document.error(place, str(error))))
            placed.cures = error.cures
            raise placed from error
        if len({name.lower() for name in inventory.classes}) < len(inventory.classes):
            notify(
                f"{inventory.stream.name}: some labels differ in case only, and count as different classes."
            )
        recipe = source.recipe(replication)
        if recipe is not None and not self._keeps_values:
            again = replace(inventory.stream, batches=lambda: source.open(replication).batches())
            inventory = replace(inventory, stream=again)
        return replace(inventory, fingerprint=recipe or inventory.fingerprint)

    def _check_grids(self) -> None:
        role, first = next(iter(self.inventories.items()))
        data = self.inventories.get("data", first)
        if not same_grid(first.stream.grid, data.stream.grid):
            cure = f"Add `resample: {{to: {role}}}` to data, or --same-grid to a command."
            grids = (first.stream.grid, data.stream.grid)
            if len(grids[0]) == len(grids[1]) and any(map(is_numbering, grids)):
                cure = f"If a file only numbers its points, give their values in `grid`. If not: {cure}"
            raise blame_in(self.document, "data")(
                [],
                f"curve '{data.ids[0]}' of {data.stream.name} has "
                f"{describe_grid(grids[1], data.stream.axes)}, and {role} has another grid: "
                f"{describe_grid(grids[0], first.stream.axes)}. {cure}",
            )
