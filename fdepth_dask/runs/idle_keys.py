"""Notes on the keys of a job, and so the options of a command, that have no effect on it."""

from fdepth_dask.curves.inventory import Inventory
from fdepth_dask.errors import notify
from fdepth_dask.jobs.base import BaseJob
from fdepth_dask.jobs.data import DataSettings
from fdepth_dask.methods.context.circumstances import Dates
from fdepth_dask.support.wording import listed


def note_idle_keys(job: BaseJob, block: DataSettings, curves: Inventory) -> None:
    """For the job's first collection, which was read by this `block`."""
    used = job.used_columns()
    carried = [name for name in block.covariates or () if name not in used]
    if carried:
        notify(
            f"The covariate(s) {listed(carried)} have no effect here. They count in a `context` of "
            "outliers, or "
            "where a test, a classifier or a regression has them in the job's own `covariates`."
        )
    if block.target not in (None, "none") and "target" not in used:
        notify(
            "`target` has no effect here, beyond leaving its column out of the curves. `regress` predicts it."
        )
    if block.group is not None and "group" not in used:
        notify("`group` has no effect here: each curve counts by itself.")
    if job.channel_weights is not None and not curves.stream.channels:
        notify("`channel_weights` has no effect, as the curves have one channel.")
    has_times = curves.stream.axes.kind != "number" or Dates.of(curves.ids) is not None
    if block.time_zone is not None and block.period is None and not has_times:
        notify("`time_zone` has no effect, as the curves have no times.")
