"""The command `patterns`."""

from typing import TYPE_CHECKING

import click

from fdepth_dask.runs.questions import Keys, Question, without_unset

if TYPE_CHECKING:
    from fdepth_dask.curves.inventory import Inventory


@click.command()
@click.argument("file")
@click.option(
    "--count",
    type=click.IntRange(1),
    metavar="K",
    help="The number of patterns.  [default: as many as clear gaps part]",
)
@click.option(
    "--landmarks",
    type=click.IntRange(0),
    metavar="N",
    help="Find the patterns among so many curves, and then sort all; 0 takes all.  [default: 512]",
)
@click.option(
    "--by", type=click.Choice(["meter"]), help="Sort the meters by their mean weeks, and not their days."
)
def patterns(file: str, by: str | None, count: int | None, landmarks: int | None) -> Question:
    """Find what kinds of curve there are, and save the model.

    Each curve gets its pattern, and its depth in it. Labels are not used to find them.
    """

    def keys(curves: "Inventory | None") -> Keys:
        given = without_unset({"count": count})
        return given if landmarks is None else given | {"landmarks": landmarks or None}

    return Question({"data": file}, keys, without_unset({"by": by}))
