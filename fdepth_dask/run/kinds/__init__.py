"""What each kind of job computes and writes."""

from fdepth_dask.job.loading import LoadedJob
from fdepth_dask.run.kinds.base import Kind
from fdepth_dask.run.kinds.classify import Classify
from fdepth_dask.run.kinds.depth import Depths
from fdepth_dask.run.kinds.pairwise import Pairwise
from fdepth_dask.run.kinds.study import Study

_KINDS: dict[str, type[Kind]] = {"study": Study, "depth": Depths, "classify": Classify, "pairwise": Pairwise}


def prepare(loaded: LoadedJob) -> Kind:
    """Read the job's curves and check the job against them."""
    return _KINDS[loaded.job.kind](loaded)
