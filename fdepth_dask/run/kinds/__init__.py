"""What each kind of job computes and writes."""

from fdepth_dask.job.loading import LoadedJob
from fdepth_dask.kinds import part_of
from fdepth_dask.run.kinds.base import Kind


def prepare(loaded: LoadedJob) -> Kind:
    """Read the job's curves and check the job against them."""
    kind: Kind = part_of(loaded.job.kind, "computation")(loaded)
    return kind
