"""Where aligning and the elastic distance win and lose, and their time at scale."""

import tempfile
from pathlib import Path

import numpy as np
from measuring import SHARED, row, simulated_store, submit
from sklearn.metrics import adjusted_rand_score

import fdepth_dask as fd
from fdepth_dask.estimators import DepthClassifier, MultiviewClusterer
from fdepth_dask.methods.classifiers import multiview
from fdepth_dask.methods.patterns import model

MOST_TESTED = 200
MEMORY = ("--memory-limit", str(2**31))


def accuracy() -> None:
    for table in (moving_peak, neighbours, as_one_more_view):
        table()
        print()


def moving_peak() -> None:
    row("Noise", "As they are", "Aligned", "Shifted")
    random = np.random.default_rng(0)
    peaks = np.exp(-np.square((np.linspace(0, 1, 100) - random.normal(0.5, 0.07, (200, 1))) / 0.06))
    for noise in (0, 0.05, 0.15):
        curves = peaks + noise * random.normal(size=peaks.shape)
        row(
            noise,
            *(f"{fd.trimmed_mean(curves, view=view).max():.0%}" for view in ("raw", "aligned", "shifted")),
        )


def sets_of(collection: str) -> dict[str, tuple[np.ndarray, ...]]:
    """The training curves and labels of each, and some seeded test curves and labels."""
    sets = {}
    for path in sorted((SHARED / "benchmarks" / collection).glob("*.npz")):
        data = np.load(path)
        tested = np.random.default_rng(0).permutation(len(data["test"]))[:MOST_TESTED]
        test = (data["test"][tested].astype(float), data["test_label"][tested])
        sets[path.stem] = (data["train"].astype(float), data["train_label"], *test)
    return sets


def errors(sets: dict[str, tuple[np.ndarray, ...]], method: str, **parameters: object) -> np.ndarray:
    scores = [DepthClassifier(method, **parameters).fit(*own[:2]).score(*own[2:]) for own in sets.values()]
    return 100 * (1 - np.array(scores))


def neighbours() -> None:
    sets = sets_of("ucr")
    plain = errors(sets, "knn", k=1)
    row("1-NN", "Mean error", "Sets won", "Sets lost", "Greatest wins", "Greatest losses")
    row("l2", f"{plain.mean():.1f}")
    elastic = {"metric": "elastic"}
    for parameters in (elastic, elastic | {"view": "smooth"}, {"view": "aligned"}):
        own = errors(sets, "knn", k=1, **parameters)
        ranked = [f"{list(sets)[at]} {(own - plain)[at]:+.0f}" for at in np.argsort(own - plain)]
        ends = (", ".join(ranked[:4]), ", ".join(ranked[:-5:-1]))
        row(
            ", ".join(parameters.values()),
            f"{own.mean():.1f}",
            (own < plain).sum(),
            (own > plain).sum(),
            *ends,
        )


def as_one_more_view() -> None:
    row("Method", "Collection", "Default views", "With `aligned`", "Sets won", "Sets lost")
    for collection in ("ucr", "ucr-more"):
        sets = sets_of(collection)
        plain, more = (
            errors(sets, "multiview", views=own) for own in (None, [*multiview.DEFAULT_VIEWS, "aligned"])
        )
        row(
            "Error",
            collection,
            f"{plain.mean():.2f}",
            f"{more.mean():.2f}",
            (more < plain).sum(),
            (more > plain).sum(),
        )
        plain, more = (rand_indices(sets, own) for own in (None, [*model.DEFAULT_VIEWS, "aligned"]))
        row(
            "Rand",
            collection,
            f"{plain.mean():.3f}",
            f"{more.mean():.3f}",
            (more > plain).sum(),
            (more < plain).sum(),
        )


def rand_indices(sets: dict[str, tuple[np.ndarray, ...]], views: list[str] | None) -> np.ndarray:
    found = []
    for train, labels, test, classes in sets.values():
        clusterer = MultiviewClusterer(len(np.unique(labels)), views=views).fit(train)
        found.append(adjusted_rand_score(classes, clusterer.predict(test)))
    return np.array(found)


def speed(matrix_curves: int = 10_000, aligned_curves: int = 1_000_000) -> None:
    row("Work", "Curves", "Workers", "Seconds", "Greatest worker, MiB")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        matrix = {"kind": "pairwise", "metric": "elastic"}
        aligned = {"kind": "depth", "depths": ["mbd"], "view": "aligned"}
        for work, job, count, workers in (
            ("The elastic matrix", matrix, matrix_curves, 1),
            ("The elastic matrix", matrix, matrix_curves, 2),
            ("MBD of aligned curves", aligned, aligned_curves // 10, 2),
            ("MBD of aligned curves", aligned, aligned_curves, 2),
        ):
            data = {"data": simulated_store(folder, count)}
            measured = submit(folder, job | data, "--workers", workers, *MEMORY, watch=True)
            row(
                work,
                f"{count:,}",
                workers,
                f"{measured.seconds:.1f}",
                f"{measured.worker_bytes / 2**20:,.0f}",
            )
