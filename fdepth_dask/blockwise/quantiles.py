"""The spatial median and quantiles. Each step is one pass over the blocks, which all quantiles share."""

import numpy as np

from fdepth_dask.blockwise.engine import BlockEngine
from fdepth_dask.blockwise.rows import Rows
from fdepth_dask.blockwise.sample import BlockSample
from fdepth_dask.blockwise.spans import centre, effort_plan, stand_in
from fdepth_dask.core.engine import Arrays, Effort
from fdepth_dask.core.quantiles import Search, first_component, joined, sums_at
from fdepth_dask.errors import notify
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.runners.base import Record, Stage

_MOST_PASSES, _USUAL_PASSES = 500, 10
# The first principal component is that of so many seeded curves.
_COMPONENT_OF = 4096


def spatial_quantiles(sample: BlockSample, directions: Floats) -> Floats:
    """One for each row u of `directions`, which are curves of a norm below 1."""
    context, members, points = sample.context, sample.members, sample.members.shape[1]
    runner, roots = context.runner, np.sqrt(stand_in(context.runner, context.space.weights, points))
    origin = stand_in(runner, centre(runner, members), points)
    searches = [Search(u * roots, len(members), np.zeros((3, points))) for u in directions]
    for done in range(_MOST_PASSES):
        if not (going := [search for search in searches if not search.finished]):
            break
        tries = np.concatenate([search.tries for search in going])
        spans, cost = effort_plan(context.sizing, members, Effort("", 0, 1.5 * tries.size), 0)
        tasks = ((members.part(span), origin, roots, tries) for span in spans)
        sums: Arrays | None = runner.call(joined, runner.map(Stage("spatial-quantiles", _sums, tasks, cost)))
        if (sums := runner.peek(sums, lambda: None)) is not None:
            for index, search in enumerate(going):
                search.advance({name: sums[name][3 * index : 3 * index + 3] for name in sums})
        elif done == _USUAL_PASSES:
            return directions
    if (worst := max(search.residual for search in searches)) > 1e-8:
        notify(f"A spatial quantile was found only roughly: its mean sign is off by {worst:.1e}.")
    found = np.array([search.best for search in searches])
    quantiles: Floats = origin + np.divide(found, roots, out=np.zeros(found.shape), where=roots > 0)
    return quantiles


def _sums(part: Rows, origin: Floats, roots: Floats, tries: Floats) -> Record:
    return sums_at((part.read() - origin) * roots, tries)


def main_direction(sample: BlockSample) -> Floats:
    """The first principal component, as a curve of norm 1."""
    engine, points = BlockEngine(sample.context), sample.members.shape[1]
    drawn = sample.members.take(engine.space.draw("component", len(sample), _COMPONENT_OF))
    side = min(len(drawn), points)
    effort = Effort(
        "principal-component", 2 * side * len(drawn) * points + 10 * side**3, 0, 40 * side**2, 16 * points
    )
    return engine.known(
        engine.at_once(effort, _component, [drawn], engine.space.weights)["direction"], points
    )


def _component(values: Floats, weights: Floats) -> Arrays:
    direction = first_component(values * (roots := np.sqrt(weights)))
    return {"direction": np.divide(direction, roots, out=np.zeros(len(roots)), where=roots > 0)}
