"""Steps that keep which values a curve takes, and forget exactly where."""

import hashlib

import numpy as np

from fdepth_dask.curves.views.steps import Step, made_even, require_points
from fdepth_dask.numerics.arrays import Floats

_QUANTILES_IN_ALL = 64
TAPS, _FILTERS, _QUANTILES_A_FILTER = 9, 24, 8


def _quantiles(values: Floats, count: int) -> Floats:
    """Along the last axis: the middle value of each of `count` equal shares."""
    places = ((np.arange(count) + 0.5) * values.shape[-1] / count).astype(np.int64)
    return np.sort(values)[..., places]


def in_order(grid: Floats, quadrature: str, window: int | None) -> Step:
    return np.linspace(0, 1, len(grid)), np.sort


def in_parts(parts: int, grid: Floats, quadrature: str, window: int | None) -> Step:
    """The quantiles of each of so many stretches of points, one stretch after another."""
    require_points(f"of {parts} parts", grid, 2 * parts)
    edges = np.arange(parts + 1) * len(grid) // parts
    count = min(_QUANTILES_IN_ALL // parts, len(grid) // parts)

    def apply(rows: Floats) -> Floats:
        return np.hstack([_quantiles(part, count) for part in np.split(rows, edges[1:-1], axis=1)])

    return np.linspace(0, parts, parts * count), apply


def _filters() -> Floats:
    """Arbitrary shapes of mean 0 and length 1. Saved models rest on them, so they must never change."""
    numbers = np.frombuffer(hashlib.shake_128(b"texture").digest(_FILTERS * TAPS), np.uint8).reshape(
        _FILTERS, TAPS
    )
    shapes = numbers - numbers.mean(axis=1, keepdims=True)
    filters: Floats = shapes / np.linalg.norm(shapes, axis=1, keepdims=True)
    return filters


def texture(spacing: int, grid: Floats, quadrature: str, window: int | None) -> Step:
    """How strongly shapes of points `spacing` apart occur anywhere: quantiles of each filter's response."""
    require_points(f"texture{spacing}", grid, (TAPS - 1) * spacing + 1)
    even, filters, width = made_even(grid), _filters()[:, 1:], len(grid) - (TAPS - 1) * spacing

    def apply(rows: Floats) -> Floats:
        rows = even(rows)
        # Each curve has a product of its own. Offsets from the first tap make a flat stretch exactly 0.
        taps = np.stack(
            [rows[:, tap * spacing :][:, :width] - rows[:, :width] for tap in range(1, TAPS)], axis=1
        )
        quantiles = _quantiles(filters @ taps, _QUANTILES_A_FILTER).reshape(len(rows), -1)
        roots: Floats = np.copysign(np.sqrt(np.abs(quantiles)), quantiles)
        return roots

    return np.linspace(0, _FILTERS, _FILTERS * _QUANTILES_A_FILTER), apply
