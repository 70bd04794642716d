"""The elastic distances by their definitions, in plain Python, and curves that are out of step."""

import math
from fractions import Fraction
from functools import cache

import numpy as np


def moving_peaks(count, points=60, seed=0, shift=0.08, noise=0.0):
    """Curves of one peak, about 1 high, whose place varies."""
    random = np.random.default_rng(seed)
    places = 0.5 + shift * random.uniform(-1, 1, (count, 1))
    heights = 1 + 0.05 * random.normal(size=(count, 1))
    peaks = heights * np.exp(-(((np.linspace(0, 1, points) - places) / 0.07) ** 2))
    return peaks + noise * random.normal(size=peaks.shape)


def root_slopes(curve):
    slopes = np.diff(np.reshape(curve, (len(curve), -1)), axis=0) * (len(curve) - 1)
    return np.array([slope / math.sqrt(math.hypot(*slope)) if slope.any() else slope for slope in slopes])


@cache
def overlap(a, b, u, v):
    return max(0, min(Fraction(u + 1, a), Fraction(v + 1, b)) - max(Fraction(u, a), Fraction(v, b)))


def all_paths(rows, columns, steps):
    if rows == columns == 0:
        yield []
    for a, b in steps:
        if a <= rows and b <= columns:
            for path in all_paths(rows - a, columns - b, steps):
                yield [*path, (rows - a, columns - b, a, b)]


def brute_force(x, y, steepest=3):
    """The amplitude and phase distances over every path. Of tied paths, the least warp counts."""
    p, q = root_slopes(x), root_slopes(y)
    m = len(p)
    steps = [(a, b) for a in range(1, steepest + 1) for b in range(1, steepest + 1) if math.gcd(a, b) == 1]

    @cache
    def gain(i, j, a, b):
        terms = (overlap(a, b, u, v) * (p[i + u] @ q[j + v]) for u in range(a) for v in range(b))
        return math.sqrt(a * b) * sum(terms) / m

    found = [
        (sum(gain(*step) for step in path), sum(math.sqrt(a * b) for _, _, a, b in path))
        for path in all_paths(m, m, steps)
    ]
    best = max(total for total, _ in found)
    length = max(length for total, length in found if total > best - 1e-12)
    squared = ((p**2).sum() + (q**2).sum()) / m - 2 * best
    return math.sqrt(max(squared, 0)), math.acos(min(length / m, 1))
