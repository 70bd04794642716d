"""The outlier rules: odd days, planted outliers, clean curves, and their time and memory."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import COMMAND, SHARED, last_release, measure, row
from sklearn.metrics import average_precision_score, roc_auc_score

import fdepth_dask as fd

RULES = ("multiview", "msplot", "outliergram", "boxplot", "tvdmss")
MEASURES = ("Area under the ROC curve", "Average precision", "Found", "False alarms")


def accuracy() -> None:
    for table in (days, collections, clean_curves):
        table()
        print()


def rates(found: fd.Outliers, odd: np.ndarray) -> list[float]:
    """The MEASURES, in percent."""
    ranking = [roc_auc_score(odd, found.score), average_precision_score(odd, found.score)]
    return [100 * rate for rate in (*ranking, found.flagged[odd].mean(), found.flagged[~odd].mean())]


def cells(figures: list[float] | np.ndarray) -> list[str]:
    return [f"{figure:.1f}" for figure in figures]


def days_of(path: Path) -> tuple[fd.Curves, np.ndarray]:
    """The days that have three quarters of their points, with gaps interpolated, and which are odd."""
    series = np.load(path)
    kept = np.isfinite(series["curves"]).mean(axis=1) >= 0.75
    values = pd.DataFrame(series["curves"][kept]).interpolate(axis=1, limit_direction="both").to_numpy()
    return fd.Curves(values, ids=series["date"][kept].astype(str)), series["odd"][kept] > 0


def days(rules: tuple[str, ...] = RULES) -> None:
    series = {path.stem: days_of(path) for path in sorted((SHARED / "benchmarks" / "days").glob("*.npz"))}
    row("Series", "Rule", "Context", *MEASURES)
    for rule, context in [("multiview", "none"), *((rule, "calendar") for rule in rules)]:
        by_series = {
            name: rates(fd.outliers(curves, rule, context=context), odd)
            for name, (curves, odd) in series.items()
        }
        if (rule, context) == ("multiview", "calendar"):
            for name, figures in by_series.items():
                row(name, rule, context, *cells(figures))
        row("Mean", rule, context, *cells(np.mean(list(by_series.values()), axis=0)))


def collections(rules: tuple[str, ...] = RULES) -> None:
    row("Collection", "Rule", *MEASURES)
    for collection in ("simulated", "real", "timing"):
        sets = dict(np.load(SHARED / "benchmarks" / f"outliers-{collection}.npz"))
        names = [name for name in sets if "." not in name]
        for rule in rules:
            by_set = [rates(fd.outliers(sets[name], rule), sets[f"{name}.outlier"] > 0) for name in names]
            row(collection, rule, *cells(np.mean(by_set, axis=0)))


def clean_curves(
    rules: tuple[str, ...] = RULES[:2], counts: tuple[int, ...] = (50, 200, 1_000, 5_000, 100_000)
) -> None:
    """The share of clean Gaussian curves that is flagged, over at least 5,000 curves for each cell."""
    grid = np.linspace(0, 1, 50)
    apart = np.abs(grid[:, None] - grid)
    covariances = {
        "White noise": np.eye(50),
        "Brownian": np.minimum.outer(grid, grid) + 0.02,
        "Rough": np.exp(-apart / 0.3),
        "Smooth": np.exp(-(apart**2) / 0.05),
        "Very smooth": np.exp(-(apart**2)),
        "Two waves": np.cos(2 * np.pi * apart),
    }
    row("Rule", "Curves", *covariances)
    for rule in rules:
        random = np.random.default_rng(0)
        for count in counts:
            shape = (int(np.ceil(5000 / count)), count)
            shares = []
            for covariance in covariances.values():
                samples = random.multivariate_normal(np.sin(6 * grid), covariance, shape, method="eigh")
                shares.append(100 * np.mean([fd.outliers(curves, rule).flagged for curves in samples]))
            row(rule, f"{count:,}", *cells(shares))


def speed(size: int = 1_000_000) -> None:
    """The command on `size` curves against the last release, and on ever longer curves."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        row("Code", "Curves", "Points", "Seconds", "Greatest process, MiB")
        then = timed(folder, size, 100, last_release(folder))
        now = timed(folder, size, 100)
        shorter, longer = (timed(folder, 20, points) for points in (size // 100, size // 10))
    print(f"\nThe last release takes {then / now:.1f} times as long.")
    print(f"Ten times the points take {longer / shorter:.1f} times as long.")


def timed(folder: Path, count: int, points: int, release: dict[str, str] | None = None) -> float:
    """The seconds of `outliers` on random walks, from start to exit."""
    path = folder / f"walks-{count}-{points}.npy"
    walks = np.random.default_rng(0).standard_normal((count, points))
    np.save(path, np.cumsum(walks, axis=1, out=walks))
    del walks
    measured = measure(COMMAND, "outliers", path, "--fresh", cwd=folder, env=release, watch=True)
    path.unlink()
    memory = max(measured.own_bytes, measured.worker_bytes) / 2**20
    code = "this" if release is None else "last release"
    row(code, f"{count:,}", f"{points:,}", f"{measured.seconds:.1f}", f"{memory:,.0f}")
    return measured.seconds
