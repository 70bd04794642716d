"""The arguments of a Python function, as rows that the engine can read."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from fdepth_dask.api.curve_sets import CurvesLike, Missing, accepts_gaps, raw_curves
from fdepth_dask.curves.channels import ChannelWeights
from fdepth_dask.curves.collection import numbered
from fdepth_dask.curves.views import View, ViewLike
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.rows import checked
from fdepth_dask.engine.runners.threads import ThreadRunner
from fdepth_dask.engine.sizing import Runtime, Sizing
from fdepth_dask.errors import InputError
from fdepth_dask.io.intake import Form, GivenCurves, grid_of, ids_of, is_lazy, matched, take_in
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.gaps.filling import Filling
from fdepth_dask.methods.gaps.sample import AveragingSample
from fdepth_dask.methods.preprocessing import Preprocessing
from fdepth_dask.numerics.arrays import Floats, Ints, Texts
from fdepth_dask.support.parameters import require_count

__all__ = ["CallInputs", "CurvesLike", "Missing"]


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
        prepares: bool = True,
    ) -> None:
        """Without `prepares`, the curves stay raw until `prepare` is called."""
        given, form = _taken_in(x, reference, grid, channel_axis)
        self.index = given["x"].index
        chosen = Preprocessing(
            form, grid_of(form, grid), View.of(view), quadrature, seed, channel_weights, filling
        )
        self.lazy = allow_lazy and any(is_lazy(own.values) for own in given.values())
        self.space = chosen.space
        if block_size is not None:
            require_count("block_size", block_size)
        self.engine = BlockEngine(self._new_runtime(block_size))
        gaps = accepts_gaps(missing)
        self.raw = [raw_curves(own, name, chosen.descending, gaps, self.lazy) for name, own in given.items()]
        self.preprocessing = chosen
        self.as_given = chosen.as_given
        if prepares:
            self.prepare()

    def prepare(self, strata: Ints | None = None) -> None:
        """Fill the gaps and take the view."""
        self.preprocessing = self.preprocessing.fit(self.engine, self.raw[-1], self.raw[:-1], strata)
        applied = [self.preprocessing.apply(curves) for curves in self.raw]
        self.curve_set, self.member_set = applied[0], applied[-1]
        self.curves, self.members = self.curve_set.rows, self.member_set.rows
        # None where the curves are their own sample.
        self.queries = self.curves if len(self.raw) > 1 else None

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
        engine = self.preprocessing.engine_on(self.engine, self.members, compares_channels)
        return AveragingSample(engine.runtime, self.members)

    def as_row(self, curve: ArrayLike, name: str) -> Floats:
        """The inverse of `as_given`, for one curve."""
        shape = self.as_given(self.space.shares).shape
        if np.shape(curve) != shape:
            raise InputError(f"{name} must be one curve of the shape {shape}, not {np.shape(curve)}.")
        return checked(np.asarray(curve)[None, self.preprocessing.point_order], name, range(1))[0, :]


def _taken_in(
    x: CurvesLike, reference: CurvesLike | None, grid: ArrayLike | None, channel_axis: int | None
) -> tuple[dict[str, GivenCurves], Form]:
    """The curves by their arguments' names, and all that either says of the points and channels."""
    if reference is None:
        curves = take_in(x, "x", channel_axis, grid=grid)
        return {"x": curves}, curves.form
    sample = take_in(reference, "reference", channel_axis, grid=grid)
    curves = take_in(x, "x", channel_axis, one_curve=True, grid=sample.form.grid if grid is None else grid)
    with_grid = curves.form if curves.form.grid is not None else sample.form
    form = replace(with_grid, channels=sample.form.channels or curves.form.channels)
    return {"x": matched(curves, sample.form, "x", "reference"), "reference": sample}, form
