"""Making the sample that suits an engine."""

from typing import Any

from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.dense import DenseEngine
from fdepth_dask.engine.interface import Engine
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.depths.dense_sample import DenseSample
from fdepth_dask.methods.depths.sample import Sample


def sample_on(engine: Engine[Any], members: Any) -> Sample[Any]:
    """The curves `members` as a sample, in which depths and distances are then asked for."""
    if isinstance(engine, DenseEngine):
        return DenseSample(engine, members)
    assert isinstance(engine, BlockEngine)
    return BlockSample(engine.runtime, members)
