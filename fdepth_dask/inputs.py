"""The arguments of a Python function, as rows that the engine can read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdepth_dask.blockwise.engine import BlockEngine
from fdepth_dask.blockwise.rows import ArrayRows, Rows, checked, viewed
from fdepth_dask.blockwise.sample import BlockSample
from fdepth_dask.blockwise.sizing import Context, Sizing
from fdepth_dask.blockwise.zarr_rows import ZarrRows
from fdepth_dask.core.arrays import SMALLEST_SCALE, Floats, Texts, check_scale
from fdepth_dask.core.channels import ChannelWeights, note_dominant_channel, weighted_space
from fdepth_dask.core.parameters import require_count
from fdepth_dask.core.space import Space
from fdepth_dask.core.views import Lens, View, ViewLike
from fdepth_dask.data.axes import Axes
from fdepth_dask.data.curves import Curves, numbered
from fdepth_dask.data.intake import Form, Held, grid_of, is_lazy, is_zarr, matched, take_in
from fdepth_dask.data.viewed_axes import axes_in_view
from fdepth_dask.errors import InputError
from fdepth_dask.runners.threads import ThreadRunner

# Curves, an array of any library, a data frame, an xarray object or an FDataGrid.
CurvesLike = Curves | ArrayLike | Any


@dataclass(frozen=True, eq=False)
class Reading:
    """How curves of one form become rows of a space. A fitted model keeps it for the curves to come."""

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
    def lens(self) -> Lens:
        return Lens(self.view, np.sort(self.grid), self.quadrature)

    @property
    def axes(self) -> Axes:
        return axes_in_view(self.form.axes, self.view)

    def space(self, seed: int, channel_weights: ChannelWeights) -> Space:
        require_count("seed", seed, 0)
        return weighted_space(self.lens.grid, self.quadrature, seed, self.channels, channel_weights)

    def rows(self, held: Held, name: str, lazy: bool = False) -> Rows:
        return viewed(_rows(held.values, name, lazy, self.descending), self.lens)


class Given:
    """The curves of a call and optionally their reference, on one increasing grid."""

    def __init__(
        self,
        x: CurvesLike,
        reference: CurvesLike | None,
        grid: ArrayLike | None,
        quadrature: str,
        view: ViewLike | None,
        channel_axis: int | None,
        channel_weights: ChannelWeights,
        seed: int = 0,
        block_size: int | None = None,
        allow_lazy: bool = False,
    ) -> None:
        held = {"x": take_in(x, "x", channel_axis, one_curve=reference is not None)}
        self.index, form = held["x"].index, held["x"].form
        if reference is not None and reference is not x:
            other = (held.setdefault("reference", take_in(reference, "reference", channel_axis))).form
            held["x"] = matched(held["x"], other, "x", "reference")
            form = replace(form if form.grid is not None else other, channels=other.channels or form.channels)
        self.reading = Reading(form, grid_of(form, grid), View.of(view), quadrature)
        self.lazy = allow_lazy and any(is_lazy(one.values) for one in held.values())
        self.space, self._unweighted = self.reading.space(seed, channel_weights), channel_weights is None
        rows = {name: self.reading.rows(one, name, self.lazy) for name, one in held.items()}
        self.curves, self.members = rows["x"], rows.get("reference", rows["x"])
        # None where the curves are their own sample.
        self.queries = self.curves if "reference" in rows else None
        if block_size is not None:
            require_count("block_size", block_size)
        if self.lazy:
            from fdepth_dask.blockwise.dask_arrays import lazy_sizing
            from fdepth_dask.runners.lazy import LazyRunner

            self._context = Context(LazyRunner(), lazy_sizing(block_size), self.space)
        else:
            self._context = Context(ThreadRunner(), Sizing.in_process(block_size), self.space)

    @property
    def ids(self) -> Texts:
        if self.index is None:
            return numbered(0, len(self.curves))
        return np.array([str(name) for name in np.asarray(self.index).tolist()], dtype=object)

    def sample(self, compares_channels: bool = True) -> BlockSample:
        """The reference, or else the curves themselves."""
        engine = BlockEngine(self._context)
        if not compares_channels:
            return engine.sample(self.members)
        if self._unweighted and self.space.channels > 1 and not self.lazy:
            note_dominant_channel(self.space, engine.variances(self.members), self.reading.channels)
        return engine.balanced_on(self.members).sample(self.members)

    def as_given(self, rows: Floats) -> Floats:
        """Rows of the space as curves, with their points in the caller's own order."""
        by_channel = rows.reshape(*rows.shape[:-1], self.space.channels, -1)
        turned = self.reading.descending and self.reading.view.keeps_axis
        return self.space.by_channel((by_channel[..., ::-1] if turned else by_channel).reshape(rows.shape))

    def as_row(self, curve: ArrayLike, name: str) -> Floats:
        """The inverse of `as_given`, for one curve."""
        shape = self.as_given(self.space.shares).shape
        if np.shape(curve) != shape:
            raise InputError(f"{name} must be one curve of the shape {shape}, not {np.shape(curve)}.")
        turned = self.reading.descending and self.reading.view.keeps_axis
        return checked(np.asarray(curve)[None, :: -1 if turned else 1], name, range(1))[0, :]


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

    from fdepth_dask.blockwise.dask_arrays import DaskRows

    chunked = da.from_zarr(array) if is_zarr(array) else da.asarray(array)
    return DaskRows(chunked[:, ::-1] if descending else chunked, name)
