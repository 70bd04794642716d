"""Helpers that tests of several layers share."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

REPOSITORY = Path(__file__).resolve().parents[1]
SHARED_DATA = REPOSITORY.parent / "shared" / "data"
COMMAND = str(Path(sys.executable).with_name("fdepth-dask"))

needs_shared_data = pytest.mark.skipif(not SHARED_DATA.is_dir(), reason="the public data files are absent")


def command(*arguments, cwd=None, env=None, timeout=200):
    """Run the installed command as a user would."""
    return subprocess.run(
        [COMMAND, *map(str, arguments)], cwd=cwd, env=env, capture_output=True, text=True, timeout=timeout
    )


DEPTHS = ["fmd", "hmd", "rtd", "idd", "mbd", "fsd", "kfsd"]
SHAPES = ["walks", "ties", "duplicates", "nearly-equal", "offset", "clusters", "outlier"]


def awkward_curves(shape, count, points, seed):
    """Random curves with one of the features that break naive formulas."""
    random = np.random.default_rng(seed)
    curves = random.normal(size=(count, points)).cumsum(axis=1)
    copies, originals = (
        random.integers(2, max(count, 3), size=count // 2),
        random.integers(count, size=count // 2),
    )
    if shape == "ties":
        curves = random.integers(-2, 3, size=(count, points)).astype(float)
        curves[0] = 3
    elif shape == "duplicates" and count > 2:
        curves[copies] = curves[originals]
    elif shape == "nearly-equal" and count > 2:
        curves[copies] = curves[originals] + 1e-9 * random.normal(size=(len(copies), points))
    elif shape == "offset":
        curves += 1e8
    elif shape == "clusters":
        curves += 1e5 * random.integers(2, size=(count, 1))
    elif shape == "outlier":
        curves[0] *= 1e9
    return curves


def uneven_grid(points, seed):
    return np.random.default_rng(seed).uniform(0.1, 3, points).cumsum()
