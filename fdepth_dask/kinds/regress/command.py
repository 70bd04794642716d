"""The command `regress`."""

from typing import TYPE_CHECKING

import click

from fdepth_dask.runs.questions import (
    EXACT_TRAINING,
    Keys,
    Question,
    chosen_landmarks,
    landmarks_option,
    without_unset,
)

if TYPE_CHECKING:
    from fdepth_dask.curves.inventory import Inventory


@click.command()
@click.argument("train")
@click.argument("new", required=False)
@click.option(
    "--level",
    type=float,
    metavar="SHARE",
    help="The share of the true values that the intervals are to hold.  [default: 0.9]",
)
@landmarks_option
def regress(train: str, new: str | None, level: float | None, landmarks: int | None) -> Question:
    """Learn to predict a number from a curve, and save the model.

    --target names the column of numbers. Each curve of NEW gets a prediction with an interval.
    """

    def keys(curves: "Inventory | None") -> Keys:
        count = chosen_landmarks(["multiview"], curves, landmarks, EXACT_TRAINING)
        return without_unset({"level": level, "landmarks": count})

    return Question({"train": train, "data": new}, keys, takes_covariates=True)
