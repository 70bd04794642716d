"""The elastic distance beside that of fdars, and beside the processor: elastic.py PYTHON_OF_THE_PEERS"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from measuring import describe_machine, product_rate, row, seconds
from scipy.stats import spearmanr

from fdepth_dask.numerics.elastic.lattice import lattice_of, multiply_adds

POINTS = 100
# Each side gets as many curves as it takes about a second or more for. The peer's are the first of ours.
THEIR_CURVES = 40
OUR_CURVES = {3: 1500, 7: 500}


def smooth_curves(count: int) -> np.ndarray:
    """Three peaks of varying heights, each curve on a clock of its own."""
    random = np.random.default_rng(0)
    clocks = np.linspace(0, 1, POINTS) ** random.lognormal(0, 0.2, (count, 1))
    heights = random.lognormal(0, 0.3, (3, count, 1))
    return (heights * np.exp(-np.square((clocks - np.reshape([0.25, 0.5, 0.75], (3, 1, 1))) / 0.07))).sum(0)


def rough_curves(count: int) -> np.ndarray:
    return np.random.default_rng(0).normal(size=(count, POINTS)).cumsum(axis=1)


def pair_seconds(python: str, package: str, task: str, curves: np.ndarray) -> tuple[float, np.ndarray]:
    """With the distances between the first curves."""
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "curves.npy"), curves)
        whole = seconds(python, package, task, folder)
        distances = np.load(Path(folder, f"{package}.npy"))[np.triu_indices(THEIR_CURVES, 1)]
    return whole / (len(curves) * (len(curves) - 1) / 2), distances


def main(peer_python: str) -> None:
    describe_machine()
    # A multiply-add is two operations, and a vector holds twice as many single floats as double ones.
    most_multiply_adds = product_rate()
    row("Curves", "`steepest`", "fdars (µs)", "Ours (µs)", "Ratio", "Rank correlation", "Of a product's rate")
    for name, make in (("Smooth", smooth_curves), ("Rough", rough_curves)):
        curves = make(max(OUR_CURVES.values()))
        theirs, their_distances = pair_seconds(peer_python, "fdars", "elastic", curves[:THEIR_CURVES])
        for steepest, count in OUR_CURVES.items():
            ours, distances = pair_seconds(sys.executable, "ours", f"elastic:{steepest}", curves[:count])
            rate = multiply_adds(lattice_of(POINTS - 1, steepest, POINTS)) / ours
            likeness = spearmanr(distances, their_distances).statistic
            times = (f"{1e6 * theirs:,.0f}", f"{1e6 * ours:.3g}", f"{theirs / ours:,.0f}×")
            row(name, steepest, *times, f"{likeness:.3f}", f"{rate / most_multiply_adds:.0%}")


if __name__ == "__main__":
    main(*sys.argv[1:])
