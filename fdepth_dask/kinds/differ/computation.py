"""The work of a differ job, and what it writes."""

from dataclasses import dataclass

import numpy as np

from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.sizing import Runtime
from fdepth_dask.errors import InputError
from fdepth_dask.jobs.loading import LoadedJob
from fdepth_dask.kinds.differ.preview import differ_preview
from fdepth_dask.kinds.differ.settings import DifferJob
from fdepth_dask.methods.centres.regions import central_region
from fdepth_dask.methods.context.rows import fetched
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.depths.pointwise import Mbd
from fdepth_dask.methods.gaps.sample import AveragingSample
from fdepth_dask.methods.group_tests.comparison import GroupComparison
from fdepth_dask.methods.group_tests.design import Design
from fdepth_dask.methods.group_tests.findings import Findings
from fdepth_dask.methods.group_tests.interface import Outcome
from fdepth_dask.methods.group_tests.permutations import arrangements_of
from fdepth_dask.numerics.arrays import Floats, divide_up
from fdepth_dask.runs.collections import Collections
from fdepth_dask.runs.computation import Computation, Workplace
from fdepth_dask.runs.output import Output, texts

# The report draws so many groups, each from at most so many seeded curves.
_DRAWN_GROUPS = 10
_CURVES_FOR_CENTRE = 2000
# A row of envelope.csv, in the file and in the store together.
_BYTES_A_ROW = 120


@dataclass(frozen=True, eq=False)
class _Tested:
    outcomes: list[Outcome]
    # For each group that is drawn: its median, and the lower and upper curve of its central region.
    centres: Floats


class Differ(Computation):
    """Compares the classes of `data`."""

    job: DifferJob

    def __init__(self, loaded: LoadedJob, collections: Collections) -> None:
        super().__init__(loaded, collections)
        self.require_labels("data", fewest_classes=1)
        self.data = self.inputs["data"]
        try:
            self.design = Design.of(self.data.classes, self.data.codes, self.data.groups)
        except InputError as error:
            raise self.blame("data")([], str(error)) from None
        with self.blaming():
            arrangements = arrangements_of(self.design, self.job.permutations, self.job.seed)
            tests = self.job.tests_named(self.job.tests)
            self.comparison = GroupComparison(self.design, arrangements, tests, self.job.alpha)

    def output_bytes(self) -> int:
        groups = len(self.design.names)
        parts = groups * (groups - 1) // 2 if self.job.statistic == "differences" else 3 * groups
        return _BYTES_A_ROW * parts * len(self.space.shares)

    def compute(self, place: Workplace) -> _Tested:
        rows, depth = place.rows["data"], self.job.spread_depth()
        engine = place.preprocessing.engine_on(
            place.engine, rows, depth is not None and depth.compares_channels
        )
        with self.blaming():
            outcomes = self.comparison.run(AveragingSample(engine.runtime, rows))
        groups = range(min(len(self.design.names), _DRAWN_GROUPS))
        return _Tested(outcomes, np.array([self._centre(place.runtime, rows, group) for group in groups]))

    def _centre(self, runtime: Runtime, rows: Rows, group: int) -> Floats:
        """The deepest curve of a group by MBD, and the envelope of its deeper half."""
        positions = np.flatnonzero(self.data.codes == group)
        positions = positions[runtime.space.draw("group centre", len(positions), _CURVES_FOR_CENTRE)]
        if len(positions) == 1:
            # One curve has no depth, and is its own median and region.
            return fetched(BlockEngine(runtime), "group-centre", rows.take(positions)).repeat(3, axis=0)
        sample = BlockSample(runtime, rows.take(positions))
        median = central_region(sample, Mbd(), count=1)[0]
        return np.vstack([median, central_region(sample, Mbd(), count=divide_up(len(positions), 2))])

    def output(self, place: Workplace, computed: _Tested) -> Output:
        findings = self.comparison.findings(computed.outcomes, place.preprocessing.plot_grid)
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
