"""Curves from a file, with their gaps open for a job, or filled for `read` and `import`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fdepth_dask.curves.collection import Curves, CurveStream
from fdepth_dask.curves.plot_grid import PlotGrid
from fdepth_dask.curves.space import end_to_end
from fdepth_dask.errors import notify
from fdepth_dask.methods.gaps.filling import filling_note, learn_from_values, learning_size
from fdepth_dask.methods.gaps.model import GapModel, keys_of
from fdepth_dask.numerics.arrays import Floats


def with_open_gaps(stream: CurveStream) -> CurveStream:
    """With NaN in place of earlier estimates, which may have been learnt from test curves too."""

    def batches() -> Iterator[Curves]:
        for batch in stream.batches():
            if batch.observed is None or np.isnan(batch.values[~batch.observed]).all():
                yield batch
            else:
                yield replace(batch, values=np.where(batch.observed, batch.values, np.nan))

    return replace(stream, batches=batches)


def reconstructed(stream: CurveStream, seed: int) -> CurveStream:
    """With the best estimates in its gaps. This reads it once, to learn them."""
    opened = with_open_gaps(stream)
    sample, shares = _sample_and_shares(opened)
    if shares.min() == 1:
        return stream
    layout = PlotGrid(stream.grid, stream.axes, stream.channels)
    arrays = learn_from_values(sample, layout, stream.name, seed)
    notify(filling_note(stream.name, shares, arrays))
    model = GapModel.from_arrays(arrays)

    def batches() -> Iterator[Curves]:
        for batch in opened.batches():
            rows = model.estimate(end_to_end(batch.values))
            values = rows.reshape(len(rows), -1, len(stream.grid)).swapaxes(1, 2).reshape(batch.shape)
            yield replace(batch, values=np.ascontiguousarray(values), observed=~np.isnan(batch.values))

    return replace(stream, batches=batches, stored_at=None)


def loaded_whole(stream: CurveStream, seed: int) -> Curves:
    """The curves in memory, with any open gaps filled."""
    curves = stream.load()
    if curves.observed is None or not np.isnan(curves.values).any():
        return curves
    return reconstructed(replace(stream, batches=lambda: iter([curves])), seed).load()


def _sample_and_shares(stream: CurveStream) -> tuple[Floats, Floats]:
    """The rows with the least hashes, which are as good as random, and each curve's observed share."""
    width = len(stream.grid) * len(stream.channels or "1")
    sample, shares = np.empty((0, width)), []
    for batch in stream.batches():
        rows = end_to_end(batch.values)
        shares.append(np.mean(~np.isnan(rows), axis=1))
        sample = np.concatenate([sample, rows])
        if len(sample) > learning_size(width):
            sample = sample[np.argsort(keys_of(sample), kind="stable")[: learning_size(width)]]
    return sample, np.concatenate(shares)
