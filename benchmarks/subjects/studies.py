"""A study of many cheap replications, beside a plain loop that does the same."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from measuring import row, submit
from threadpoolctl import threadpool_limits

import fdepth_dask as fd
from fdepth_dask.curves.generators import shifted

PER_CLASS, POINTS, PERMUTATIONS = 10, 20, 99
# The loop is timed on this share of the replications.
LOOPED = 0.1


def _loop_seconds(shifts: list[float], replications: int) -> float:
    random = np.random.default_rng(0)
    start = time.perf_counter()
    with threadpool_limits(1):
        for shift in shifts:
            for _ in range(round(LOOPED * replications)):
                curves = shifted(random, PER_CLASS, shift, points=POINTS)
                fd.group_test(curves, method="envelope", permutations=PERMUTATIONS)
    return (time.perf_counter() - start) / LOOPED


def speed(scenarios: int = 100, replications: int = 1000) -> None:
    """The power of the envelope test, at so many shifts."""
    shifts = np.linspace(0, 2, scenarios).round(4).tolist()
    job = {
        "kind": "study",
        "data": {"simulate": {"model": "shifted", "per_class": PER_CLASS, "points": POINTS}},
        "vary": {"data.simulate.shift": shifts},
        "tests": ["envelope"],
        "permutations": PERMUTATIONS,
        "replications": replications,
    }
    loop = _loop_seconds(shifts, replications)
    row("Workers", "Time", "Over a plain loop's", "Driver peak")
    tables = set()
    with tempfile.TemporaryDirectory() as scratch:
        for workers in (1, 2):
            measured = submit(Path(scratch), job, "--workers", workers, watch=True)
            tables.add(Path(scratch, "runs/job/measures.csv").read_text())
            ratio = measured.seconds / loop
            row(workers, f"{measured.seconds:.0f} s", f"{ratio:.2f}", f"{measured.own_bytes / 2**30:.2f} GiB")
    if len(tables) > 1:
        sys.exit("The results depend on the workers.")
