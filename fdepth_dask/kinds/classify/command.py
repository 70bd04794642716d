"""The command `classify`."""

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


@click.command()
@click.argument("train")
@click.argument("new", required=False)
@click.option(
    "--method",
    "methods",
    multiple=True,
    default=["multiview"],
    metavar="NAME",
    show_default=True,
    help="Or knn, or such as wmd+kfsd; repeat for more.",
)
@landmarks_option
def classify(train: str, new: str | None, methods: tuple[str, ...], landmarks: int | None) -> Question:
    """Train on labelled curves, save the model, and label any new ones."""

    def keys(curves: "Inventory | None") -> Keys:
        names, depths = _methods_and_depths(methods)
        entries = entries_with_landmarks([*names, *depths], curves, landmarks, EXACT_TRAINING)
        return without_unset({"methods": entries[: len(names)], "depths": entries[len(names) :] or None})

    return Question({"train": train, "data": new}, keys, takes_covariates=True)


def _methods_and_depths(classifiers: tuple[str, ...]) -> tuple[list[str], list[str]]:
    """The two halves of names such as wmd+kfsd. As in a job, each method then meets each depth."""
    from fdepth_dask.methods.classifiers import METHODS

    methods = []
    depths = []
    for classifier in classifiers:
        method, _, depth = classifier.lower().partition("+")
        methods.append(method)
        if depth or (method in METHODS and METHODS[method].uses_depth):
            depths.append(depth or "kfsd")
    return list(dict.fromkeys(methods)), list(dict.fromkeys(depths))
