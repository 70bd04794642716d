"""The inner product of curves on a grid, and the seeded randomness that goes with it."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from fdepth_dask.curves.metrics import L2, Metric
from fdepth_dask.errors import InputError, suggest
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.numerics.distances import Measure
from fdepth_dask.numerics.elastic.ruler import ElasticRuler
from fdepth_dask.support.caching import cached_property

Quadrature = Literal["trapezoid", "uniform"]


def random_stream(seed: int, replication: int, purpose: str) -> np.random.Generator:
    """Random numbers that depend on nothing else, so no worker or batch can change them."""
    key = (replication, zlib.crc32(purpose.encode()))
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def point_weights(grid: Floats, quadrature: str) -> Floats:
    """The quadrature weight of each grid point."""
    if quadrature not in ("trapezoid", "uniform"):
        cure = suggest(quadrature, ["trapezoid", "uniform"])
        raise InputError(f"unknown quadrature '{quadrature}'. {cure}")
    if quadrature == "uniform" or len(grid) == 1:
        return np.ones(len(grid))
    halves = np.diff(grid) / 2
    weights: Floats = np.append(halves, 0) + np.append(0, halves)
    return weights


def end_to_end(values: Floats) -> Floats:
    """(curve, point, channel) as rows that hold one channel after another."""
    return values if values.ndim == 2 else values.swapaxes(1, 2).reshape(len(values), -1)


@dataclass(frozen=True, eq=False)
class Space:
    """Curves on `grid`, with their channels end to end in one row, and ‖x‖² = Σ weights·x²."""

    grid: Floats
    quadrature: str
    weights: Floats
    # What each channel counts in a mean over ranks. Ranks have no units, so balancing leaves these alone.
    channel_weights: tuple[float, ...] = (1,)
    # Whether `weights` are still to be divided by each channel's variance in a sample.
    balanced: bool = False
    seed: int = 0
    replication: int = 0
    # What a method's own `views` have learnt from its sample, by the names of their `learning_part`.
    learnt_views: Mapping[str, Mapping[str, Floats]] = field(default_factory=dict)
    # That of the distances. Means, signs and projections are in the norm whatever it is.
    metric: Metric = L2

    @classmethod
    def on(
        cls,
        grid: Floats,
        quadrature: str,
        seed: int = 0,
        channel_weights: Sequence[float] = (1,),
        balanced: bool = False,
    ) -> "Space":
        """The space of curves on a grid, with a weight for each channel."""
        weights = np.outer(channel_weights, point_weights(grid, quadrature)).ravel()
        return cls(
            grid, quadrature, weights, tuple(channel_weights), balanced and len(channel_weights) > 1, seed
        )

    @property
    def channels(self) -> int:
        """The number of channels."""
        return len(self.channel_weights)

    @cached_property
    def point_weights(self) -> Floats:
        """The quadrature weight of each grid point."""
        return point_weights(self.grid, self.quadrature)

    @property
    def ruler(self) -> ElasticRuler | None:
        """What measures distances, unless the norm does."""
        if not self.metric.warps:
            return None
        if len(self.grid) < 2:
            raise InputError("a curve of one point cannot be warped. Use the metric l2, or longer curves.")
        points = min(len(self.grid), self.metric.points)
        settings = (self.channels, points, self.metric.steepest, self.metric.name == "phase")
        return ElasticRuler(self.weights, self.point_weights, self.grid, *settings)

    @property
    def measure(self) -> Measure:
        """What distances are taken by."""
        return self.ruler or self.weights

    @cached_property
    def shares(self) -> Floats:
        """The weights of a mean over all points and channels, of a total of 1."""
        weights = np.outer(self.channel_weights, self.point_weights).ravel()
        shares: Floats = weights / weights.sum()
        return shares

    def on_grid(self, grid: Floats) -> "Space":
        """The same space, moved to another grid."""
        moved = Space.on(grid, self.quadrature, self.seed, self.channel_weights, self.balanced)
        return replace(moved, replication=self.replication)

    def by_channel(self, rows: Floats) -> Floats:
        """The last axis as (point, channel), if there are several channels."""
        if self.channels == 1:
            return rows
        return rows.reshape(*rows.shape[:-1], self.channels, len(self.grid)).swapaxes(-1, -2)

    def channel_totals(self, by_point: Floats) -> Floats:
        """The integral over each channel of a value at every point."""
        return by_point.reshape(self.channels, -1) @ self.point_weights

    def balanced_weights(self, variances: Floats) -> Floats:
        """From the variance at each point. A channel in which all curves are equal gets no weight."""
        totals = self.channel_totals(variances)
        scales = np.divide(1, totals, out=np.full(self.channels, float(not totals.any())), where=totals > 0)
        return np.outer(scales, self.point_weights).ravel()

    def random(self, purpose: str) -> np.random.Generator:
        """The random stream for one purpose in this replication."""
        return random_stream(self.seed, self.replication, purpose)

    def draw(self, purpose: str, count: int, size: int) -> Ints:
        """At most `size` of `count` positions, in order."""
        return np.sort(self.random(purpose).choice(count, min(size, count), replace=False))

    def directions(self, count: int) -> Floats:
        """Rows of weighted Brownian paths, one a channel: `directions @ x` are the projections of x."""
        steps = np.diff(self.grid) if len(self.grid) > 1 else np.ones(1)
        # The paths start one step before the grid. At zero there, they would ignore the first point.
        steps = np.append(steps[0], steps)[: len(self.grid)]
        increments = self.random("projections").standard_normal((count, self.channels, len(steps))) * np.sqrt(
            steps
        )
        # A channel of weight a counts as its values times √a, here as in the norm.
        scales = np.sqrt(self.weights / np.tile(self.point_weights, self.channels))
        weighted: Floats = (increments.cumsum(axis=2) * self.point_weights).reshape(count, -1) * scales
        return weighted
