"""Where aligning and the elastic distance win and lose, and their time at scale."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from measuring import SHARED, row, simulated_store, submit
from sklearn.metrics import adjusted_rand_score

import fdepth_dask as fd
from fdepth_dask.curves.space import Space
from fdepth_dask.curves.views.sets import fitting_view_maps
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


def with_aligned(default: Sequence[str], points: int) -> list[str]:
    """The default views that curves of so many points are long enough for, and `aligned`."""
    space = Space.on(np.arange(float(points)), "trapezoid")
    return [*(own.view.name for own in fitting_view_maps(None, default, space)), "aligned"]


def error(one_set: tuple[np.ndarray, ...], method: str, **parameters: object) -> float:
    return 100 * (1 - DepthClassifier(method, **parameters).fit(*one_set[:2]).score(*one_set[2:]))


def errors(sets: dict[str, tuple[np.ndarray, ...]], method: str, **parameters: object) -> np.ndarray:
    return np.array([error(own, method, **parameters) for own in sets.values()])


def rand_index(one_set: tuple[np.ndarray, ...], views: list[str] | None) -> float:
    train, labels, test, classes = one_set
    clusterer = MultiviewClusterer(len(np.unique(labels)), views=views).fit(train)
    return 100 * adjusted_rand_score(classes, clusterer.predict(test))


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
    row("In percent", "Collection", "Default views", "With `aligned`", "Sets higher", "Sets lower")
    measures = {
        "The classifier's error": (lambda own, views: error(own, "multiview", views=views), multiview),
        "The patterns' adjusted Rand index": (rand_index, model),
    }
    for name, (measure, module) in measures.items():
        for collection in ("ucr", "ucr-more"):
            sets = sets_of(collection).values()
            plain = np.array([measure(own, None) for own in sets])
            more = np.array(
                [measure(own, with_aligned(module.DEFAULT_VIEWS, own[0].shape[1])) for own in sets]
            )
            row(
                name,
                collection,
                f"{plain.mean():.1f}",
                f"{more.mean():.1f}",
                (more > plain).sum(),
                (more < plain).sum(),
            )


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
