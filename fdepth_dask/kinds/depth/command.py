"""The command `depth`."""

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

by_class_option = click.option("--by-class", is_flag=True, help="Judge each curve within its own class.")
reference_option = click.option(
    "--reference", metavar="FILE", help="Judge the curves against these, read with the same options."
)


@click.command()
@click.argument("file")
@click.option(
    "--depth", "depths", multiple=True, metavar="NAME", help="Repeat for more.  [default: mbd and kfsd]"
)
@reference_option
@by_class_option
@landmarks_option
def depth(
    file: str, depths: tuple[str, ...], reference: str | None, by_class: bool, landmarks: int | None
) -> Question:
    """Rank the curves of a file from central to outlying."""

    def keys(curves: "Inventory | None") -> Keys:
        entries = entries_with_landmarks(depths or ("mbd", "kfsd"), curves, landmarks, EXACT_DEPTHS)
        return without_unset({"by_class": by_class, "depths": entries})

    return Question({"data": file, "reference": reference}, keys)
