"""The work of a job that finds outliers."""

import numpy as np

from fdepth_dask.errors import ROUTINE, InputError, notify
from fdepth_dask.jobs.loading import LoadedJob
from fdepth_dask.kinds.depth.bands import GroupBands
from fdepth_dask.kinds.depth.computation import Depths
from fdepth_dask.kinds.depth.groups import ScoredGroup
from fdepth_dask.kinds.outliers.output import OutlierOutput
from fdepth_dask.kinds.outliers.settings import DepthJobWithOutliers
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.fitted import Fitted
from fdepth_dask.methods.fleets.detector import FittedFleet, asks_for_peers, check_peers
from fdepth_dask.methods.outliers.detector import FittedDetector
from fdepth_dask.methods.saved_models import plain
from fdepth_dask.reports.fleets import fleet_preview
from fdepth_dask.runs.collections import Collections
from fdepth_dask.runs.computation import Computation, Workplace, curve_set, planned_rows
from fdepth_dask.runs.output import Output

# What the rule adds to the results for each curve.
_OUTLIER_BYTES = 64
# `predict` holds a detector's curves in memory, so none is saved that would need more of them than this.
_DETECTOR_BYTES = 2**29


def depths_or_outliers(loaded: LoadedJob, collections: Collections) -> Computation:
    """The computation of a depth job, which may ask for outliers."""
    return (OutlierSearch if getattr(loaded.job, "outliers", None) else Depths)(loaded, collections)


class OutlierSearch(Depths):
    """The depths, and in the same samples the outliers."""

    job: DepthJobWithOutliers
    own_names = ("outlier_detail", "outlier_event", "by_chance")

    def __init__(self, loaded: LoadedJob, collections: Collections) -> None:
        super().__init__(loaded, collections)
        self.detection = self.job.detection()
        with self.blaming("outliers"):
            self.detection.rule.check_space(self.space)
        members = curve_set(self.sample, planned_rows(self.sample))
        self.is_fleet = asks_for_peers(self.detection, members)
        if self.is_fleet:
            if self.job.by_class or self.job.bands:
                raise self.blame("outliers")(
                    ["context"], "peers takes neither `by_class` nor `bands`. Use calendar."
                )
            with self.blaming("outliers"):
                check_peers(self.detection, members)
        # What a saved detector would hold, if it needs the whole sample.
        self.held_bytes = 8 * len(self.sample) * len(self.space.shares) * self.detection.needs_all_curves

    def output_bytes(self) -> int:
        detector = self.held_bytes if self.held_bytes <= _DETECTOR_BYTES else 0
        return super().output_bytes() + _OUTLIER_BYTES * len(self.inputs["data"]) + detector

    def _compares_channels(self) -> bool:
        return super()._compares_channels() or self.detection.balances_channels

    def _judge(self, place: Workplace, group: ScoredGroup, members: CurveSet, data: CurveSet) -> None:
        has_reference = group.queries is not None
        if self.is_fleet:
            with self.blaming("outliers"):
                group.detector = FittedFleet.fit(place.preprocessing, place.engine, members, self.detection)
                group.fleet = group.detector.findings(data, are_members=not has_reference)
            group.outliers = None if group.fleet is None else group.fleet.outliers
            return
        with self.blaming("outliers"):
            data.circumstances(self.detection.context)  # a fault in them shows before the sample is learnt
            detector = FittedDetector.fit(
                place.preprocessing, group.sample, members, self.detection, is_reference=has_reference
            )
            group.detector = detector
            group.outliers = detector.judge(data) if has_reference else detector.judge_members(data)
        if detector.comparison is None:
            super()._judge(place, group, members, data)
        elif self.job.bands:
            with self.blaming():
                group.bands = GroupBands.in_context(detector, self.job.bands, members, data)

    def output(self, place: Workplace, computed: list[ScoredGroup]) -> Output:
        output = OutlierOutput(self.job, place, self.inputs["data"], computed, self.levels).output()
        detector = computed[0].detector
        assert detector is not None
        fleet = computed[0].fleet
        if fleet is not None:
            output.tables |= {"meters.csv": fleet.meters, "shared_days.csv": fleet.shared_days}
            dates = fleet.roster.dates(np.arange(len(fleet.roster.days)))
            output.preview |= fleet_preview(
                fleet.meters, fleet.shared_days, dates, fleet.is_present, fleet.flagged
            )
        obstacle = self._obstacle_to_saving(detector)
        if obstacle is None:
            output.add_model(detector)
        else:
            notify(f"No detector was saved: {obstacle}", severity=ROUTINE)
        return output

    def _obstacle_to_saving(self, detector: Fitted) -> str | None:
        if self.job.by_class:
            return "`by_class` has one for each class. Name the classes' column in `context` instead."
        if self.held_bytes > _DETECTOR_BYTES:
            return "it would hold all of the curves. Give a smaller `reference`."
        try:
            plain(detector.settings())
        except InputError as error:  # a user's depth may have any object as a parameter
            return str(error)
        return None
