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
from fdepth_dask.engine.rows import ArrayRows, Rows, checked, viewed
from fdepth_dask.engine.zarr_rows import ZarrRows
from fdepth_dask.io.intake import Form, GivenCurves, is_zarr
from fdepth_dask.numerics.arrays import SMALLEST_SCALE, Floats, check_scale
from fdepth_dask.support.caching import cached_property
from fdepth_dask.support.parameters import require_count


@dataclass(frozen=True, eq=False)
class Reading:
    """A form with its grid, view and quadrature. A fitted model keeps it for the curves to come."""

    form: Form
    # In the order of the form's own points.
    grid: Floats
    view: View
    quadrature: str

    @property
    def descending(self) -> bool:
        return bool(self.grid[0] > self.grid[-1])

    @property
    def channels(self) -> Sequence[str]:
        return self.form.channels or numbered(0, self.form.channel_count).tolist()

    @cached_property
    def view_map(self) -> ViewMap:
        return ViewMap(self.view, np.sort(self.grid), self.quadrature)

    @property
    def plot_grid(self) -> PlotGrid:
        channels = tuple(self.channels) if len(self.channels) > 1 else None
        return PlotGrid(self.view_map.grid, axes_in_view(self.form.axes, self.view), channels)

    def space(self, seed: int, channel_weights: ChannelWeights) -> Space:
        require_count("seed", seed, 0)
        return weighted_space(self.view_map.grid, self.quadrature, seed, self.channels, channel_weights)

    def rows(self, held: GivenCurves, name: str, lazy: bool = False) -> Rows:
        return viewed(_rows(held.values, name, lazy, self.descending), self.view_map)

    def described(self) -> dict[str, Any]:
        """As JSON."""
        grid = None if self.form.grid is None else self.form.grid.tolist()
        form = asdict(self.form) | {"grid": grid}
        return {
            "form": form,
            "grid": self.grid.tolist(),
            "view": self.view.plain(),
            "quadrature": self.quadrature,
        }

    @classmethod
    def from_description(cls, described: dict[str, Any]) -> "Reading":
        form = described["form"]
        grid = None if form["grid"] is None else np.array(form["grid"])
        names, channels = (
            None if form[key] is None else tuple(form[key]) for key in ("point_names", "channels")
        )
        form = Form(
            form["points"], form["channel_count"], grid, names, channels, Axes.from_stored(form["axes"])
        )
        return cls(form, np.array(described["grid"]), View.of(described["view"]), described["quadrature"])


def _rows(array: Any, name: str, lazy: bool, descending: bool) -> Rows:
    if is_zarr(array) and not descending:
        return ZarrRows(array, str(array.store_path))
    if not lazy:
        values = checked(array[:], name, range(array.shape[0]))
        if np.abs(values[0]).max() < SMALLEST_SCALE:
            check_scale(np.abs(values).max(), name)
        if descending:
            values = np.ascontiguousarray(values.reshape(-1, array.shape[1])[:, ::-1]).reshape(values.shape)
        return ArrayRows(values)
    import dask.array as da

    from fdepth_dask.engine.dask_arrays import DaskRows

    chunked = da.from_zarr(array) if is_zarr(array) else da.asarray(array)
    return DaskRows(chunked[:, ::-1] if descending else chunked, name)
