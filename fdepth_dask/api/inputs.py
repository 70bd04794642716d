"""The arguments of a Python function, as rows that the engine can read."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdepth_dask.curves.channels import ChannelWeights, note_dominant_channel
from fdepth_dask.curves.collection import Curves, numbered
from fdepth_dask.curves.views import View, ViewLike
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.reading import Reading
from fdepth_dask.engine.rows import checked
from fdepth_dask.engine.runners.threads import ThreadRunner
from fdepth_dask.engine.sizing import Context, Sizing
from fdepth_dask.errors import InputError
from fdepth_dask.io.intake import grid_of, is_lazy, matched, take_in
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.numerics.arrays import Floats, Texts
from fdepth_dask.support.parameters import require_count

# Curves, an array of any library, a data frame, an xarray object or an FDataGrid.
CurvesLike = Curves | ArrayLike | Any


class CallInputs:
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
            from fdepth_dask.engine.dask_arrays import lazy_sizing
            from fdepth_dask.engine.runners.lazy import LazyRunner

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
            return BlockSample(self._context, self.members)
        if self._unweighted and self.space.channels > 1 and not self.lazy:
            note_dominant_channel(self.space, engine.variances(self.members), self.reading.channels)
        return BlockSample(engine.balanced_on(self.members).context, self.members)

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
