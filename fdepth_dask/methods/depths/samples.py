"""Making the sample that suits an engine."""

from typing import Any

from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.dense import DenseEngine
from fdepth_dask.engine.interface import Engine
from fdepth_dask.methods.depths.dense_sample import DenseSample
from fdepth_dask.methods.depths.sample import Sample
from fdepth_dask.methods.gaps.sample import AveragingSample


def sample_on(engine: Engine[Any], members: Any) -> Sample[Any]:
    """The curves `members` as a sample, in which depths and distances are then asked for."""
    if isinstance(engine, DenseEngine):
        return DenseSample(engine, members)
    assert isinstance(engine, BlockEngine)
    return AveragingSample(engine.runtime, members)
