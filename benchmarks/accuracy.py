"""Errors and detection rates on whole public collections, beside the peers: accuracy.py [PART]...

The parts are ucr, studies, outliers and gaussian. The collections are read from ../shared, or from the folder
that FDEPTH_DASK_SHARED names.
"""

import os
import sys
import tempfile
import time
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import REPOSITORY, row
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC

import fdepth_dask as fd
from fdepth_dask.estimators import DepthClassifier

SHARED = Path(os.environ.get("FDEPTH_DASK_SHARED", REPOSITORY.parent / "shared"))
SPOILINGS = ("", "_labels", "_curves")
RULES = ("multiview", "msplot", "outliergram", "boxplot")


def spoiled(curves: np.ndarray, labels: np.ndarray, how: str, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """A tenth get another class; or are multiplied by 5 and get a walk that ends 10 deviations out."""
    random, curves, labels = np.random.default_rng(seed), curves.astype(float), labels.copy()
    chosen = random.choice(len(labels), round(len(labels) / 10), replace=False)
    if how == "_labels":
        classes, codes = np.unique(labels, return_inverse=True)
        labels[chosen] = classes[
            (codes[chosen] + random.integers(1, len(classes), len(chosen))) % len(classes)
        ]
    elif how == "_curves":
        step = 10 * curves.std() / np.sqrt(curves.shape[1])
        curves[chosen] = 5 * curves[chosen] + random.normal(scale=step, size=curves[chosen].shape).cumsum(
            axis=1
        )
    return curves, labels


def classifiers(curves: np.ndarray) -> dict[str, object]:
    usual = 1 / (curves.shape[1] * curves.var())
    choices = {"C": [1, 10, 100, 1000], "gamma": [usual / 10, usual, 10 * usual]}
    return {
        "multiview": DepthClassifier("multiview"),
        "tuned SVM": GridSearchCV(SVC(), choices, cv=StratifiedKFold(3)),
        "1-NN": KNeighborsClassifier(1),
        "WMD+KFSD": DepthClassifier(),
    }


def ucr() -> None:
    errors, seconds = defaultdict(dict), defaultdict(float)
    for seed, path in enumerate(sorted((SHARED / "benchmarks" / "ucr").glob("*.npz"))):
        data = dict(np.load(path))
        for how in SPOILINGS:
            curves, labels = spoiled(data["train"], data["train_label"], how, seed)
            for name, model in classifiers(curves).items():
                start = time.perf_counter()
                try:
                    predicted = model.fit(curves, labels).predict(data["test"].astype(float))
                except fd.InputError:  # spoiling left a class one curve, which WMD refuses
                    continue
                seconds[name] += (time.perf_counter() - start) * (how == "")
                errors[name, how][path.stem] = 100 * np.mean(predicted != data["test_label"])
    table, recorded = pd.DataFrame(errors), pd.read_csv(SHARED / "benchmarks" / "ucr-errors.csv", index_col=0)
    for name, column in (("MiniROCKET, recorded", "minirocket"), ("tuned SVM, recorded", "svm")):
        for how in SPOILINGS:
            table[name, how] = recorded[column + how]
    row("Classifier", "Clean", "Mislabelled", "Gross outliers", "Sets won, lost by multiview", "Seconds")
    for name in dict.fromkeys(name for name, _ in table):
        lead = (table[name, ""] - table["multiview", ""]).round(1)
        means = (f"{table[name, how].mean():.1f}" + "*" * table[name, how].hasnans for how in SPOILINGS)
        row(
            name,
            *means,
            f"{(lead > 0).sum()}, {(lead < 0).sum()}",
            f"{seconds[name]:.1f}" if name in seconds else "",
        )
    print(table.xs("", axis=1, level=1).round(1).to_string())


def studies() -> None:
    blocks = {
        "tecator": {"dataset": "tecator", "label": "Fat", "cut": 20},
        "growth": {"dataset": "growth"},
        "phoneme": {"dataset": "phoneme", "classes": ["aa", "ao"]},
    }
    split = {"scheme": "holdout", "train": 0.7, "replications": 30}
    row("Data", "multiview", "WMD+KFSD", "kNN")
    with tempfile.TemporaryDirectory() as out:
        for name, data in blocks.items():
            job = {"kind": "study", "name": name, "data": data, "split": split, "depths": "kfsd"}
            summary = fd.submit(job | {"methods": ["multiview", "wmd", "knn"]}, out=out, quiet=True).summary
            row(name, *(f"{mean:.1f}" for mean in summary.query("percentile in ['', 'cv']")["mean"]))
    train, test = (fd.read(SHARED / "data" / f"BasicMotions_{part}.ts") for part in ("TRAIN", "TEST"))
    models = (DepthClassifier(method).fit(train, train.labels) for method in ("multiview", "wmd", "knn"))
    row("BasicMotions", *(f"{100 - 100 * model.score(test, test.labels):.1f}" for model in models))


def outliers() -> None:
    row("Collection", "Rule", "Found", "False alarms", "Area under the ROC curve")
    for collection in ("simulated", "real"):
        data = dict(np.load(SHARED / "benchmarks" / f"outliers-{collection}.npz"))
        for rule in RULES:
            rates = []
            for name in (name for name in data if "." not in name):
                found, planted = fd.outliers(data[name], rule), data[f"{name}.outlier"] > 0
                rates.append(
                    (
                        found.flagged[planted].mean(),
                        found.flagged[~planted].mean(),
                        roc_auc_score(planted, found.score),
                    )
                )
            row(collection, rule, *(f"{100 * rate:.1f}" for rate in np.mean(rates, axis=0)))


def gaussian() -> None:
    """The share of clean curves that is flagged, over at least 5,000 curves for each cell."""
    random, grid = np.random.default_rng(0), np.linspace(0, 1, 50)
    apart = np.abs(grid[:, None] - grid)
    covariances = {
        "white noise": np.eye(50),
        "Brownian": np.minimum.outer(grid, grid) + 0.02,
        "rough": np.exp(-apart / 0.3),
        "smooth": np.exp(-(apart**2) / 0.05),
        "very smooth": np.exp(-(apart**2)),
        "two waves": np.cos(2 * np.pi * apart),
    }
    row("Rule", "Curves", *covariances)
    for rule in RULES[:2]:
        for count in (50, 200, 1_000, 5_000, 20_000, 100_000):
            draws = (
                random.multivariate_normal(
                    np.sin(6 * grid), covariance, (-(-5000 // count), count), method="eigh"
                )
                for covariance in covariances.values()
            )
            shares = (
                np.mean([fd.outliers(curves, rule).flagged.mean() for curves in samples]) for samples in draws
            )
            row(rule, f"{count:,}", *(f"{100 * share:.1f}" for share in shares))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {"ucr": ucr, "studies": studies, "outliers": outliers, "gaussian": gaussian}
    if not (SHARED / "benchmarks").is_dir():
        sys.exit(f"The public collections are not in {SHARED}. Set FDEPTH_DASK_SHARED to their folder.")
    for part in sys.argv[1:] or parts:
        parts[part]()
        print()
