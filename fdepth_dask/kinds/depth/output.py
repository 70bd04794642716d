"""A depth run's results as a table, arrays and a preview."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.inventory import Inventory
from fdepth_dask.kinds.depth import OUTSIDE_BAND
from fdepth_dask.kinds.depth.groups import ScoredGroup, in_input_order
from fdepth_dask.kinds.depth.preview import DepthPreview
from fdepth_dask.kinds.depth.settings import DepthJob
from fdepth_dask.kinds.depth.variation import Variation
from fdepth_dask.numerics.arrays import Bools, Floats
from fdepth_dask.runs.computation import Workplace
from fdepth_dask.runs.output import NamedArray, Output, along, texts

# The dimensions that each kind of central curve has between its group and its points.
_DIMENSIONS = {
    "median": ("depth",),
    "trimmed_mean": ("depth",),
    "region": ("depth", "share", "bound"),
    "spatial_median": (),
    "spatial_quantile": ("level",),
    "band": ("band_level", "bound"),
    "mode_centre": (),
    "mode_curve": ("mode",),
    "envelope": ("bound",),
    "fences": ("bound",),
}


@dataclass(frozen=True, eq=False)
class DepthOutput:
    """The groups' results, joined. `levels` are those of the quantiles."""

    job: DepthJob
    place: Workplace
    data: Inventory
    groups: list[ScoredGroup]
    levels: list[float]

    def output(self) -> Output:
        """All that the run writes."""
        names = self.data.naming_columns()
        values = dict(zip(self.job.columns(), self._depths, strict=True)) | self._columns
        variation = Variation(self.groups)
        values |= variation.columns()
        if self._outside_bands is not None:
            for level, outside in zip(self.job.bands or (), self._outside_bands, strict=True):
                values[f"{OUTSIDE_BAND}{level:g}"] = outside
        return Output(
            coordinates=along("curve", names) | self._coordinates(),
            arrays=along("curve", values) | self._arrays() | variation.arrays(),
            tables={"depths.csv": names | values},
            preview=self._preview() | variation.preview(),
        )

    @cached_property
    def _depths(self) -> Floats:
        return in_input_order(self.groups, [group.depths for group in self.groups])

    @cached_property
    def _outside_bands(self) -> Bools | None:
        parts = [group.bands.outside for group in self.groups if group.bands is not None]
        return in_input_order(self.groups, parts) if parts else None

    @cached_property
    def _columns(self) -> dict[str, NDArray[Any]]:
        """Those that follow the depths."""
        return {}

    def _central_curves(self) -> dict[str, Floats]:
        names = self.groups[0].central_curves
        return {name: np.array([group.central_curves[name] for group in self.groups]) for name in names}

    def _arrays(self) -> dict[str, NamedArray]:
        depths = list(self.job.columns().values())
        bandwidths = [group.sample.sigmas(depths) for group in self.groups]
        arrays: dict[str, NamedArray] = {"bandwidth": (("group", "depth"), np.array(bandwidths, dtype=float))}
        space = self.groups[0].sample.runtime.space
        of_a_curve = ("point", "channel") if space.channels > 1 else ("point",)
        for name, curves in self._central_curves().items():
            arrays[name] = (("group", *_DIMENSIONS[name], *of_a_curve), space.by_channel(curves))
        return arrays

    def _coordinates(self) -> dict[str, NamedArray]:
        named = {"group": texts(group.name for group in self.groups), "depth": texts(self.job.columns())}
        if len(self.place.preprocessing.channels) > 1:
            named["channel"] = texts(self.place.preprocessing.channels)
        if self.job.regions:
            named["share"] = np.array(self.job.regions)
        if self.job.quantiles is not None:
            named["level"] = np.array(self.levels)
        if self.job.bands:
            named["band_level"] = np.array(self.job.bands)
        if self.job.modes:
            named["mode"] = np.arange(1, self.job.modes.count + 1)
        grid: dict[str, NamedArray] = {"grid": (("point",), self.place.preprocessing.view_map.grid)}
        return grid | {name: ((name,), values) for name, values in named.items()}

    def _preview(self) -> dict[str, Any]:
        scores = self._columns.get("outlier_score")
        plot_grid = self.place.preprocessing.plot_grid
        general = DepthPreview(
            self.job, self.data, self.place.rows["data"], plot_grid, self.groups, self._depths, scores
        )
        preview = general.overview(self._central_curves()) | {"levels": self.levels}
        if self._outside_bands is not None:
            preview |= general.bands(self._outside_bands)
        return preview | self._listing(general)

    def _listing(self, general: DepthPreview) -> dict[str, Any]:
        return general.listing(-self._depths[0], {})
