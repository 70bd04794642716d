"""Filling gaps: how well hidden values, depths and classes are recovered, and how the time grows.

fdars's PACE runs in the peers' environment: .venv-peers, or the Python that FDEPTH_DASK_PEERS names.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from measuring import COMMAND, REPOSITORY, SHARED, measure, row, submit
from scipy.stats import spearmanr
from sklearn.impute import KNNImputer

import fdepth_dask as fd
from fdepth_dask.estimators import DepthClassifier

PEER_PYTHON = Path(os.environ.get("FDEPTH_DASK_PEERS", REPOSITORY / ".venv-peers" / "bin" / "python"))
MEMORY_LIMIT = 2**31
PATTERNS = ("stretch", "sparse")


def accuracy() -> None:
    recovery("gaps.npz", given_masks(), pace=PEER_PYTHON.exists())
    recovery("Every second set of ucr-more", made_masks())
    classification()


def stretches(shape: tuple[int, int], random: np.random.Generator) -> np.ndarray:
    """Hides 10 to 40% of seven curves in ten, often at an end."""
    count, points = shape
    sizes = np.round(random.uniform(0.1, 0.4, (count, 1)) * points)
    starts = np.clip(np.round(random.uniform(-sizes / 2, points - sizes / 2)), 0, points - sizes)
    inside = (np.arange(points) >= starts) & (np.arange(points) < starts + sizes)
    return inside & (random.random((count, 1)) < 0.7)


def all_but_visits(shape: tuple[int, int], random: np.random.Generator) -> np.ndarray:
    """Hides all but 4 to 8 points of each curve."""
    ranks = random.random(shape).argsort(axis=1)
    return ranks >= random.integers(4, 9, (shape[0], 1))


def given_masks() -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """A pattern's name, whole curves, and which of their values to hide."""
    arrays = np.load(SHARED / "benchmarks" / "gaps.npz")
    for name in arrays.files:
        collection, _, pattern = name.partition(".")
        if pattern:
            yield pattern, arrays[collection].astype(float), arrays[name]


def made_masks() -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """The same for collections that had no part in the method's design, of up to 300 curves each."""
    for seed, path in enumerate(sorted((SHARED / "benchmarks" / "ucr-more").glob("*.npz"))[::2]):
        arrays = np.load(path)
        whole = np.concatenate([arrays["train"], arrays["test"]])[:300].astype(float)
        random = np.random.default_rng(seed)
        yield "stretch", whole, stretches(whole.shape, random)
        yield "sparse", whole, all_but_visits(whole.shape, random)


def by_lines(curves: np.ndarray) -> np.ndarray:
    """Linear interpolation, which is level at the ends."""
    points = np.arange(curves.shape[1])
    known = ~np.isnan(curves)
    return np.array(
        [np.interp(points, points[own], curve[own]) for curve, own in zip(curves, known, strict=True)]
    )


def by_pace(curves: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """The best of several settings of fdars's PACE. Choosing by the `whole` curves flatters it."""
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "curves.npy"), curves)
        subprocess.run([PEER_PYTHON, Path(__file__).parents[1] / "pace.py", folder], check=True)
        fits = np.where(np.isnan(curves), np.load(Path(folder, "fits.npy")), curves)
    return fits[np.nanargmin(np.square(fits - whole).sum(axis=(1, 2)))]


def recovery(title: str, cases: Iterator[tuple[str, np.ndarray, np.ndarray]], pace: bool = False) -> None:
    """The RMSE in the gaps over the pointwise standard deviation, and the rank correlation of MBD."""
    errors, correlations, coverages = defaultdict(list), defaultdict(list), defaultdict(list)
    for pattern, whole, hidden in cases:
        curves = np.where(hidden, np.nan, whole)
        filled = {
            "Linear": by_lines(curves),
            "KNNImputer": KNNImputer(keep_empty_features=True).fit_transform(curves),
            "reconstruct": fd.reconstruct(curves).values,
        }
        if pace and pattern == "sparse":
            filled["fdars's PACE"] = by_pace(curves, whole)
        depths = {method: fd.depth(values, "mbd") for method, values in filled.items()}
        depths["reconstruct"] = fd.depth(curves, "mbd", missing="reconstruct")
        true_depths = fd.depth(whole, "mbd")
        for method, values in filled.items():
            squared_error = np.square(values - whole)[hidden].mean()
            errors[method, pattern].append(np.sqrt(squared_error / whole.var(axis=0).mean()))
            correlations[method, pattern].append(spearmanr(depths[method], true_depths).statistic)
        lower, upper = fd.reconstruction_band(curves, 0.9)
        coverages[pattern].append(100 * ((lower <= whole) & (whole <= upper))[hidden].mean())

    row(title, "RMSE, stretch", "RMSE, sparse", "MBD, stretch", "MBD, sparse")
    for method in dict.fromkeys(method for method, _ in errors):
        figures = [table.get((method, pattern)) for table in (errors, correlations) for pattern in PATTERNS]
        row(method, *("" if own is None else f"{np.mean(own):.3f}" for own in figures))
    print()
    row("Held by 90% intervals", "Mean", "Least", "Greatest")
    for pattern, own in coverages.items():
        row(pattern, *(f"{summary(own):.1f}%" for summary in (np.mean, min, max)))
    print()


def classification() -> None:
    """The multiview classifier's error on ucr, with stretches hidden in training and test curves."""
    errors = defaultdict(list)
    for seed, path in enumerate(sorted((SHARED / "benchmarks" / "ucr").glob("*.npz"))):
        arrays, random = np.load(path), np.random.default_rng(seed)
        whole = [arrays[part].astype(float) for part in ("train", "test")]
        gapped = [np.where(stretches(part.shape, random), np.nan, part) for part in whole]
        cases = {
            "Complete": (whole, "error"),
            "Linear": ([by_lines(part) for part in gapped], "error"),
            "reconstruct": (gapped, "reconstruct"),
        }
        for name, ((train, test), missing) in cases.items():
            model = DepthClassifier("multiview", missing=missing).fit(train, arrays["train_label"])
            errors[name].append(100 - 100 * model.score(test, arrays["test_label"]))
    row("Curves of ucr", "Mean error", "Sets better than linear", "Sets worse")
    for name, own in errors.items():
        lead = np.subtract(errors["Linear"], own)
        row(name, f"{np.mean(own):.1f}%", np.sum(lead > 0), np.sum(lead < 0))


def speed(count: int = 1_000_000, points: int = 5_000) -> None:
    """MBD of `count` curves with gaps and of a tenth of them, as jobs; and filling 300 curves of `points`."""
    row("MBD on two workers of 2 GiB", "Time", "Against a tenth", "Worker peak", "Driver peak")
    with tempfile.TemporaryDirectory() as scratch:
        seconds = []
        for curves in (count // 10, count):
            job = {"kind": "depth", "data": _store_of_walks(Path(scratch), curves), "depths": ["mbd"]}
            measured = submit(Path(scratch), job, "--workers", 2, "--memory-limit", MEMORY_LIMIT, watch=True)
            if measured.workers_seen > 2 or measured.worker_bytes > MEMORY_LIMIT:
                sys.exit(f"A worker restarted or passed its limit: {measured}")
            seconds.append(measured.seconds)
            peaks = (f"{peak / 1e9:.2f} GB" for peak in (measured.worker_bytes, measured.own_bytes))
            row(f"{curves:,} × 100", f"{seconds[-1]:.1f} s", f"{seconds[-1] / seconds[0]:.1f}×", *peaks)
    print()
    row("fd.reconstruct", "Time", "Against a tenth")
    seconds = []
    for length in (points // 10, points):
        walks = _walks((300, length), seed=0)
        start = time.perf_counter()
        fd.reconstruct(walks)
        seconds.append(time.perf_counter() - start)
        row(f"300 × {length:,}", f"{seconds[-1]:.1f} s", f"{seconds[-1] / seconds[0]:.1f}×")


def _walks(shape: tuple[int, int], seed: int) -> np.ndarray:
    """Random walks with stretches hidden."""
    random = np.random.default_rng(seed)
    return np.where(stretches(shape, random), np.nan, random.normal(size=shape).cumsum(axis=1))


def _store_of_walks(folder: Path, count: int) -> dict[str, str]:
    """A data block for a store of `count` walks of 100 points, which knows their gaps."""
    raw, store = folder / "walks.npy", folder / f"walks-{count}.zarr"
    values = np.lib.format.open_memmap(raw, "w+", shape=(count, 100))
    for start in range(0, count, 10_000):
        block = values[start : start + 10_000]
        block[:] = _walks(block.shape, seed=start)
    values.flush()
    measure(COMMAND, "import", raw, store, "--missing", "reconstruct")
    raw.unlink()
    return {"path": str(store)}
