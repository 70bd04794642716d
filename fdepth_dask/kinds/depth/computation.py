"""The computation of a depth job."""

from typing import ClassVar

import numpy as np

from fdepth_dask.curves.period_ids import with_meters_and_dates
from fdepth_dask.errors import suggest
from fdepth_dask.jobs.loading import LoadedJob
from fdepth_dask.jobs.views import view_of
from fdepth_dask.kinds.depth import OUTSIDE_BAND
from fdepth_dask.kinds.depth.bands import GroupBands
from fdepth_dask.kinds.depth.groups import ScoredGroup
from fdepth_dask.kinds.depth.output import DepthOutput
from fdepth_dask.kinds.depth.settings import DepthJob
from fdepth_dask.kinds.depth.variation import MODE_COLUMN, MODE_NAMES, timing_share
from fdepth_dask.methods.bands.prediction import require_band_size
from fdepth_dask.methods.centres.modes import modes_of, require_modes
from fdepth_dask.methods.centres.quantiles import main_direction, spatial_quantiles
from fdepth_dask.methods.centres.regions import central_region
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.depths.bandwidth import NoBandwidthError
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.depths.families import Depth
from fdepth_dask.methods.gaps.sample import AveragingSample
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.numerics.ranking import share_count
from fdepth_dask.runs.collections import Collections
from fdepth_dask.runs.computation import Computation, Workplace
from fdepth_dask.runs.output import Output

# Of the results: for a curve's id and label, and for each of its numbers.
_NAME_BYTES = 24
_NUMBER_BYTES = 28


class Depths(Computation):
    """Each curve's depths, and on request central curves and prediction bands."""

    job: DepthJob
    # Of arrays and columns that every run of the kind has.
    own_names: ClassVar[tuple[str, ...]] = ()

    def __init__(self, loaded: LoadedJob, collections: Collections) -> None:
        super().__init__(loaded, collections)
        self.columns = self.job.columns()
        self.sample_role = "reference" if self.job.reference else "data"
        self.groups = list(self.inputs["data"].classes) if self.job.by_class else ["all"]
        signed_levels = {sign * level for level in self.job.quantiles or () for sign in (1, -1)}
        self.levels = sorted({0.0} | signed_levels)
        if self.job.by_class:
            self._check_classes()
        for name in self.groups:
            self._check_sample_size(name)
        self._check_names()

    def _check_classes(self) -> None:
        for role in self.inputs:
            self.require_labels(role, fewest_classes=1)
        known = self.sample.classes
        for name in self.groups:
            if name not in known:
                message = f"reference lacks the class '{name}' of data. {suggest(name, known)}"
                raise self.blame("reference")([], message)

    def _check_sample_size(self, group: str) -> None:
        positions = self._positions(self.sample_role, group)
        if len(positions) < 2:
            whose = f"class '{group}'" if self.job.by_class else self.sample.stream.name
            raise self.blame(self.sample_role)(
                [], f"{whose} has one curve, and a sample needs two. Add curves, or leave it out."
            )
        if self.job.bands:
            subjects = None if self.sample.groups is None else self.sample.groups[positions]
            with self.blaming():
                require_band_size(self.job.bands, len(positions), subjects, key="bands")
        if self.job.modes:
            with self.blaming():
                require_modes("modes", self.job.modes.count, (len(positions), len(self.space.weights)))

    def _check_names(self) -> None:
        """Refuse a depth's name that this run needs for a column or an array."""
        taken = set(self.own_names)
        if self.space.channels > 1:
            taken.add("channel")
        if self.job.regions:
            taken |= {"region", "share"}
        if self.job.quantiles is not None:
            taken |= {"level", "spatial_median", "spatial_quantile"}
        if self.job.bands:
            taken |= {"band", "band_level"}
        if self.job.modes:
            taken |= {*MODE_NAMES, *(f"{MODE_COLUMN}{number + 1}" for number in range(self.job.modes.count))}
        if view_of(self.job.view).last_step.takes_reach:
            taken.add("timing_share")
        for name in self.columns:
            if name.lower() in taken or name.startswith(OUTSIDE_BAND):
                message = f"the name '{name}' is taken in the results. Give another with `as`."
                raise self.blame("depths")([], message)

    def output_bytes(self) -> int:
        return len(self.inputs["data"]) * (_NAME_BYTES + _NUMBER_BYTES * len(self.columns))

    def _positions(self, role: str, group: str) -> Ints:
        inventory = self.inputs[role]
        if not self.job.by_class:
            return np.arange(len(inventory))
        return np.flatnonzero(inventory.codes == inventory.classes.index(group))

    def _of_group(self, role: str, curves: CurveSet, group: str) -> CurveSet:
        return curves.take(self._positions(role, group)) if self.job.by_class else curves

    def compute(self, place: Workplace) -> list[ScoredGroup]:
        groups = []
        for name in self.groups:
            try:
                groups.append(self._compute_group(place, name))
            except NoBandwidthError as error:
                message = f"class '{name}': {error}" if self.job.by_class else str(error)
                raise self.blame("depths")([], message) from None
        return groups

    def _compute_group(self, place: Workplace, name: str) -> ScoredGroup:
        depths = list[Depth](self.columns.values())
        curves = {role: self._of_group(role, whole, name) for role, whole in place.curves.items()}
        members = curves[self.sample_role]
        queries = curves["data"].rows if self.job.reference else None
        engine = place.preprocessing.engine_on(place.engine, members.rows, self._compares_channels())
        sample = AveragingSample(engine.runtime, members.rows)
        values = sample.member_depths(depths) if queries is None else sample.depths(depths, queries)
        group = ScoredGroup(name, self._positions("data", name), sample, queries, values)
        group.central_curves = self._central_curves(sample, depths, is_reference=queries is not None)
        if self.job.modes:
            group.modes = modes_of(sample, self.job.modes.count, self.job.modes.robust, queries)
            group.central_curves |= {"mode_centre": group.modes.centre, "mode_curve": group.modes.curves}
        group.timing_share = timing_share(engine, members.rows)
        self._judge(place, group, members, curves["data"])
        return group

    def _judge(self, place: Workplace, group: ScoredGroup, members: CurveSet, data: CurveSet) -> None:
        """Add any bands. They are pointwise, so their engine need not weigh the channels."""
        if self.job.bands:
            with self.blaming():
                group.bands = GroupBands.of_sample(place.engine, self.job.bands, members, data)
            group.central_curves["band"] = group.bands.bands.limits

    def _compares_channels(self) -> bool:
        """Whether any result depends on the channels' units."""
        depths = self.columns.values()
        uses_norm = self.job.quantiles is not None or self.job.modes is not None
        return uses_norm or any(depth.compares_channels for depth in depths)

    def _central_curves(
        self, sample: BlockSample, depths: list[Depth], is_reference: bool
    ) -> dict[str, Floats]:
        runner = sample.runtime.runner
        curves = {}
        # An index such as MEI has no central curves.
        one_if_central = np.array([[1 if depth.is_central else np.nan] for depth in depths])
        if not is_reference:
            medians = runner.call(sample.medians, depths)
            curves["median"] = runner.call(np.multiply, one_if_central, medians)
            curves["trimmed_mean"] = one_if_central * sample.trimmed_means(depths, self.job.alpha)
        if self.job.regions:
            sample.member_depths(depths)  # all in one pass, which the regions then share
            counts = [share_count(len(sample), share) for share in self.job.regions]
            regions = [[central_region(sample, depth, count) for count in counts] for depth in depths]
            curves["region"] = one_if_central[:, :, None, None] * regions
        if self.job.quantiles is not None:
            direction = main_direction(sample) if len(self.levels) > 1 else np.zeros(sample.members.shape[1])
            curves["spatial_quantile"] = spatial_quantiles(sample, np.outer(self.levels, direction))
            curves["spatial_median"] = curves["spatial_quantile"][self.levels.index(0)]
        return curves

    def full_output(self, place: Workplace, computed: list[ScoredGroup]) -> Output:
        output = super().full_output(place, computed)
        output.tables["depths.csv"] = with_meters_and_dates(output.tables["depths.csv"])
        return output

    def output(self, place: Workplace, computed: list[ScoredGroup]) -> Output:
        return DepthOutput(self.job, place, self.inputs["data"], computed, self.levels).output()
