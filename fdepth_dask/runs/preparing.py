"""What each kind of job computes and writes."""

from fdepth_dask.jobs.loading import LoadedJob
from fdepth_dask.kinds import part_of
from fdepth_dask.runs.collections import Collections
from fdepth_dask.runs.computation import Computation


def prepare(loaded: LoadedJob, collections: Collections | None = None) -> Computation:
    """Read the job's curves, unless they are given, and check the job against them."""
    kind: Computation = part_of(loaded.job.kind, "computation")(loaded, collections or Collections(loaded))
    return kind
