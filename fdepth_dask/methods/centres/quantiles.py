"""Spatial quantiles: the curve q whose mean sign (q − yᵢ)/‖q − yᵢ‖ is u. With u = 0 it is the median.

q minimises Σ‖q − yᵢ‖ − n⟨u, q⟩. Curves here are offsets from a central one, scaled so that the norm is
Euclidean.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np

from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.interface import Arrays, Effort
from fdepth_dask.engine.rows import Rows
from fdepth_dask.engine.runners.base import Record, Stage
from fdepth_dask.engine.spans import centre, effort_plan, stand_in
from fdepth_dask.errors import notify
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.numerics.arrays import Floats, ranges

# How far the mean sign, which has no units, may be from u. Beyond the second, a note says so.
TOLERANCE = 1e-12
_ROUGH = 1e-8
# Towards 1, a quantile moves out without bound.
HIGHEST_LEVEL = 0.999
# Anderson's acceleration extrapolates from so many steps.
_REMEMBERED = 6
# Each pass tries a plain step, an extrapolation and the nearest member.
_CANDIDATES = 3
_MOST_PASSES = 500
# A plan counts so many passes after the first.
_USUAL_PASSES = 10
# The first principal component is that of so many seeded curves.
_COMPONENT_OF = 4096
# So many values stay in cache for all candidates.
_VALUES_AT_ONCE = 2**15


def _sums_at(curves: Floats, candidates: Floats) -> Arrays:
    """What some curves y add for each candidate q.

    That is Σ‖y − q‖, Σ 1/‖y − q‖, the number of y that equal q, the pull Σ(y − q)/‖y − q‖, and the nearest y
    with its distance.
    """
    count = len(candidates)
    distance_sums = np.zeros(count)
    inverse_sums = np.zeros(count)
    equal = np.zeros(count)
    pull = np.zeros(candidates.shape)
    nearest = np.zeros(candidates.shape)
    least_distances = np.full(count, np.inf)
    for rows in ranges(len(curves), max(1, _VALUES_AT_ONCE // curves.shape[1])):
        for index, candidate in enumerate(candidates):
            offsets = curves[rows] - candidate
            distances = np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
            inverses = np.divide(1, distances, out=np.zeros(len(distances)), where=distances > 0)
            pull[index] += inverses @ offsets
            distance_sums[index] += distances.sum()
            inverse_sums[index] += inverses.sum()
            equal[index] += np.count_nonzero(distances == 0)
            closest = distances.argmin()
            if distances[closest] < least_distances[index]:
                least_distances[index] = distances[closest]
                nearest[index] = curves[rows][closest]
    return {
        "distances": distance_sums,
        "inverses": inverse_sums,
        "equal": equal,
        "pull": pull,
        "nearest": nearest,
        "least_distances": least_distances,
    }


def _joined(blocks: Sequence[Arrays]) -> Arrays:
    """`_sums_at` of all curves, from those of blocks."""
    stacked = {name: np.array([block[name] for block in blocks]) for name in blocks[0]}
    closest_block = stacked.pop("least_distances").argmin(axis=0)
    nearest = stacked.pop("nearest")[closest_block, np.arange(len(closest_block))]
    return {name: parts.sum(axis=0) for name, parts in stacked.items()} | {"nearest": nearest}


class QuantileSearch:
    """Vardi and Zhang's (2000) iteration. Each pass also tries an extrapolation and the nearest curve.

    Alone, the iteration would creep towards a solution that is a sample curve, and never reach it.
    """

    def __init__(self, u: Floats, count: int) -> None:
        self.u = u
        self.count = count
        self.candidates = np.zeros((_CANDIDATES, len(u)))
        self.best = self.candidates[0]
        # How far the mean sign at `best` is from u.
        self.residual = np.inf
        self.finished = False
        # The latest steps, and where each of them led.
        self._steps: deque[Floats] = deque(maxlen=_REMEMBERED)
        self._reached: deque[Floats] = deque(maxlen=_REMEMBERED)

    def advance(self, sums: Arrays) -> None:
        """Keep the best of the candidates, given the sums at them, and choose the next ones."""
        pulls = sums["pull"] + self.count * self.u
        lengths = np.linalg.norm(pulls, axis=1)
        # A member that equals the candidate resists a pull of up to 1.
        residuals = np.maximum(lengths - sums["equal"], 0) / self.count
        chosen = self._best_candidate(sums["distances"], residuals)
        self.best = self.candidates[chosen]
        self.residual = float(residuals[chosen])

        divisor = max(lengths[chosen] * sums["inverses"][chosen], 1e-300)
        step = pulls[chosen] * (self.residual * self.count / divisor)
        reached = self.best + step
        self.finished = self.residual <= TOLERANCE or bool((reached == self.best).all())
        self._steps.append(step)
        self._reached.append(reached)
        self.candidates = np.array([reached, self._extrapolated(), sums["nearest"][chosen]])

    def _best_candidate(self, distance_sums: Floats, residuals: Floats) -> int:
        objective = distance_sums - self.count * self.candidates @ self.u
        # Near the solution the objective is flat to rounding, and the residual decides.
        is_lowest = objective <= objective.min() + 1e-13 * distance_sums.min()
        is_eligible = is_lowest | (residuals <= TOLERANCE)
        return int(np.where(is_eligible, residuals, np.inf).argmin())

    def _extrapolated(self) -> Floats:
        """Anderson's mixture of the places reached, in the shares in which their steps best cancel."""
        steps = np.array(self._steps)
        reached = np.array(self._reached)
        shares = np.linalg.lstsq((steps[:-1] - steps[-1]).T, -steps[-1], rcond=1e-12)[0]
        mixture: Floats = reached[-1] + shares @ (reached[:-1] - reached[-1])
        return mixture


def spatial_quantiles(sample: BlockSample, directions: Floats) -> Floats:
    """A quantile for each row u of `directions`, which are curves of a norm below 1."""
    runner = sample.runtime.runner
    points = sample.members.shape[1]
    root_weights = np.sqrt(stand_in(runner, sample.runtime.space.weights, points))
    origin = stand_in(runner, centre(runner, sample.members), points)
    searches = [QuantileSearch(u * root_weights, len(sample)) for u in directions]
    for done in range(_MOST_PASSES):
        unfinished = [search for search in searches if not search.finished]
        if not unfinished:
            break
        candidates = np.concatenate([search.candidates for search in unfinished])
        sums = _one_pass(sample, origin, root_weights, candidates)
        if sums is not None:
            for search, own in zip(unfinished, ranges(len(candidates), _CANDIDATES), strict=True):
                search.advance({name: sums[name][own] for name in sums})
        elif done == _USUAL_PASSES:
            return directions  # a plan needs only their shape
    worst = max(search.residual for search in searches)
    if worst > _ROUGH:
        notify(f"A spatial quantile was found only roughly: its mean sign is off by {worst:.1e}.")
    offsets = unscaled(np.array([search.best for search in searches]), root_weights)
    quantiles: Floats = origin + offsets
    return quantiles


def _one_pass(sample: BlockSample, origin: Floats, root_weights: Floats, candidates: Floats) -> Arrays | None:
    """The sums at the candidates over all members, or None while planning."""
    runner = sample.runtime.runner
    effort = Effort(name="spatial-quantiles", flops=0, elements=1.5 * candidates.size)
    spans, cost = effort_plan(sample.runtime.sizing, sample.members, effort, width=0)
    tasks = ((sample.members.part(span), origin, root_weights, candidates) for span in spans)
    sums: Arrays | None = runner.call(_joined, runner.map(Stage(effort.name, _sums, tasks, cost)))
    return runner.peek(sums, lambda: None)


def _sums(part: Rows, origin: Floats, root_weights: Floats, candidates: Floats) -> Record:
    return _sums_at((part.read() - origin) * root_weights, candidates)


def unscaled(scaled: Floats, root_weights: Floats) -> Floats:
    """Curves in their own units again, with 0 at the points that have no weight."""
    curves: Floats = np.divide(scaled, root_weights, out=np.zeros(scaled.shape), where=root_weights > 0)
    return curves


def main_direction(sample: BlockSample) -> Floats:
    """The first principal component, as a curve of norm 1 that points up on the whole."""
    engine = BlockEngine(sample.runtime)
    points = sample.members.shape[1]
    drawn = sample.members.take(engine.space.draw("component", len(sample), _COMPONENT_OF))
    side = min(len(drawn), points)
    # The smaller of the two Gram matrices, and its eigenvectors.
    effort = Effort(
        name="principal-component",
        flops=2 * side * len(drawn) * points + 10 * side**3,
        elements=0,
        memory=40 * side**2,
        curve_memory=16 * points,
    )
    found = engine.at_once(effort, _first_component, [drawn], engine.space.weights)
    return engine.known(found["direction"], points)


def _first_component(values: Floats, weights: Floats) -> Arrays:
    root_weights = np.sqrt(weights)
    scaled = values * root_weights
    centred = scaled - scaled.mean(axis=0)
    if centred.shape[1] > len(centred):
        direction = np.linalg.eigh(centred @ centred.T).eigenvectors[:, -1] @ centred
    else:
        direction = np.linalg.eigh(centred.T @ centred).eigenvectors[:, -1]
    length = float(np.linalg.norm(direction)) or 1
    if direction.sum() < 0:
        direction = -direction
    return {"direction": unscaled(direction / length, root_weights)}
