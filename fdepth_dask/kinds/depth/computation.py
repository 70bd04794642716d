"""`kind: depth`"""

import numpy as np

from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.errors import suggest
from fdepth_dask.jobs.loading import LoadedJob
from fdepth_dask.kinds.depth.output import DepthOutput, ScoredGroup
from fdepth_dask.kinds.depth.settings import DepthJob
from fdepth_dask.methods.centres.quantiles import main_direction, spatial_quantiles
from fdepth_dask.methods.centres.regions import central_region
from fdepth_dask.methods.depths.bandwidth import NoBandwidthError
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.depths.families import Depth
from fdepth_dask.methods.outliers import find_outliers
from fdepth_dask.methods.outliers.multiview import MultiviewRule
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.numerics.ranking import share_count
from fdepth_dask.runs.collections import Collections
from fdepth_dask.runs.computation import Computation, Workplace
from fdepth_dask.runs.output import Output


class Depths(Computation):
    job: DepthJob

    def __init__(self, loaded: LoadedJob, collections: Collections) -> None:
        super().__init__(loaded, collections)
        self.columns = self.job.columns()
        data, role = self.inputs["data"], "reference" if self.job.reference else "data"
        sample = self.inputs[role]
        self.groups = list(data.classes) if self.job.by_class else ["all"]
        for key in self.inputs if self.job.by_class else ():
            self.require_labels(key, 1)
        for name in self.groups:
            if self.job.by_class and name not in sample.classes:
                raise self.blame(role)(
                    [], f"reference lacks the class '{name}' of data. {suggest(name, sample.classes)}"
                )
            if (sample.counts[sample.classes.index(name)] if self.job.by_class else len(sample)) < 2:
                whose = f"class '{name}'" if self.job.by_class else sample.stream.name
                raise self.blame(role)(
                    [], f"{whose} has one curve, and a sample needs two. Add curves, or leave it out."
                )

        if self.job.outliers is not None and isinstance(rule := self.job.outliers.rule(), MultiviewRule):
            with self.blaming("outliers"):
                rule.view_maps(self.space)
        # These names are taken only in the runs that have such arrays.
        arrays = {"channel": self.space.channels > 1, "region": self.job.regions, "share": self.job.regions}
        arrays |= dict.fromkeys(
            ("level", "spatial_median", "spatial_quantile"), self.job.quantiles is not None
        )
        if taken := [name for name in self.columns if arrays.get(name.lower())]:
            raise self.blame("depths")(
                [], f"the name '{taken[0]}' is taken in the results. Give another with `as`."
            )
        self.levels = sorted({0.0, *(sign * level for level in self.job.quantiles or () for sign in (1, -1))})

    def output_bytes(self) -> int:
        return len(self.inputs["data"]) * (24 + 28 * (len(self.columns) + 2 * bool(self.job.outliers)))

    def _positions(self, role: str, group: str) -> Ints:
        inventory = self.inputs[role]
        if not self.job.by_class:
            return np.arange(len(inventory))
        return np.flatnonzero(inventory.codes == inventory.classes.index(group))

    def compute(self, place: Workplace) -> list[ScoredGroup]:
        groups = []
        for name in self.groups:
            try:
                groups.append(self._compute_group(self.seen(place), name))
            except NoBandwidthError as error:
                raise self.blame("depths")(
                    [], f"class '{name}': {error}" if self.job.by_class else str(error)
                ) from None
        return groups

    def _compute_group(self, place: Workplace, name: str) -> ScoredGroup:
        job, depths, by = self.job, list[Depth](self.columns.values()), self.job.outlier_depth()
        rows = {
            role: whole.take(self._positions(role, name)) if job.by_class else whole
            for role, whole in place.rows.items()
        }
        members, queries = rows.get("reference", rows["data"]), rows["data"] if "reference" in rows else None
        if job.quantiles is not None or any(depth.compares_channels for depth in (*depths, by) if depth):
            self.note_channels(place.context, members)
        sample = BlockSample(BlockEngine(place.context).balanced_on(members).context, members)
        group = ScoredGroup(
            self._positions("data", name),
            sample,
            sample.member_depths(depths) if queries is None else sample.depths(depths, queries),
        )
        # An index such as MEI has no central curves.
        known = np.array([1 if depth.is_central else np.nan for depth in depths])[:, None]
        if queries is None:
            group.curves["median"] = place.context.runner.call(
                np.multiply, known, place.context.runner.call(sample.medians, depths)
            )
            group.curves["trimmed_mean"] = known * sample.trimmed_means(depths, job.alpha)
        if job.regions:
            sample.member_depths(depths)
            counts = [share_count(len(sample), share) for share in job.regions]
            regions = [[central_region(sample, depth, count) for count in counts] for depth in depths]
            group.curves["region"] = known[:, :, None, None] * regions
        if job.quantiles is not None:
            group.curves["spatial_quantile"] = quantiles = self._quantiles(sample)
            group.curves["spatial_median"] = quantiles[len(quantiles) // 2]
        if job.outliers is not None and by is not None:
            group.outliers = find_outliers(sample, job.outliers.rule(), by, queries, self.reading.channels)
        return group

    def _quantiles(self, sample: BlockSample) -> Floats:
        direction = main_direction(sample) if len(self.levels) > 1 else np.zeros(sample.members.shape[1])
        return spatial_quantiles(sample, np.outer(self.levels, direction))

    def output(self, place: Workplace, computed: list[ScoredGroup]) -> Output:
        rows, names = self.seen(place).rows["data"], (self.groups, list(self.columns))
        return DepthOutput(
            self.job, self.reading, self.inputs["data"], rows, *names, computed, self.levels
        ).output()
