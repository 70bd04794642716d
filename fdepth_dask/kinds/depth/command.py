"""The commands `depth` and `outliers`."""

from typing import TYPE_CHECKING

import click

from fdepth_dask.runs.questions import (
    EXACT_DEPTHS,
    Keys,
    Question,
    entries_with_landmarks,
    landmarks_option,
    without_unset,
)

if TYPE_CHECKING:
    from fdepth_dask.curves.inventory import Inventory

_by_class = click.option("--by-class", is_flag=True, help="Judge each curve within its own class.")
_reference = click.option(
    "--reference", metavar="FILE", help="Judge the curves against these, read with the same options."
)


@click.command()
@click.argument("file")
@click.option(
    "--depth", "depths", multiple=True, metavar="NAME", help="Repeat for more.  [default: mbd and kfsd]"
)
@_reference
@_by_class
@landmarks_option
def depth(
    file: str, depths: tuple[str, ...], reference: str | None, by_class: bool, landmarks: int | None
) -> Question:
    """Rank the curves of a file from central to outlying."""

    def keys(curves: "Inventory | None") -> Keys:
        entries = entries_with_landmarks(depths or ("mbd", "kfsd"), curves, landmarks, EXACT_DEPTHS)
        return without_unset({"by_class": by_class, "depths": entries})

    return Question({"data": file, "reference": reference}, keys)


@click.command()
@click.argument("file")
@click.option(
    "--method",
    type=click.Choice(["multiview", "msplot", "outliergram", "boxplot", "bootstrap"]),
    default="multiview",
    show_default=True,
    help="The rule.",
)
@_reference
@click.option(
    "--false-alarms",
    type=float,
    metavar="RATE",
    help="With --reference: the share of normal curves that may be flagged.",
)
@click.option(
    "--threshold", type=float, metavar="SCORE", help="The score that flags a curve; a higher one flags fewer."
)
@click.option(
    "--factor", type=float, metavar="F", help="How far out the fences of boxplot and outliergram lie."
)
@_by_class
def outliers(file: str, reference: str | None, by_class: bool, **rule: object) -> Question:
    """Find the unusual curves of a file, and say why."""
    keys = without_unset({"by_class": by_class, "outliers": without_unset(rule)})
    return Question({"data": file, "reference": reference}, lambda curves: keys)
