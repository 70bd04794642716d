"""Gaps in curves."""

import numpy as np

from fdepth_dask.core.arrays import Floats


def filled(curve: Floats, grid: Floats) -> Floats:
    """With each channel's inner gaps bridged linearly. Those at its ends stay."""
    result = curve.copy()
    for channel in result.reshape(len(grid), -1).T:
        gaps, known = np.isnan(channel), np.isfinite(channel)
        if known.any():
            channel[gaps] = np.interp(grid[gaps], grid[known], channel[known], np.nan, np.nan)
    return result
