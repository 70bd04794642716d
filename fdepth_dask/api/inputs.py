"""The arguments of a Python function, as rows that the engine can read."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdepth_dask.api.gap_inputs import Argument, Missing, accepts_gaps, filled_arguments
from fdepth_dask.curves.channels import ChannelWeights, note_dominant_channel
from fdepth_dask.curves.collection import Curves, numbered
from fdepth_dask.curves.views import View, ViewLike
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.reading import Reading
from fdepth_dask.engine.rows import checked
from fdepth_dask.engine.runners.threads import ThreadRunner
from fdepth_dask.engine.sizing import Runtime, Sizing
from fdepth_dask.errors import InputError
from fdepth_dask.io.intake import Form, GivenCurves, grid_of, ids_of, is_lazy, matched, take_in
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.gaps.filling import Filling
from fdepth_dask.methods.gaps.sample import AveragingSample
from fdepth_dask.numerics.arrays import Floats, Texts
from fdepth_dask.support.parameters import require_count

__all__ = ["CallInputs", "CurvesLike", "Missing"]

# Curves, an array of any library, a data frame, an xarray object, an FDataGrid or an FDataIrregular.
CurvesLike = Curves | ArrayLike | Any


class CallInputs:
    """The curves of a call and optionally their reference, on one increasing grid, with any gaps filled."""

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
        *,
        missing: Missing = "error",
        filling: Filling = "draws",
    ) -> None:
        given, form = _taken_in(x, reference, grid, channel_axis)
        self.index = given["x"].index
        reading = Reading(form, grid_of(form, grid), View.of(view), quadrature)
        self.lazy = allow_lazy and any(is_lazy(own.values) for own in given.values())
        self.space = reading.space(seed, channel_weights)
        self._unweighted = channel_weights is None
        if block_size is not None:
            require_count("block_size", block_size)
        self._runtime = self._new_runtime(block_size)

        gaps = accepts_gaps(missing)
        arguments = [Argument.of(own, name, reading, gaps, self.lazy) for name, own in given.items()]
        self.reading, rows = filled_arguments(reading, arguments, filling, seed)
        self.curves = rows[0]
        self.members = rows[-1]
        # None where the curves are their own sample.
        self.queries = self.curves if "reference" in given else None
        # The share of each curve that was observed, or None if all are whole.
        self.observed = arguments[0].shares

    def _new_runtime(self, block_size: int | None) -> Runtime:
        if not self.lazy:
            return Runtime(ThreadRunner(), Sizing.in_process(block_size), self.space)
        from fdepth_dask.engine.dask_arrays import lazy_sizing
        from fdepth_dask.engine.runners.lazy import LazyRunner

        return Runtime(LazyRunner(), lazy_sizing(block_size), self.space)

    @property
    def ids(self) -> Texts:
        """The curves' names, or else their numbers."""
        return numbered(0, len(self.curves)) if self.index is None else ids_of(self.index)

    def sample(self, compares_channels: bool = True) -> BlockSample:
        """The reference, or else the curves themselves."""
        engine = BlockEngine(self._runtime)
        if not compares_channels:
            return AveragingSample(self._runtime, self.members)
        if self._unweighted and self.space.channels > 1 and not self.lazy:
            note_dominant_channel(self.space, engine.variances(self.members), self.reading.channels)
        return AveragingSample(engine.balanced_on(self.members).runtime, self.members)

    @property
    def _point_order(self) -> slice:
        """From the space's increasing grid to the caller's own order, and back."""
        is_reversed = self.reading.descending and self.reading.view.keeps_axis
        return slice(None, None, -1 if is_reversed else 1)

    def as_given(self, rows: Floats) -> Floats:
        """Rows of the space as curves, with their points in the caller's own order."""
        by_channel = rows.reshape(*rows.shape[:-1], self.space.channels, -1)
        return self.space.by_channel(by_channel[..., self._point_order].reshape(rows.shape))

    def as_row(self, curve: ArrayLike, name: str) -> Floats:
        """The inverse of `as_given`, for one curve."""
        shape = self.as_given(self.space.shares).shape
        if np.shape(curve) != shape:
            raise InputError(f"{name} must be one curve of the shape {shape}, not {np.shape(curve)}.")
        return checked(np.asarray(curve)[None, self._point_order], name, range(1))[0, :]


def _taken_in(
    x: CurvesLike, reference: CurvesLike | None, grid: ArrayLike | None, channel_axis: int | None
) -> tuple[dict[str, GivenCurves], Form]:
    """The curves by their arguments' names, and all that either says of the points and channels."""
    if reference is None or reference is x:
        curves = take_in(x, "x", channel_axis, grid=grid)
        return {"x": curves}, curves.form
    sample = take_in(reference, "reference", channel_axis, grid=grid)
    curves = take_in(x, "x", channel_axis, one_curve=True, grid=sample.form.grid if grid is None else grid)
    with_grid = curves.form if curves.form.grid is not None else sample.form
    form = replace(with_grid, channels=sample.form.channels or curves.form.channels)
    return {"x": matched(curves, sample.form, "x", "reference"), "reference": sample}, form
