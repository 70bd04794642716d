"""A depth run's results as a table, arrays and a preview."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.inventory import Inventory
from fdepth_dask.engine.rows import Rows
from fdepth_dask.kinds.depth import OUTSIDE_BAND
from fdepth_dask.kinds.depth.groups import ScoredGroup, in_input_order
from fdepth_dask.kinds.depth.outlier_preview import OutlierPreview
from fdepth_dask.kinds.depth.preview import DepthPreview
from fdepth_dask.kinds.depth.settings import DepthJob
from fdepth_dask.methods.context.circumstances import Dates
from fdepth_dask.methods.outliers.events import events
from fdepth_dask.methods.outliers.found import Outliers, outlier_columns
from fdepth_dask.methods.preprocessing import Preprocessing
from fdepth_dask.numerics.arrays import Bools, Floats
from fdepth_dask.runs.output import NamedArray, Output, along, texts

# The dimensions that each kind of central curve has between its group and its points.
_DIMENSIONS = {
    "median": ("depth",),
    "trimmed_mean": ("depth",),
    "region": ("depth", "share", "bound"),
    "spatial_median": (),
    "spatial_quantile": ("level",),
    "band": ("band_level", "bound"),
    "envelope": ("bound",),
    "fences": ("bound",),
}


@dataclass(frozen=True, eq=False)
class DepthOutput:
    """The groups' results, joined. `rows` are the curves of `data`, and `levels` those of the quantiles."""

    job: DepthJob
    preprocessing: Preprocessing
    data: Inventory
    rows: Rows
    groups: list[ScoredGroup]
    levels: list[float]

    def output(self) -> Output:
        """All that the run writes, but for its detector."""
        names = self.data.naming_columns()
        values = dict(zip(self.job.columns(), self._depths, strict=True)) | self._outlier_columns
        if self._outside_bands is not None:
            for level, outside in zip(self.job.bands or (), self._outside_bands, strict=True):
                values[f"{OUTSIDE_BAND}{level:g}"] = outside
        statistics = {f"outlier_{name}": column for name, column in self._statistics.items()}
        return Output(
            coordinates=along("curve", names) | self._coordinates(),
            arrays=along("curve", values | statistics) | self._group_arrays(),
            tables={"depths.csv": names | values},
            preview=self._preview(),
        )

    @cached_property
    def _depths(self) -> Floats:
        return in_input_order(self.groups, [group.depths for group in self.groups])

    @cached_property
    def _outside_bands(self) -> Bools | None:
        parts = [group.bands.outside for group in self.groups if group.bands is not None]
        return in_input_order(self.groups, parts) if parts else None

    @cached_property
    def _found(self) -> list[Outliers]:
        return [group.outliers for group in self.groups if group.outliers is not None]

    @cached_property
    def _dates(self) -> Dates | None:
        return Dates.of(self.data.ids)

    @cached_property
    def _outlier_columns(self) -> dict[str, NDArray[Any]]:
        columns = self._joined([outlier_columns(found) for found in self._found])
        if len(self._found) > 1 and self._dates is not None:
            # An event may run from one class into another.
            columns["outlier_event"] = events(self._dates, columns["outlier"])
        return columns

    @cached_property
    def _statistics(self) -> dict[str, Floats]:
        return self._joined([found.statistics for found in self._found])

    def _joined(self, parts: list[dict[str, NDArray[Any]]]) -> dict[str, NDArray[Any]]:
        """The columns that every group has, for all curves."""
        if not parts:
            return {}
        shared = [name for name in parts[0] if all(name in part for part in parts)]
        return {name: in_input_order(self.groups, [part[name] for part in parts]) for name in shared}

    @cached_property
    def _central_curves(self) -> dict[str, Floats]:
        names = self.groups[0].central_curves
        stacked = {name: np.array([group.central_curves[name] for group in self.groups]) for name in names}
        if self._found and self._found[0].envelope is not None:
            stacked["envelope"] = np.array([found.envelope for found in self._found])
            stacked["fences"] = np.array([found.fences for found in self._found])
        return stacked

    def _group_arrays(self) -> dict[str, NamedArray]:
        depths = list(self.job.columns().values())
        bandwidths = [group.sample.sigmas(depths) for group in self.groups]
        arrays: dict[str, NamedArray] = {"bandwidth": (("group", "depth"), np.array(bandwidths, dtype=float))}
        space = self.groups[0].sample.runtime.space
        of_a_curve = ("point", "channel") if space.channels > 1 else ("point",)
        for name, curves in self._central_curves.items():
            arrays[name] = (("group", *_DIMENSIONS[name], *of_a_curve), space.by_channel(curves))
        for name in ("cutoff", "by_chance"):
            numbers = [getattr(found, name) for found in self._found]
            if numbers and None not in numbers:
                arrays[name] = (("group",), np.array(numbers))
        return arrays

    def _coordinates(self) -> dict[str, NamedArray]:
        named = {"group": texts(group.name for group in self.groups), "depth": texts(self.job.columns())}
        if len(self.preprocessing.channels) > 1:
            named["channel"] = texts(self.preprocessing.channels)
        if self.job.regions:
            named["share"] = np.array(self.job.regions)
        if self.job.quantiles is not None:
            named["level"] = np.array(self.levels)
        if self.job.bands:
            named["band_level"] = np.array(self.job.bands)
        grid: dict[str, NamedArray] = {"grid": (("point",), self.preprocessing.view_map.grid)}
        return grid | {name: ((name,), values) for name, values in named.items()}

    def _preview(self) -> dict[str, Any]:
        scores = self._outlier_columns.get("outlier_score")
        plot_grid = self.preprocessing.plot_grid
        general = DepthPreview(self.job, self.data, self.rows, plot_grid, self.groups, self._depths, scores)
        preview = general.overview(self._central_curves) | {"levels": self.levels}
        if self._outside_bands is not None:
            preview |= general.bands(self._outside_bands)
        if not self._found:
            return preview | general.listing(-self._depths[0], {})
        columns = self._outlier_columns
        return preview | OutlierPreview(general, columns, self._statistics, self._dates).entries()
