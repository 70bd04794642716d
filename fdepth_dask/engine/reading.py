"""How curves of one form become rows of a space."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from fdepth_dask.curves.axes import Axes, axes_in_view
from fdepth_dask.curves.channels import ChannelWeights, weighted_space
from fdepth_dask.curves.collection import numbered
from fdepth_dask.curves.plot_grid import PlotGrid
from fdepth_dask.curves.space import Space
from fdepth_dask.curves.views import View, ViewMap
from fdepth_dask.engine.interface import Arrays
from fdepth_dask.engine.rows import ArrayRows, Rows, checked, viewed
from fdepth_dask.engine.zarr_rows import ZarrRows
from fdepth_dask.io.intake import Form, GivenCurves, is_zarr
from fdepth_dask.numerics.arrays import SMALLEST_SCALE, Floats, check_scale
from fdepth_dask.support.caching import cached_property
from fdepth_dask.support.parameters import require_count

GAP_MODEL = "gap_model"


@dataclass(frozen=True, eq=False)
class Reading:
    """A form with its grid, view and quadrature. A fitted model keeps it for the curves to come."""

    form: Form
    # In the order of the form's own points.
    grid: Floats
    view: View
    quadrature: str
    # What has been learnt of gaps, with which `methods.gaps` fills the curves to come.
    gap_model: Arrays | None = None

    @property
    def descending(self) -> bool:
        """Whether the curves come with their points from last to first."""
        return bool(self.grid[0] > self.grid[-1])

    @property
    def channels(self) -> Sequence[str]:
        """The channels' names or numbers. Curves without channels have one."""
        return self.form.channels or numbered(0, self.form.channel_count).tolist()

    @cached_property
    def view_map(self) -> ViewMap:
        """The view, as a function of rows on the increasing grid."""
        return ViewMap(self.view, np.sort(self.grid), self.quadrature)

    @property
    def layout(self) -> PlotGrid:
        """The increasing grid, the axes and the channels of the raw rows."""
        channels = tuple(self.channels) if len(self.channels) > 1 else None
        return PlotGrid(self.view_map.source, self.form.axes, channels)

    @property
    def plot_grid(self) -> PlotGrid:
        """The same of the rows in the view."""
        return PlotGrid(self.view_map.grid, axes_in_view(self.form.axes, self.view), self.layout.channels)

    def space(self, seed: int, channel_weights: ChannelWeights) -> Space:
        """The inner product of the rows in the view."""
        require_count("seed", seed, 0)
        return weighted_space(self.view_map.grid, self.quadrature, seed, self.channels, channel_weights)

    def rows(self, given: GivenCurves, name: str, lazy: bool = False) -> Rows:
        """Whole curves as rows in the view. `name` is for errors."""
        return viewed(self.raw_rows(given, name, lazy, gaps=False), self.view_map)

    def raw_rows(self, given: GivenCurves, name: str, lazy: bool, gaps: bool) -> Rows:
        """Curves as rows on the increasing grid, which with `gaps` may hold NaN."""
        array = given.values
        if is_zarr(array) and not self.descending:
            return ZarrRows(array, str(array.store_path), gaps=gaps)
        if lazy:
            import dask.array as da

            from fdepth_dask.engine.dask_arrays import DaskRows

            chunked = da.from_zarr(array) if is_zarr(array) else da.asarray(array)
            return DaskRows(chunked[:, ::-1] if self.descending else chunked, name, gaps)
        values = checked(array[:], name, range(array.shape[0]), gaps)
        # The first curve nearly always shows that the scale is fine, which spares a pass over all.
        if np.nanmax(np.abs(values[0])) < SMALLEST_SCALE:
            check_scale(np.nanmax(np.abs(values)), name)
        if self.descending:
            one_channel_a_row = values.reshape(-1, array.shape[1])
            values = np.ascontiguousarray(one_channel_a_row[:, ::-1]).reshape(values.shape)
        return ArrayRows(values)

    def described(self) -> dict[str, Any]:
        """As plain data for a saved model. All of it is JSON, but for the arrays of the gap model."""
        own_grid = None if self.form.grid is None else self.form.grid.tolist()
        described = {
            "form": asdict(self.form) | {"grid": own_grid},
            "grid": self.grid.tolist(),
            "view": self.view.plain(),
            "quadrature": self.quadrature,
        }
        if self.gap_model is not None:
            described[GAP_MODEL] = dict(self.gap_model)
        return described

    @classmethod
    def from_description(cls, described: dict[str, Any]) -> "Reading":
        """The inverse of `described`."""
        stored = described["form"]
        form = Form(
            points=stored["points"],
            channel_count=stored["channel_count"],
            grid=None if stored["grid"] is None else np.array(stored["grid"]),
            point_names=None if stored["point_names"] is None else tuple(stored["point_names"]),
            channels=None if stored["channels"] is None else tuple(stored["channels"]),
            axes=Axes.from_stored(stored["axes"]),
        )
        view = View.of(described["view"])
        return cls(form, np.array(described["grid"]), view, described["quadrature"], described.get(GAP_MODEL))
