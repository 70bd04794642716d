"""The regressor beside PLS on 18 public tasks, and its time and memory on a large collection."""

import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import SHARED, Measured, row, submit
from scipy.stats import gmean

import fdepth_dask as fd
from fdepth_dask.curves.collection import CurveStream
from fdepth_dask.curves.store import write_store
from fdepth_dask.estimators import MultiviewRegressor

# These were split at random, so their test curves are like their training curves, as an interval assumes.
SEEDED_SPLITS = ("Corn", "GasolineOctane", "WheatMoisture", "PeachBrix")
LEVEL = 0.9
WORKER_BYTES = 2**31


@dataclass(frozen=True)
class TaskResult:
    """How the test curves of one task were predicted."""

    name: str
    rmse: float
    against_pls: float
    tested: int
    # How many test curves had their target in their interval, and how many were marked as outside.
    held: int
    outside: int
    set_aside: int


def _result(path: Path, pls_rmse: float) -> TaskResult:
    task = np.load(path)
    model = MultiviewRegressor(grid=task.get("grid")).fit(task["train"], task["train_target"])
    target = task["test_target"]
    rmse = float(np.sqrt(np.square(model.predict(task["test"]) - target).mean()))
    lower, upper = model.predict_interval(task["test"], LEVEL)
    return TaskResult(
        name=path.stem,
        rmse=rmse,
        against_pls=rmse / pls_rmse,
        tested=len(target),
        held=int(((lower <= target) & (target <= upper)).sum()),
        outside=int(model.outside(task["test"]).sum()),
        set_aside=int(model.set_aside_.sum()),
    )


def accuracy() -> None:
    """The test RMSE of each task over that of PLS, and the share of the targets that the intervals hold."""
    baselines = pd.read_csv(SHARED / "benchmarks" / "regression-errors.csv", index_col="set")["pls"]
    row("Task", "RMSE", "Over PLS's", "Held by 90% intervals", "Marked outside", "Training curves set aside")
    results = []
    for path in sorted((SHARED / "benchmarks" / "regression").glob("*.npz")):
        result = _result(path, baselines[path.stem])
        results.append(result)
        shares = (f"{count / result.tested:.0%}" for count in (result.held, result.outside))
        row(result.name, f"{result.rmse:.3g}", f"{result.against_pls:.2f}", *shares, result.set_aside)

    ratios = [result.against_pls for result in results]
    seeded = [result for result in results if result.name.startswith(SEEDED_SPLITS)]
    tested = sum(result.tested for result in seeded)
    held = sum(result.held for result in seeded)
    print()
    row("RMSE over PLS's, geometric mean", f"{gmean(ratios):.3f}")
    row("RMSE over PLS's, median", f"{np.median(ratios):.3f}")
    row("RMSE over PLS's, worst", f"{max(ratios):.3f}")
    row(f"Held by 90% intervals, of the {tested} test curves of seeded splits", f"{held / tested:.1%}")


def _save_peaks(path: Path, count: int, seed: int) -> dict[str, str]:
    """A data block for noisy peaks of 100 points on random walks. The target is a peak's area."""
    random = np.random.default_rng(seed)
    grid = np.linspace(0, 1, 100)
    height, width = random.uniform(1, 2, (2, count, 1))
    walks = 0.02 * random.normal(size=(count, len(grid))).cumsum(axis=1)
    values = height * np.exp(-np.square(10 * (grid - 0.5) / width)) + walks
    curves = fd.Curves(values, grid, target=(height * width)[:, 0])
    write_store(CurveStream.of(path.name, curves), path)
    return {"path": str(path)}


def _regress(folder: Path, count: int) -> tuple[Measured, float]:
    """A job that trains on so many curves and predicts as many, and its R² on those."""
    job = {
        "kind": "regress",
        "train": _save_peaks(folder / f"train-{count}.zarr", count, seed=0),
        "data": _save_peaks(folder / f"new-{count}.zarr", count, seed=1),
        "landmarks": 1024,
    }
    measured = submit(folder, job, "--workers", 2, "--memory-limit", WORKER_BYTES, watch=True)
    if measured.workers_seen != 2 or measured.worker_bytes > WORKER_BYTES:
        sys.exit(f"A worker restarted or passed its limit: {measured}")
    found = fd.open_run(folder / "runs" / "job").predictions
    return measured, 1 - np.square(found["predicted"] - found["measured"]).mean() / found["measured"].var()


def speed(curves: int = 100_000) -> None:
    """A regress job on two workers of 2 GiB, and the same at a tenth of the size."""
    row("Curves", "Time", "Against the first", "Worker peak", "Driver peak", "R²")
    seconds = []
    with tempfile.TemporaryDirectory() as scratch:
        for count in (curves // 10, curves):
            measured, explained = _regress(Path(scratch), count)
            seconds.append(measured.seconds)
            peaks = (f"{peak / 1e9:.2f} GB" for peak in (measured.worker_bytes, measured.own_bytes))
            growth = f"{measured.seconds / seconds[0]:.1f}×"
            row(f"{count:,}", f"{measured.seconds:.1f} s", growth, *peaks, f"{explained:.3f}")
