"""Patterns: their agreement with known classes, the count that is chosen, and their time at scale."""

import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import pandas
from measuring import SHARED, row, submit
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

import fdepth_dask as fd
from fdepth_dask.estimators import MultiviewClusterer

MOST_TESTED = 800
GRID = np.linspace(0, 1, 40)
SHAPES = np.array([np.sin(2 * np.pi * GRID), np.cos(2 * np.pi * GRID), 2 * GRID - 1])


def accuracy() -> None:
    agreement_with_classes()
    print()
    chosen_counts()
    print()
    taxi_days()


def rand_indices(path: Path) -> tuple[float, float]:
    """Of k-means and of multiview: fitted on `train` with the true count, and applied to some of `test`."""
    with np.load(path) as arrays:
        train, test = arrays["train"].astype(float), arrays["test"].astype(float)
        count = len(np.unique(arrays["train_label"]))
        classes = arrays["test_label"]
    tested = np.random.default_rng(0).permutation(len(test))[:MOST_TESTED]
    plain = KMeans(count, n_init=10, random_state=0).fit(train).predict(test[tested])
    ours = MultiviewClusterer(count).fit(train).predict(test[tested])
    return adjusted_rand_score(classes[tested], plain), adjusted_rand_score(classes[tested], ours)


def agreement_with_classes(folders: tuple[str, ...] = ("ucr", "ucr-more")) -> None:
    row("Mean adjusted Rand index", "Sets", "k-means", "`patterns`", "Difference", "Sets won", "Sets lost")
    row("---", *["--:"] * 6)
    for folder in folders:
        paths = sorted((SHARED / "benchmarks" / folder).glob("*.npz"))
        if not paths:
            print(f"{SHARED / 'benchmarks' / folder} is absent.")
            continue
        plain, ours = np.array([rand_indices(path) for path in paths]).T
        means = [f"{indices.mean():.3f}" for indices in (plain, ours, ours - plain)]
        row(f"`{folder}`", len(paths), *means, (ours > plain).sum(), (ours < plain).sum())


def simulated(kind: str, size: int, random: np.random.Generator) -> np.ndarray:
    noise = random.normal(size=(size, len(GRID)))
    three = SHAPES[np.arange(size) % 3] + 0.4 * noise
    match kind:
        case "One group: white noise":
            return noise
        case "One group: random walks":
            return noise.cumsum(axis=1)
        case "One group: a Gaussian of rank 1":
            return noise[:, :1] * SHAPES[0] + SHAPES[2]
        case "One continuum: a peak that moves":
            return np.exp(-80 * np.square(GRID - random.uniform(0.25, 0.75, (size, 1)))) + 0.02 * noise
        case "Three groups, and 5% of wild curves":
            wild = size // 20
            three[:wild] = 5 * three[:wild] + noise[:wild].cumsum(axis=1)
    return three


def chosen_counts(sizes: tuple[int, ...] = (30, 100, 300), draws: int = 5) -> None:
    truths = {
        "One group: white noise": 1,
        "One group: random walks": 1,
        "One group: a Gaussian of rank 1": 1,
        "One continuum: a peak that moves": 1,
        "Three groups": 3,
        "Three groups, and 5% of wild curves": 3,
    }
    row(f"Right counts in {draws} draws", *(f"{size} curves" for size in sizes))
    row("---", *["--:"] * len(sizes))
    for kind, truth in truths.items():
        cells = []
        for size in sizes:
            samples = (simulated(kind, size, np.random.default_rng([size, draw])) for draw in range(draws))
            counts = Counter(MultiviewClusterer().fit(sample).n_clusters_ for sample in samples)
            cells.append(counts[truth])
        row(kind, *cells)


def taxi_days() -> None:
    path = SHARED / "data" / "nyc_taxi.csv"
    if not path.exists():
        print(f"{path} is absent.")
        return
    days = fd.read(path, period="day")
    is_weekend = pandas.to_datetime(days.ids.tolist()).day_of_week >= 5
    model = MultiviewClusterer().fit(days)
    row("`nyc_taxi.csv`, with no count", "Weekdays", "Weekend days")
    row("---", "--:", "--:")
    for pattern in range(model.n_clusters_):
        own = is_weekend[model.labels_ == pattern]
        row(f"Pattern {pattern}", (~own).sum(), own.sum())


def speed(most: int = 1_000_000) -> None:
    """A tenth of `most` curves and then all, of 48 points in three patterns, on two workers of 2 GiB."""
    grid = np.linspace(0, 2 * np.pi, 48)
    shapes = np.array([np.sin(grid), np.cos(grid), np.sin(2 * grid)])
    row("Curves", "Seconds", "Over the first", "Largest worker (MB)", "Page (kB)", "Patterns")
    row(*["--:"] * 6)
    seconds = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for size in (most // 10, most):
            random = np.random.default_rng(0)
            curves = shapes[random.integers(3, size=size)] + random.normal(0, 0.4, (size, len(grid)))
            np.save(folder / "curves.npy", curves)
            job = {"kind": "patterns", "data": {"path": "curves.npy"}}
            measured = submit(folder, job, "--workers", 2, "--memory-limit", "2GiB", watch=True)
            seconds.append(measured.seconds)
            run = folder / "runs" / "job"
            row(
                f"{size:,}",
                f"{measured.seconds:.0f}",
                f"{measured.seconds / seconds[0]:.1f}",
                measured.worker_bytes // 10**6,
                (run / "report.html").stat().st_size // 1000,
                len(pandas.read_csv(run / "summary.csv")),
            )
