"""Spatial quantiles: the curve q whose mean sign (q − yᵢ)/‖q − yᵢ‖ is u. With u = 0 it is the median.

Curves here are offsets from a central one, scaled so that the norm is Euclidean.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.interface import Arrays, Effort
from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Record, Stage
from fdepth_dask.engine.spans import centre, effort_plan, stand_in
from fdepth_dask.errors import notify
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.numerics.arrays import Floats, ranges

# Of the mean sign, which has no units.
TOLERANCE = 1e-12
# Towards 1, a quantile moves out without bound.
HIGHEST_LEVEL = 0.999
# Anderson's acceleration extrapolates from so many steps.
_REMEMBERED = 6


def sums_at(curves: Floats, points: Floats) -> Arrays:
    """What one block adds for each of the `points`."""
    sums = {name: np.zeros(len(points)) for name in ("distances", "inverses", "equal")}
    pull, gaps, nearest = np.zeros(points.shape), np.full(len(points), np.inf), np.zeros(points.shape)
    for rows in ranges(len(curves), max(1, 2**15 // curves.shape[1])):
        for index, point in enumerate(points):
            offsets = curves[rows] - point
            distances = np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
            inverses = np.divide(1, distances, out=np.zeros(len(distances)), where=distances > 0)
            pull[index] += inverses @ offsets
            for name, terms in zip(sums, (distances, inverses, distances == 0), strict=True):
                sums[name][index] += terms.sum()
            if distances[at := distances.argmin()] < gaps[index]:
                gaps[index], nearest[index] = distances[at], curves[rows][at]
    return sums | {"pull": pull, "gaps": gaps, "nearest": nearest}


def joined(blocks: Sequence[Arrays]) -> Arrays:
    stacked = {name: np.array([block[name] for block in blocks]) for name in blocks[0]}
    closest = stacked.pop("gaps").argmin(axis=0)
    nearest = stacked.pop("nearest")[closest, np.arange(len(closest))]
    return {name: parts.sum(axis=0) for name, parts in stacked.items()} | {"nearest": nearest}


@dataclass
class QuantileSearch:
    """Vardi and Zhang's (2000) iteration. Each pass also tries an extrapolation and the nearest curve.

    Alone, the iteration would creep towards a solution that is a sample curve, and never reach it.
    """

    u: Floats
    count: int
    tries: Floats
    best: Floats = field(default_factory=lambda: np.empty(0))
    residual: float = np.inf
    finished: bool = False
    _steps: list[tuple[Floats, Floats]] = field(default_factory=list)

    def advance(self, sums: Arrays) -> None:
        """`sums` are those at `tries`."""
        pulls = sums["pull"] + self.count * self.u
        lengths = np.linalg.norm(pulls, axis=1)
        residuals = np.maximum(lengths - sums["equal"], 0) / self.count
        objective = sums["distances"] - self.count * self.tries @ self.u
        # Near the solution the objective is flat to rounding, and the residual decides.
        lowest = (objective <= objective.min() + 1e-13 * sums["distances"].min()) | (residuals <= TOLERANCE)
        at = int(np.where(lowest, residuals, np.inf).argmin())
        self.best, self.residual = self.tries[at], float(residuals[at])
        step = pulls[at] * (self.residual * self.count / max(lengths[at] * sums["inverses"][at], 1e-300))
        self.finished = self.residual <= TOLERANCE or bool((self.best + step == self.best).all())
        self._steps = [*self._steps[1 - _REMEMBERED :], (self.best + step, step)]
        reached, steps = (np.array(column) for column in zip(*self._steps, strict=True))
        mix = np.linalg.lstsq((steps[:-1] - step).T, -step, rcond=1e-12)[0]
        self.tries = np.array(
            [reached[-1], reached[-1] + mix @ (reached[:-1] - reached[-1]), sums["nearest"][at]]
        )


def first_component(curves: Floats) -> Floats:
    """The unit direction of the greatest variance, turned so that it points up on the whole."""
    centred = curves - curves.mean(axis=0)
    wide = centred.shape[1] > len(centred)
    vector = np.linalg.eigh(centred @ centred.T if wide else centred.T @ centred)[1][:, -1]
    direction: Floats = vector @ centred if wide else vector
    return direction * (-1 if direction.sum() < 0 else 1) / (float(np.linalg.norm(direction)) or 1)


_MOST_PASSES, _USUAL_PASSES = 500, 10

# The first principal component is that of so many seeded curves.
_COMPONENT_OF = 4096


def spatial_quantiles(sample: BlockSample, directions: Floats) -> Floats:
    """One for each row u of `directions`, which are curves of a norm below 1."""
    context, members, points = sample.context, sample.members, sample.members.shape[1]
    runner, roots = context.runner, np.sqrt(stand_in(context.runner, context.space.weights, points))
    origin = stand_in(runner, centre(runner, members), points)
    searches = [QuantileSearch(u * roots, len(members), np.zeros((3, points))) for u in directions]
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
