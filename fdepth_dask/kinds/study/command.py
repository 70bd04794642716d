"""The command `compare`."""

from functools import partial
from typing import TYPE_CHECKING

import click

from fdepth_dask.runs.questions import (
    EXACT_TRAINING,
    Keys,
    Question,
    entries_with_landmarks,
    landmarks_option,
    without_unset,
)

if TYPE_CHECKING:
    from fdepth_dask.curves.inventory import Inventory

# Beyond so many curves, kNN and the SVM are too slow to compare with.
_QUADRATIC_PEERS = 20_000
_FOLDS = 5
# The folds are drawn again until about so many curves have been tested, but not more often than this.
_ENOUGH_TESTS = 1000
_MOST_REPLICATIONS = 5


@click.command()
@click.argument("file")
@click.option("--target", metavar="COLUMN", help="Compare regressors of this column of numbers, with PLS.")
@landmarks_option
def compare(file: str, target: str | None, landmarks: int | None) -> Question:
    """Cross-validate the classifiers on a file of labelled curves.

    With --target, it is the regressors. Repeat --view to set several views side by side.
    """
    keys = partial(_study_keys, target is not None, landmarks)
    return Question(
        {"data": file},
        keys,
        without_unset({"target": target}),
        takes_several_views=True,
        takes_covariates=True,
    )


def _study_keys(names_target: bool, landmarks: int | None, curves: "Inventory | None") -> Keys:
    if curves is None:
        return {"split": {"scheme": "k-fold"}}
    subjects = len(curves) if curves.groups is None else int(curves.groups.max()) + 1
    split = {
        "scheme": "k-fold",
        "folds": max(2, min(_FOLDS, subjects)),
        "replications": max(1, min(_MOST_REPLICATIONS, _ENOUGH_TESTS // len(curves))),
    }
    # A curve store may bring a target of its own.
    if names_target or (curves.target is not None and not curves.classes):
        (multiview,) = entries_with_landmarks(["multiview"], curves, landmarks, EXACT_TRAINING)
        return {"split": split, "regressors": [multiview, "pls", "mean"]}
    multiview, kfsd = entries_with_landmarks(["multiview", "kfsd"], curves, landmarks, EXACT_TRAINING)
    peers: list[str | Keys] = ["knn", {"name": "sklearn", "estimator": "SVC"}]
    if len(curves) > _QUADRATIC_PEERS:
        peers = [{"name": "sklearn", "estimator": "RidgeClassifier"}]
    return {"split": split, "depths": [kfsd], "methods": [multiview, "wmd", "wad", *peers]}
