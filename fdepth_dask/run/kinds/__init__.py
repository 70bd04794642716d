"""What each kind of job computes and writes."""

from fdepth_dask.job.loading import LoadedJob
from fdepth_dask.kinds import part_of
from fdepth_dask.run.collections import Collections
from fdepth_dask.run.kinds.base import Kind


def prepare(loaded: LoadedJob, collections: Collections | None = None) -> Kind:
    """Read the job's curves, unless they are given, and check the job against them."""
    kind: Kind = part_of(loaded.job.kind, "computation")(loaded, collections or Collections(loaded))
    return kind
