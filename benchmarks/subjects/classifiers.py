"""The classifiers' errors on public collections, and the time and memory of `multiview`."""

import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import REPOSITORY, SHARED, last_release, measure, row
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC

import fdepth_dask as fd
from fdepth_dask.estimators import DepthClassifier

COLLECTIONS = SHARED / "benchmarks"
# The endings of the columns of ucr-errors.csv: clean, mislabelled, and with gross outliers.
SPOILINGS = ("", "_labels", "_curves")
BASELINES = ("tuned SVM", "1-NN", "WMD+KFSD")
PUBLISHED = {
    "hive_cote_2": "HIVE-COTE 2",
    "multirocket_hydra": "MultiROCKET-Hydra",
    "minirocket": "MiniROCKET",
    "rocket": "ROCKET",
    "today": "multiview of 0.1.0",
}


def sets_of(collection: str) -> list[Path]:
    return sorted((COLLECTIONS / collection).glob("*.npz"))


def recorded_errors(collection: str) -> pd.DataFrame:
    return pd.read_csv(COLLECTIONS / f"{collection}-errors.csv", index_col=0)


def spoilt(curves: np.ndarray, labels: np.ndarray, how: str, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """A tenth get another class; or are multiplied by 5 and get a walk that ends 10 deviations out."""
    random = np.random.default_rng(seed)
    curves = curves.astype(float)
    labels = labels.copy()
    chosen = random.choice(len(labels), round(len(labels) / 10), replace=False)
    if how == "_labels":
        classes, codes = np.unique(labels, return_inverse=True)
        shifts = random.integers(1, len(classes), len(chosen))
        labels[chosen] = classes[(codes[chosen] + shifts) % len(classes)]
    elif how == "_curves":
        step = 10 * curves.std() / np.sqrt(curves.shape[1])
        walks = random.normal(scale=step, size=curves[chosen].shape).cumsum(axis=1)
        curves[chosen] = 5 * curves[chosen] + walks
    return curves, labels


def classifier(name: str, curves: np.ndarray) -> object:
    if name == "tuned SVM":
        usual = 1 / (curves.shape[1] * curves.var())
        choices = {"C": [1, 10, 100, 1000], "gamma": [usual / 10, usual, 10 * usual]}
        return GridSearchCV(SVC(), choices, cv=StratifiedKFold(3))
    if name == "1-NN":
        return KNeighborsClassifier(1)
    method = "wmd" if name == "WMD+KFSD" else name
    return DepthClassifier(method, channel_axis=1 if curves.ndim == 3 else None)


def errors(name: str, paths: list[Path], how: str = "") -> pd.Series:
    """A classifier's test error in percent on each set, after training on curves that are spoilt so."""
    found = {}
    for seed, path in enumerate(paths):
        data = np.load(path)
        curves, labels = spoilt(data["train"], data["train_label"], how, seed)
        try:
            model = classifier(name, curves).fit(curves, labels)
        except fd.InputError:
            if not how:
                raise
            found[path.stem] = np.nan  # spoiling has left a class one curve, which WMD refuses
        else:
            found[path.stem] = 100 * np.mean(model.predict(data["test"].astype(float)) != data["test_label"])
    return pd.Series(found)


def written_mean(values: pd.Series) -> str:
    """The mean, with a star if some sets have no value."""
    return f"{values.mean():.2f}{'*' if values.hasnans else ''}"


def archives() -> pd.Series:
    """Print the errors on the archives, beside the recorded ones. Returns those on `ucr`."""
    ours = {name: errors("multiview", sets_of(name)) for name in ("ucr", "ucr-more", "uea")}
    row("Classifier", "ucr", "ucr-more", "Both", "uea")
    both = pd.concat([ours["ucr"], ours["ucr-more"]])
    row("multiview", *map(written_mean, (ours["ucr"], ours["ucr-more"], both, ours["uea"])))
    more, uea = recorded_errors("ucr-more"), recorded_errors("uea")
    for column, name in PUBLISHED.items():
        cells = [written_mean(table[column]) if column in table else "" for table in (more, uea)]
        row(f"{name}, recorded", "", cells[0], "", cells[1])
    print(f"\n{pd.concat(ours.values()).round(1).to_string()}\n")
    return ours["ucr"]


def spoilt_versions(clean: pd.Series) -> None:
    """Print the errors on `ucr` and its spoilt versions. `clean` are those of multiview."""
    paths = sets_of("ucr")
    found = {"multiview": [clean, *(errors("multiview", paths, how) for how in SPOILINGS[1:])]}
    found["MiniROCKET, recorded"] = [recorded_errors("ucr")[f"minirocket{how}"] for how in SPOILINGS]
    for name in BASELINES:
        found[name] = [errors(name, paths, how) for how in SPOILINGS]
    row("Classifier", "Clean", "Mislabelled", "Gross outliers", "Sets on which it beats multiview")
    for name, versions in found.items():
        row(name, *map(written_mean, versions), ((versions[0] - clean).round(1) < 0).sum())
    print()


def studies() -> None:
    """Print the errors on the paper's data over 30 splits, and on six channels of motion."""
    blocks = {
        "tecator": {"dataset": "tecator", "label": "Fat", "cut": 20},
        "growth": {"dataset": "growth"},
        "phoneme": {"dataset": "phoneme", "classes": ["aa", "ao"]},
    }
    methods = ["multiview", "wmd", "knn"]
    split = {"scheme": "holdout", "train": 0.7, "replications": 30}
    row("Data", "multiview", "WMD+KFSD", "kNN")
    with tempfile.TemporaryDirectory() as out:
        for name, data in blocks.items():
            job = {"kind": "study", "name": name, "data": data, "split": split, "depths": "kfsd"}
            summary = fd.submit(job | {"methods": methods}, out=out, quiet=True).summary
            row(name, *(f"{mean:.1f}" for mean in summary.query("percentile in ['', 'cv']")["mean"]))
    train, test = (fd.read(SHARED / "data" / f"BasicMotions_{part}.ts") for part in ("TRAIN", "TEST"))
    models = (DepthClassifier(method).fit(train, train.labels) for method in methods)
    row("BasicMotions", *(f"{100 - 100 * model.score(test, test.labels):.1f}" for model in models))


def accuracy() -> None:
    spoilt_versions(archives())
    studies()


def time_on_sets(every: int) -> None:
    """Print the seconds that multiview takes on every so many of the UCR sets: on the clock, and of CPU."""
    warnings.simplefilter("ignore")
    paths = (sets_of("ucr") + sets_of("ucr-more"))[::every]
    errors("multiview", paths[:1])  # this imports all that is needed
    clock, cpu = time.perf_counter(), time.process_time()
    errors("multiview", paths)
    print(time.perf_counter() - clock, time.process_time() - cpu)


def classify_long_curves(points: int) -> None:
    """Train on 40 random walks of so many points, and classify 10."""
    curves = np.random.default_rng(0).normal(size=(50, points)).cumsum(axis=1)
    DepthClassifier("multiview").fit(curves[:40], np.arange(40) % 2).predict(curves[40:])


def calling(call: str) -> list[str]:
    """The command that makes a call of this module in a new process, from the folder benchmarks."""
    return [sys.executable, "-c", f"from subjects import classifiers; classifiers.{call}"]


def speed(every: int = 2, points: int = 100_000) -> None:
    here = REPOSITORY / "benchmarks"
    with tempfile.TemporaryDirectory() as folder:
        seconds = []
        for env in (last_release(Path(folder)), None):
            printed = subprocess.check_output(calling(f"time_on_sets({every})"), cwd=here, env=env)
            seconds.append(np.array(printed.split(), dtype=float))
    row("Seconds of multiview on UCR sets", "Last release", "Now", "Ratio")
    for name, before, now in zip(("Clock", "CPU"), *seconds, strict=True):
        row(name, f"{before:.1f}", f"{now:.1f}", f"{now / before:.2f}")

    print()
    row("Points of 50 curves", "Seconds, less starting", "Ratio", "Peak GiB")
    start = measure(*calling("classify_long_curves(20)"), cwd=here).seconds
    sizes = (points // 10, points)
    runs = [measure(*calling(f"classify_long_curves({size})"), cwd=here, watch=True) for size in sizes]
    for size, run in zip(sizes, runs, strict=True):
        ratio = (run.seconds - start) / (runs[0].seconds - start)
        row(f"{size:,}", f"{run.seconds - start:.1f}", f"{ratio:.1f}", f"{run.own_bytes / 2**30:.2f}")
