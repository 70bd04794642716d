"""Depths that need the whole sample in each task, while the curves to score come in spans."""

from fdepth_dask.engine.interface import Effort
from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Pending, Record, Stage
from fdepth_dask.engine.sizing import Context
from fdepth_dask.engine.spans import effort_plan, join_spans
from fdepth_dask.methods.depths.families import Membership
from fdepth_dask.methods.depths.general import SampleDepth
from fdepth_dask.numerics.arrays import Floats


def whole_sample_depths(
    context: Context, members: Rows, asked: Rows, depth: SampleDepth, membership: Membership
) -> Pending[Floats]:
    values = len(members) * members.footprint
    spans, cost = effort_plan(context.sizing, asked, Effort("", 0, 0.8 * values + 1e5, 48 * values), 1)
    weights, whole = context.space.weights, members.whole()
    tasks = ((asked.part(span), whole, weights, depth, membership, span.start) for span in spans)
    return context.runner.call(join_spans, context.runner.map(Stage("whole-sample", _score, tasks, cost)))[0]


def _score(
    part: Rows, members: Rows, weights: Floats, depth: SampleDepth, membership: Membership, first: int
) -> Record:
    return {"depths": depth.scored(part.read(), members.read(), weights, membership, first)}
