"""`kind: depth`"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fdepth_dask.blockwise.outliers import find_outliers
from fdepth_dask.blockwise.sample import BlockSample
from fdepth_dask.core.arrays import Bools, Floats, Ints
from fdepth_dask.core.bandwidth import NoBandwidthError
from fdepth_dask.core.depths.families import Depth
from fdepth_dask.core.outliers.found import Outliers
from fdepth_dask.errors import suggest
from fdepth_dask.job.kinds import DepthJob
from fdepth_dask.job.loading import LoadedJob
from fdepth_dask.run.kinds.base import Kind, Workplace
from fdepth_dask.run.output import Output, texts
from fdepth_dask.run.previews import SHOWN_CLASSES, SHOWN_CURVES, curves_at, spread, thinned

_NAMED_CURVES = 5
_LISTED_OUTLIERS = 40


@dataclass(frozen=True, eq=False)
class _Group:
    """The curves of data that share a sample: all of them, or one class."""

    positions: Ints
    sample: BlockSample
    depths: Floats
    # Only where the curves are their own sample.
    trimmed_means: Floats | None
    outliers: Outliers | None


class Depths(Kind):
    job: DepthJob

    def __init__(self, loaded: LoadedJob) -> None:
        super().__init__(loaded)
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

    def output_bytes(self) -> int:
        return len(self.inputs["data"]) * (24 + 28 * len(self.columns))

    def _positions(self, role: str, group: str) -> Ints:
        inventory = self.inputs[role]
        if not self.job.by_class:
            return np.arange(len(inventory))
        return np.flatnonzero(inventory.codes == inventory.classes.index(group))

    def compute(self, place: Workplace) -> list[_Group]:
        groups = []
        for name in self.groups:
            try:
                groups.append(self._compute_group(place, name))
            except NoBandwidthError as error:
                raise self.blame("depths")(
                    [], f"class '{name}': {error}" if self.job.by_class else str(error)
                ) from None
        return groups

    def _compute_group(self, place: Workplace, name: str) -> _Group:
        rows = {
            role: whole.take(self._positions(role, name)) if self.job.by_class else whole
            for role, whole in place.rows.items()
        }
        sample = BlockSample(place.context, rows.get("reference", rows["data"]))
        queries = rows["data"] if "reference" in rows else None
        depths: list[Depth] = list(self.columns.values())
        values = sample.member_depths(depths) if queries is None else sample.depths(depths, queries)
        means = sample.trimmed_means(depths, self.job.alpha) if queries is None else None
        outliers = None
        if self.job.outliers is not None and (depth := self.job.outlier_depth()) is not None:
            outliers = find_outliers(sample, self.job.outliers.rule(), depth, queries, [""])
        return _Group(self._positions("data", name), sample, values, means, outliers)

    def output(self, place: Workplace, computed: list[_Group]) -> Output:
        data = self.inputs["data"]
        depths, flagged = np.empty((len(self.columns), len(data))), np.zeros(len(data), dtype=np.bool_)
        for group in computed:
            depths[:, group.positions] = group.depths
            if group.outliers is not None:
                flagged[group.positions] = group.outliers.flagged
        names = data.naming_columns()
        values: dict[str, Any] = dict(zip(self.columns, depths, strict=True))
        values |= {"outlier": flagged} if self.job.outliers else {}
        output = Output(tables={"depths.csv": names | values})
        output.coordinates = {name: (("curve",), column) for name, column in names.items()} | {
            "grid": (("point",), self.space.grid),
            "group": (("group",), texts(self.groups)),
            "depth": (("depth",), texts(self.columns)),
        }
        output.arrays = {name: (("curve",), column) for name, column in values.items()} | self._group_arrays(
            computed
        )
        output.preview = self._preview(place, computed, depths) | self._outlier_preview(
            place, computed, flagged
        )
        return output

    def _group_arrays(self, groups: list[_Group]) -> dict[str, Any]:
        depths = list(self.columns.values())
        sigmas = [group.sample.sigmas(depths) for group in groups]
        arrays: dict[str, Any] = {"bandwidth": (("group", "depth"), np.array(sigmas, dtype=np.float64))}
        if self.job.reference is None:
            arrays["median"] = (
                ("group", "depth", "point"),
                np.array([group.sample.medians(depths) for group in groups]),
            )
            arrays["trimmed_mean"] = (
                ("group", "depth", "point"),
                np.array([group.trimmed_means for group in groups]),
            )
        for name, dimensions in (
            ("envelope", ("bound", "point")),
            ("fences", ("bound", "point")),
            ("cutoff", ()),
        ):
            if (found := [getattr(group.outliers, name, None) for group in groups])[0] is not None:
                arrays[name] = (("group", *dimensions), np.array(found))
        return arrays

    def _preview(self, place: Workplace, groups: list[_Group], depths: Floats) -> dict[str, Any]:
        ids, order = self.inputs["data"].ids, [np.argsort(-row, kind="stable") for row in depths]
        # Evenly spaced in the order of the first depth, from each group's deepest curve to its least deep.
        ranked = [
            group.positions[np.argsort(-group.depths[0], kind="stable")] for group in groups[:SHOWN_CLASSES]
        ]
        shown = [own[spread(len(own), max(30, SHOWN_CURVES // len(ranked)))] for own in ranked]
        positions = np.concatenate(shown)
        histograms = [np.histogram(row, 30, (row.min() - 1e-9, row.max() + 1e-9)) for row in depths]
        return {
            "grid": thinned(self.space.grid),
            "groups": self.groups,
            "depth_names": list(self.columns),
            "quantiles": np.quantile(depths, [0, 0.25, 0.5, 0.75, 1], axis=1).T,
            "deepest": [ids[row[:_NAMED_CURVES]].tolist() for row in order],
            "least_deep": [ids[row[::-1][:_NAMED_CURVES]].tolist() for row in order],
            "histogram_counts": [counts for counts, _ in histograms],
            "histogram_edges": [edges for _, edges in histograms],
            "curves": curves_at(place.rows["data"], positions),
            "curve_ids": ids[positions],
            "curve_depths": depths[0, positions],
            "curve_groups": np.repeat(np.arange(len(shown)), [len(own) for own in shown]),
        }

    def _outlier_preview(self, place: Workplace, groups: list[_Group], flagged: Bools) -> dict[str, Any]:
        if self.job.outliers is None:
            return {}
        group_of = np.empty(len(flagged), dtype=np.int64)
        for index, group in enumerate(groups):
            group_of[group.positions] = index
        listed = np.flatnonzero(flagged)[:_LISTED_OUTLIERS]
        preview = {
            "outlier_count": flagged.sum(),
            "outlier_ids": self.inputs["data"].ids[listed],
            "outlier_groups": group_of[listed],
            "outlier_curves": curves_at(place.rows["data"], listed),
        }
        found = [group.outliers for group in groups[:SHOWN_CLASSES] if group.outliers is not None]
        if found[0].cutoff is not None:
            return preview | {"cutoffs": [outliers.cutoff for outliers in found]}
        return preview | {
            name: [thinned(getattr(outliers, name)) for outliers in found] for name in ("envelope", "fences")
        }
