"""What all kinds of job share: their curves, and one computation that serves both planning and running."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any, ClassVar

from fdepth_dask.curves.grids import describe_grid
from fdepth_dask.curves.inventory import NO_LABEL, Inventory
from fdepth_dask.curves.store import write_store
from fdepth_dask.curves.views import View
from fdepth_dask.curves.zarr_arrays import CHUNK_BYTES, open_array
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.planning import PlanningRunner
from fdepth_dask.engine.sizing import Runtime, Sizing
from fdepth_dask.engine.zarr_rows import ZarrRows
from fdepth_dask.errors import ParameterError, collect_notices, notify
from fdepth_dask.io.labels import has_numbers
from fdepth_dask.jobs.base import BaseJob
from fdepth_dask.jobs.entries import MethodSettings
from fdepth_dask.jobs.loading import LoadedJob
from fdepth_dask.jobs.remembered import remembered_options
from fdepth_dask.jobs.second_files import form_of, precedent_of
from fdepth_dask.jobs.sources import Blame
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.gaps.filling import Filling
from fdepth_dask.methods.preprocessing import Preprocessing
from fdepth_dask.numerics.arrays import Ints
from fdepth_dask.runs.collections import Collections, blame_in
from fdepth_dask.runs.gaps import add_gaps_to
from fdepth_dask.runs.output import Output
from fdepth_dask.support.code import fingerprint

# For a cluster to start and a report to be drawn; and for each byte that the driver writes.
_START_SECONDS = 4.0
_WRITE_BYTE = 1e-8

_IF_MEASUREMENTS = (
    "If the labels are measurements, name their column with --target, and predict them with `regress` or "
    "compare regressors with `compare`; or set `cut` to the value that parts them."
)


def _may_be_measurements(classes: Sequence[str], curves: int) -> bool:
    return len(classes) > max(10, curves / 5) and has_numbers(classes)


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


def _curve_set(inventory: Inventory, rows: Rows) -> CurveSet:
    return CurveSet(
        rows,
        inventory.ids,
        inventory.covariates,
        inventory.groups,
        inventory.target,
        inventory.stream.name,
        has_gaps=inventory.observed is not None,
        observed=inventory.observed,
    )


@dataclass(frozen=True)
class Workplace:
    """The job's collections by key, and a folder for scratch that is kept until the run is done."""

    runtime: Runtime
    preprocessing: Preprocessing
    curves: dict[str, CurveSet]
    work: Path

    @property
    def engine(self) -> BlockEngine:
        return BlockEngine(self.runtime)

    @property
    def rows(self) -> dict[str, Rows]:
        """The values of each collection."""
        return {role: curves.rows for role, curves in self.curves.items()}

    def fitted(self) -> "Workplace":
        """From raw curves: with the preprocessing fitted to the first collection, and applied to all."""
        training, *others = self.curves.values()
        preprocessing = self.preprocessing.fit(self.engine, training, others)
        curves = {role: preprocessing.apply(raw) for role, raw in self.curves.items()}
        return replace(self, preprocessing=preprocessing, curves=curves)


class Computation(ABC):
    """A job with its curves read and checked. It computes through a runner, and says what to write."""

    job: BaseJob
    # The directory of an earlier attempt at the same run, if there is one.
    earlier: Path | None = None
    # What stands in the gaps of `place.curves`. A kind that predicts from the curves takes "estimates".
    filling: ClassVar[Filling] = "draws"

    def __init__(self, loaded: LoadedJob, collections: Collections) -> None:
        self.name = loaded.name
        self.job = loaded.job
        self.document = loaded.document
        self.sources = collections.sources
        self.inputs = collections.inventories
        self._reading_seconds = collections.seconds
        self._code = {name: fingerprint(code) for name, code in self.job.own_code().items()}
        # One for each view. Making its space refuses a view that does not suit the curves.
        self.preprocessings = [self._preprocessing(view) for view in self.job.views()]
        with self.blaming():
            self.spaces = [preprocessing.space for preprocessing in self.preprocessings]
        self.space = self.spaces[0]

    def _preprocessing(self, view: View) -> Preprocessing:
        stream = self.inputs.get("data", self.sample).stream
        settings = [source.settings for source in self.sources.values()]
        return Preprocessing(
            form=form_of(stream),
            grid=stream.grid,
            view=view,
            quadrature=self.job.quadrature,
            seed=self.job.seed,
            channel_weights=self.job.channel_weights,
            filling=self.filling,
            expects_gaps=any(block.missing == "reconstruct" for block in settings),
            file_options=remembered_options(settings[0]),
            precedent=precedent_of(self.sample.stream).description(),
        )

    @property
    def sample(self) -> Inventory:
        """The reference or the training curves, or else the data."""
        return next(iter(self.inputs.values()))

    @contextmanager
    def blaming(self, *prefix: str | int) -> Iterator[None]:
        """Point a parameter's fault at its line of the job."""
        try:
            yield
        except ParameterError as error:
            key = "view" if error.key in ("window", "reach") and not prefix else error.key
            raise self.blame(*prefix)([key], str(error)) from None

    def workplace(self, runtime: Runtime, rows: dict[str, Rows], work: Path) -> Workplace:
        """What `compute` and `output` are given, from the raw `rows` of each collection."""
        curves = {role: _curve_set(self.inputs[role], rows[role]) for role in self.inputs}
        return self.prepare(Workplace(runtime, self.preprocessings[0], curves, work))

    def prepare(self, raw: Workplace) -> Workplace:
        """Fill the gaps and take the view. A kind that splits its curves leaves that to each split."""
        return raw.fitted()

    def full_output(self, place: Workplace, computed: Any) -> Output:
        """The kind's `output`, and what was observed and filled in."""
        output = self.output(place, computed)
        add_gaps_to(output, place.curves)
        return output

    def blame(self, *prefix: str | int) -> Blame:
        """What makes errors that point at the job's lines, below the keys `prefix`."""
        return blame_in(self.document, *prefix)

    def require_labels(self, role: str, fewest_classes: int = 2) -> None:
        """Refuse a collection in which a curve has no label, or that has too few classes."""
        inventory = self.inputs[role]
        name = inventory.stream.name
        blame = self.blame(role)
        if not inventory.classes:
            cure = "Set `label` to their column, or `labels` to their file."
            if inventory.groups is not None:
                cure += " `group` names the subjects that the curves come from, and not their classes."
            raise blame([], f"{name} has no labels. {cure}")
        unlabelled = inventory.codes == NO_LABEL
        if unlabelled.any():
            curve = inventory.ids[unlabelled.argmax()]
            raise blame([], f"curve '{curve}' of {name} has no label. Give it one, or list `classes`.")
        if _may_be_measurements(inventory.classes, len(inventory)):
            notify(
                f"{name}: its {len(inventory):,} curves have {len(inventory.classes):,} different labels, "
                f"and each counts as a class. {_IF_MEASUREMENTS}"
            )
        if len(inventory.classes) < fewest_classes:
            raise blame(
                ["classes"],
                f"there is only the class '{inventory.classes[0]}'. Classifying needs two or more.",
            )

    def require_training(
        self, methods: Sequence[MethodSettings], classes: Sequence[str], counts: Ints, blame: Blame
    ) -> None:
        """Refuse curves that a classifier cannot work on, or `counts` of training curves too low for it."""
        cure = "Train on more, or leave the class out with `classes`."
        if _may_be_measurements(classes, int(counts.sum())):
            cure = _IF_MEASUREMENTS
        for index, entry in enumerate(methods):
            for _, method in entry.variants():
                with self.blaming("methods", index):
                    for space in self.spaces:
                        method.check(space)
                if counts.min() < method.fewest_in_class():
                    raise blame(
                        [],
                        f"class '{classes[int(counts.argmin())]}' would have {counts.min()} training "
                        f"curve(s), and {entry.name} needs {method.fewest_in_class()}. {cure}",
                    )
                if counts.sum() < method.fewest_in_all():
                    raise self.blame("methods", index)(
                        ["k"], f"there are only {counts.sum()} training curves. Lower k."
                    )

    def fingerprints(self) -> dict[str, dict[str, Any]]:
        """What the results depend on beside the job itself: each collection, and the user's own code."""
        found = {role: _described(inventory) for role, inventory in self.inputs.items()}
        for name, code in self._code.items():
            found[f"code of {name}"] = {"source": f"your own {name}", "fingerprint": code}
        return found

    @property
    def _width(self) -> int:
        form = self.preprocessings[0].form
        return form.points * form.channel_count

    def stored_bytes(self) -> int:
        """The size of the copies of those collections that are no store yet."""
        unstored = [inventory for inventory in self.inputs.values() if inventory.stream.stored_at is None]
        return sum(8 * len(inventory) * self._width for inventory in unstored)

    def driver_seconds(self) -> float:
        """The time of the driver's own work. Curves that are no store yet are read twice."""
        reading = self._reading_seconds * (2 if self.stored_bytes() else 1)
        return _START_SECONDS + reading + (self.stored_bytes() + self.table_bytes()) * _WRITE_BYTE

    def table_bytes(self) -> int:
        """The part of the output that the driver writes."""
        return self.output_bytes()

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
        """The collections as rows, from where `store_inputs` has put them."""
        rows: dict[str, Rows] = {}
        for role, path in paths.items():
            inventory = self.inputs[role]
            rows[role] = ZarrRows(open_array(path), inventory.fingerprint, expected=inventory.checksums)
        return rows

    def plan(self, tally: PlanningRunner, sizing: Sizing) -> None:
        """Go through the computation without any curves, so that `tally` adds up its cost."""
        chunk = max(1, CHUNK_BYTES // (8 * self._width))
        rows: dict[str, Rows] = {
            role: ZarrRows(SimpleNamespace(shape=(len(inventory), self._width), chunks=(chunk,)), "")
            for role, inventory in self.inputs.items()
        }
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
