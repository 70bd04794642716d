"""Made-up series of days."""

import numpy as np

import fdepth_dask as fd


def dates(count):
    """Consecutive days from Monday 2024-01-01."""
    return (np.datetime64("2024-01-01") + np.arange(count)).astype(str)


def daily_curves(count, seed=0):
    """An office's use by the hour: 10 from 8 to 17 on weekdays, and else 4."""
    hours = np.arange(24)
    is_open = np.outer(np.arange(count) % 7 < 5, (hours >= 8) & (hours <= 17))
    noise = np.random.default_rng(seed).normal(scale=0.2, size=(count, 24))
    return fd.Curves(4 + 6 * is_open + noise, ids=dates(count))
