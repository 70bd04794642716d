"""The work of a differ job, and what it writes."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fdepth_dask.curves.grids import describe_grid, same_grid
from fdepth_dask.curves.space import end_to_end
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.rows import ArrayRows, Rows, viewed
from fdepth_dask.engine.sizing import Runtime
from fdepth_dask.errors import InputError, ParameterError, notify
from fdepth_dask.jobs.data import DataSettings
from fdepth_dask.jobs.loading import LoadedJob
from fdepth_dask.jobs.second_files import precedent_of, with_channels_of
from fdepth_dask.jobs.sources import Source
from fdepth_dask.kinds.differ.preview import differ_preview
from fdepth_dask.kinds.differ.settings import DifferJob
from fdepth_dask.methods.centres.regions import central_region
from fdepth_dask.methods.context.rows import fetched
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.depths.pointwise import Mbd
from fdepth_dask.methods.group_tests.comparison import GroupComparison
from fdepth_dask.methods.group_tests.findings import Findings
from fdepth_dask.methods.group_tests.interface import Outcome
from fdepth_dask.numerics.arrays import Floats, divide_up
from fdepth_dask.runs.collections import Collections
from fdepth_dask.runs.computation import Computation, Workplace, curve_set, planned_rows
from fdepth_dask.runs.output import Output, texts

# The report draws so many groups, each from at most so many seeded curves.
_DRAWN_GROUPS = 10
_CURVES_FOR_CENTRE = 2000
# A row of envelope.csv, in the file and in the store together.
_BYTES_A_ROW = 120


@dataclass(frozen=True, eq=False)
class _Tested:
    comparison: GroupComparison
    outcomes: list[Outcome]
    # For each group that is drawn: its median, and the lower and upper curve of its central region.
    centres: Floats


class Differ(Computation):
    """Compares the classes of `data`."""

    job: DifferJob

    def __init__(self, loaded: LoadedJob, collections: Collections) -> None:
        super().__init__(loaded, collections)
        self.data = self.inputs["data"]
        hypothesis = self.job.hypothesis(self.job.data)
        if hypothesis.uses_labels and (hypothesis.is_of_labels or self.data.classes):
            self.require_labels("data", fewest_classes=1)
        elif self.job.data.label is not None:
            notify("`label` has no effect, as neither `effect` nor `covariates` names it.")
        if isinstance(self.job.against, DataSettings):
            hypothesis = replace(hypothesis, against=self._null_curve(self.job.against))
        raw = curve_set(self.data, planned_rows(self.data))
        with self.blaming():
            try:
                self.comparison = GroupComparison.of(
                    raw if hypothesis.uses_labels else replace(raw, labels=None),
                    self.data.classes,
                    hypothesis,
                    self.job.tests_named(self.job.tests),
                    permutations=self.job.permutations,
                    seed=self.job.seed,
                    alpha=self.job.alpha,
                    is_raw_view=self.preprocessings[0].view.is_raw,
                )
            except ParameterError:
                raise
            except InputError as error:
                raise self.blame("data")([], str(error)) from None
        self.design = self.comparison.design

    def _null_curve(self, settings: DataSettings) -> Floats:
        """The one curve of that file, in the job's view."""
        blame, preprocessing = self.blame("against"), self.preprocessings[0]
        stream = Source(settings, self.job.seed, precedent_of(self.data.stream)).open(blame=blame)
        curves = with_channels_of(stream, preprocessing.form, self.data.stream.name).load()
        if len(curves) != 1 or not same_grid(curves.grid, self.data.stream.grid):
            raise blame(
                [],
                f"{stream.name} has {len(curves):,} curve(s) of {describe_grid(stream.grid, stream.axes)}. "
                "Give one "
                "curve on the grid of the data.",
            )
        if preprocessing.view.learning_part is not None:
            raise blame([], "a curve cannot be put in a view that is learnt from the data. Give a number.")
        self._null_fingerprint = hashlib.sha256(curves.values.tobytes()).hexdigest()
        null: Floats = viewed(ArrayRows(end_to_end(curves.values)), preprocessing.view_map).read()[0]
        return null

    def fingerprints(self) -> dict[str, dict[str, Any]]:
        found = super().fingerprints()
        if isinstance(self.job.against, DataSettings):
            found["against"] = {"source": self.job.against.path, "fingerprint": self._null_fingerprint}
        return found

    def prepare(self, raw: Workplace) -> Workplace:
        """The curves are filled for the plots in any case, and the test may take them raw."""
        self._raw = raw.curves["data"]
        return raw.fitted(self.comparison.strata)

    def output_bytes(self) -> int:
        groups = len(self.design.names)
        parts = groups * (groups - 1) // 2 if self.job.statistic == "differences" else 3 * groups
        return _BYTES_A_ROW * parts * len(self.space.shares)

    def compute(self, place: Workplace) -> _Tested:
        rows, depth = place.rows["data"], self.job.spread_depth()
        engine = place.preprocessing.engine_on(
            place.engine, rows, depth is not None and depth.compares_channels
        )
        comparison = self.comparison.suited_to(engine, self._raw)
        with self.blaming():
            outcomes = comparison.run(engine, self._raw, place.curves["data"])
        groups = range(min(len(self.design.names), _DRAWN_GROUPS))
        return _Tested(
            comparison, outcomes, np.array([self._centre(place.runtime, rows, group) for group in groups])
        )

    def _centre(self, runtime: Runtime, rows: Rows, group: int) -> Floats:
        """The deepest curve of a group by MBD, and the envelope of its deeper half."""
        positions = np.flatnonzero(self.design.curve_labels == group)
        positions = positions[runtime.space.draw("group centre", len(positions), _CURVES_FOR_CENTRE)]
        if len(positions) == 1:
            # One curve has no depth, and is its own median and region.
            return fetched(BlockEngine(runtime), "group-centre", rows.take(positions)).repeat(3, axis=0)
        sample = BlockSample(runtime, rows.take(positions))
        median = central_region(sample, Mbd(), count=1)[0]
        return np.vstack([median, central_region(sample, Mbd(), count=divide_up(len(positions), 2))])

    def output(self, place: Workplace, computed: _Tested) -> Output:
        findings = computed.comparison.findings(computed.outcomes, place.preprocessing.plot_grid)
        output = Output()
        tables = findings.tables()
        output.tables |= {f"{name}.csv": columns for name, columns in tables.items()}
        output.coordinates["test"] = (("test",), tables["tests"]["test"])
        for name in ("statistic", "p_value", "adjusted_p_value"):
            output.arrays[name] = (("test",), tables["tests"][name])
        self._add_envelope(output, findings)
        output.preview |= differ_preview(findings, computed.centres, self.data, place.rows["data"])
        return output

    def _add_envelope(self, output: Output, findings: Findings) -> None:
        if findings.means is None:
            return
        output.coordinates["part"] = (("part",), texts(findings.means.part_names))
        output.coordinates["grid"] = (("point",), self.space.grid)
        dimensions: tuple[str, ...] = ("part", "point")
        if self.space.channels > 1:
            output.coordinates["channel"] = (("channel",), texts(findings.channels))
            dimensions += ("channel",)
        for name in ("observed", "lower", "upper"):
            output.arrays[name] = (
                dimensions,
                self.space.by_channel(getattr(findings.means.envelope, name).T),
            )
