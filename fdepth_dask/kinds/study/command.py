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
)

if TYPE_CHECKING:
    from fdepth_dask.curves.inventory import Inventory

# Beyond so many curves, kNN and the SVM are too slow to compare with.
_QUADRATIC_PEERS = 20_000


@click.command()
@click.argument("file")
@landmarks_option
def compare(file: str, landmarks: int | None) -> Question:
    """Cross-validate the classifiers on a file of labelled curves.

    Repeat --view to set several views side by side.
    """
    return Question({"data": file}, partial(_study_keys, landmarks), takes_several_views=True)


def _study_keys(landmarks: int | None, curves: "Inventory | None") -> Keys:
    multiview, kfsd = entries_with_landmarks(["multiview", "kfsd"], curves, landmarks, EXACT_TRAINING)
    count = 100 if curves is None else len(curves)
    subjects = count if curves is None or curves.groups is None else int(curves.groups.max()) + 1
    peers: list[str | Keys] = ["knn", {"name": "sklearn", "estimator": "SVC"}]
    if count > _QUADRATIC_PEERS:
        peers = [{"name": "sklearn", "estimator": "RidgeClassifier"}]
    return {
        "split": {
            "scheme": "k-fold",
            "folds": max(2, min(5, subjects)),
            "replications": max(1, min(5, 1000 // count)),
        },
        "depths": [kfsd],
        "methods": [multiview, "wmd", "wad", *peers],
    }
