"""A depth run's results as a table, arrays and a preview."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.inventory import Inventory
from fdepth_dask.engine.reading import Reading
from fdepth_dask.engine.rows import Rows, read_rows
from fdepth_dask.kinds.depth.settings import DepthJob
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.outliers.found import Outliers, outlier_columns
from fdepth_dask.numerics.arrays import Floats, Ints, spread
from fdepth_dask.numerics.ranking import greatest
from fdepth_dask.reports.class_previews import SHOWN_CLASSES
from fdepth_dask.reports.evidence import REGION_CURVES, evidence
from fdepth_dask.runs.output import NamedArray, Output, texts

_NAMED_CURVES, _LISTED_CURVES, _SCATTERED = 5, 1000, 800
_LISTED_OUTLIERS, _LISTED_DEPTHS, _EXPLAINED = 300, 8, 8
# The dimensions that each kind of central curve has between its group and its points.
_DIMENSIONS = {
    "median": ("depth",),
    "trimmed_mean": ("depth",),
    "region": ("depth", "share", "bound"),
    "spatial_median": (),
    "spatial_quantile": ("level",),
    "envelope": ("bound",),
    "fences": ("bound",),
}


@dataclass(eq=False)
class ScoredGroup:
    """The curves of data that share a sample: all of them, or one class."""

    positions: Ints
    sample: BlockSample
    depths: Floats
    curves: dict[str, Floats] = field(default_factory=dict)
    outliers: Outliers | None = None


@dataclass(frozen=True, eq=False)
class DepthOutput:
    job: DepthJob
    reading: Reading
    data: Inventory
    rows: Rows
    group_names: list[str]
    depth_names: list[str]
    groups: list[ScoredGroup]
    levels: list[float]

    def _in_input_order(self, parts: list[NDArray[Any]]) -> NDArray[Any]:
        """From an array for each group, whose last axis is its curves."""
        if len(parts) == 1:
            return parts[0]
        whole = np.empty((*parts[0].shape[:-1], len(self.data)), dtype=parts[0].dtype)
        for group, part in zip(self.groups, parts, strict=True):
            whole[..., group.positions] = part
        return whole

    @cached_property
    def depths(self) -> Floats:
        return self._in_input_order([group.depths for group in self.groups])

    @cached_property
    def found(self) -> list[Outliers]:
        return [group.outliers for group in self.groups if group.outliers is not None]

    @cached_property
    def flags(self) -> dict[str, NDArray[Any]]:
        """The outlier rule's columns."""
        parts = [outlier_columns(own) for own in self.found]
        return {name: self._in_input_order([part[name] for part in parts]) for name in next(iter(parts), ())}

    @cached_property
    def statistics(self) -> dict[str, Floats]:
        names = self.found[0].statistics if self.found else {}
        return {
            f"outlier_{name}": self._in_input_order([own.statistics[name] for own in self.found])
            for name in names
        }

    @cached_property
    def central_curves(self) -> dict[str, Floats]:
        stacked = {
            name: np.array([group.curves[name] for group in self.groups]) for name in self.groups[0].curves
        }
        boxplot = ("envelope", "fences") if self.found and self.found[0].envelope is not None else ()
        return stacked | {name: np.array([getattr(own, name) for own in self.found]) for name in boxplot}

    def output(self) -> Output:
        names, values = (
            self.data.naming_columns(),
            dict(zip(self.depth_names, self.depths, strict=True)) | self.flags,
        )
        output = Output(tables={"depths.csv": names | values})
        output.coordinates = {
            name: (("curve",), column) for name, column in names.items()
        } | self._coordinates()
        output.arrays = {name: (("curve",), column) for name, column in (values | self.statistics).items()}
        sigmas = [group.sample.sigmas(list(self.job.columns().values())) for group in self.groups]
        output.arrays["bandwidth"] = (("group", "depth"), np.array(sigmas, dtype=np.float64))
        space = self.groups[0].sample.context.space
        for name, curves in self.central_curves.items():
            dimensions = ("group", *_DIMENSIONS[name], "point", *["channel"] * (space.channels > 1))
            output.arrays[name] = (dimensions, space.by_channel(curves))
        if self.found and self.found[0].cutoff is not None:
            output.arrays["cutoff"] = (("group",), np.array([own.cutoff for own in self.found]))
        output.preview = self._preview() | (self._outlier_preview() if self.found else {})
        return output

    def _coordinates(self) -> dict[str, NamedArray]:
        named = {"group": texts(self.group_names), "depth": texts(self.depth_names)}
        named |= {"channel": texts(self.reading.channels)} if len(self.reading.channels) > 1 else {}
        named |= {"share": np.array(self.job.regions)} if self.job.regions else {}
        named |= {"level": np.array(self.levels)} if self.job.quantiles is not None else {}
        return {"grid": (("point",), self.reading.view_map.grid)} | {
            name: ((name,), own) for name, own in named.items()
        }

    def _preview(self) -> dict[str, Any]:
        ids, depths, plot_grid = self.data.ids, self.depths, self.reading.plot_grid
        groups = self.groups[:SHOWN_CLASSES]
        # Evenly spaced in the order of the first depth, from each group's deepest curve to its least deep.
        ranked = [group.positions[np.argsort(-group.depths[0], kind="stable")] for group in groups]
        shown = [own[spread(len(own), max(8, plot_grid.fitting() // len(groups)))] for own in ranked]
        positions, listed = np.concatenate(shown), greatest(-depths[0], _LISTED_CURVES)
        histograms = [np.histogram(row, 30, (row.min() - 1e-9, row.max() + 1e-9)) for row in depths]
        central = {
            name: plot_grid.thinned(curves[:SHOWN_CLASSES]) for name, curves in self.central_curves.items()
        }
        return (
            plot_grid.stored()
            | central
            | {
                "groups": self.group_names,
                "depth_names": self.depth_names,
                "levels": self.levels,
                "quantiles": [np.quantile(row, [0, 0.25, 0.5, 0.75, 1]) for row in depths],
                "deepest": [ids[greatest(row, _NAMED_CURVES)].tolist() for row in depths],
                "least_deep": [ids[::-1][greatest(-row[::-1], _NAMED_CURVES)].tolist() for row in depths],
                "histogram_counts": [counts for counts, _ in histograms],
                "histogram_edges": [edges for _, edges in histograms],
                "curves": plot_grid.thinned(read_rows(self.rows, positions)),
                "curve_ids": ids[positions],
                "curve_depths": depths[0, positions],
                "curve_groups": np.repeat(np.arange(len(shown)), [len(own) for own in shown]),
                "listed_ids": ids[listed],
                "listed_labels": self.data.names(self.data.codes[listed]),
                "listed_depths": depths[:_LISTED_DEPTHS, listed],
            }
        )

    def _outlier_preview(self) -> dict[str, Any]:
        flagged, scores, plot_grid = (
            self.flags["outlier"],
            self.flags["outlier_score"],
            self.reading.plot_grid,
        )
        group_of = self._in_input_order(
            [np.full(len(group.positions), index) for index, group in enumerate(self.groups)]
        )
        listed = np.flatnonzero(flagged)[greatest(scores[flagged], _LISTED_OUTLIERS)]
        preview = {f"listed_{name}": column[listed] for name, column in self.flags.items()} | {
            "outlier_count": flagged.sum(),
            "outlier_ids": self.data.ids[listed],
            "outlier_groups": group_of[listed],
            "outlier_labels": self.data.names(self.data.codes[listed]),
            "outlier_curves": plot_grid.thinned(read_rows(self.rows, listed[: plot_grid.fitting(0.2)])),
        }
        if self.found[0].cutoff is not None:
            preview["cutoffs"] = [own.cutoff for own in self.found[:SHOWN_CLASSES]]
        if self.statistics:
            dots = np.union1d(spread(len(flagged), _SCATTERED), listed)
            preview |= {
                f"dot_{name}": column[dots]
                for name, column in (self.statistics | {"flagged": flagged, "ids": self.data.ids}).items()
            }
        samples: dict[int, Floats] = {}
        for rank, position in enumerate(listed[:_EXPLAINED]):
            group = self.groups[index := int(group_of[position])]
            if index not in samples:
                samples[index] = read_rows(group.sample.members, spread(len(group.sample), REGION_CURVES))
            curve, own = (
                read_rows(self.rows, position[None])[0],
                int(np.searchsorted(group.positions, position)),
            )
            for side, (paper, lines) in enumerate(
                evidence(self.found[index], own, curve, samples[index], plot_grid, self.job.quadrature)
            ):
                preview |= paper.stored(f"why{rank}_{side}_") | {f"why{rank}_{side}_lines": lines}
        return preview
