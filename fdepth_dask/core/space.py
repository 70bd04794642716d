"""The inner product of curves on a grid, and the seeded randomness that goes with it."""

import zlib
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fdepth_dask.core.arrays import Floats
from fdepth_dask.errors import InputError, suggest

Quadrature = Literal["trapezoid", "uniform"]


def random_stream(seed: int, replication: int, purpose: str) -> np.random.Generator:
    """Random numbers that depend on nothing else, so no worker or batch can change them."""
    key = (replication, zlib.crc32(purpose.encode()))
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


@dataclass(frozen=True, eq=False)
class Space:
    """Curves on `grid`, with ‖x‖² = Σ weights·x²."""

    grid: Floats
    weights: Floats
    seed: int = 0
    replication: int = 0

    @classmethod
    def on(cls, grid: Floats, quadrature: str, seed: int = 0) -> "Space":
        if quadrature not in ("trapezoid", "uniform"):
            cure = suggest(quadrature, ["trapezoid", "uniform"])
            raise InputError(f"unknown quadrature '{quadrature}'. {cure}")
        if quadrature == "uniform" or len(grid) == 1:
            return cls(grid, np.ones(len(grid)), seed)
        halves = np.diff(grid) / 2
        return cls(grid, np.append(halves, 0) + np.append(0, halves), seed)

    def random(self, purpose: str) -> np.random.Generator:
        return random_stream(self.seed, self.replication, purpose)

    def directions(self, count: int) -> Floats:
        """Weighted Brownian paths, one a row: `directions @ x` are the projections of x."""
        steps = np.diff(self.grid) if len(self.grid) > 1 else np.ones(1)
        # The paths start one step before the grid. At zero there, they would ignore the first point.
        steps = np.append(steps[0], steps)[: len(self.grid)]
        increments = self.random("projections").standard_normal((count, len(steps))) * np.sqrt(steps)
        weighted: Floats = increments.cumsum(axis=1) * self.weights
        return weighted
