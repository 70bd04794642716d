"""The command `outliers`."""

from typing import TYPE_CHECKING

import click

from fdepth_dask.errors import ROUTINE, notify
from fdepth_dask.kinds.depth.command import by_class_option, reference_option
from fdepth_dask.methods.outliers import BUILT_IN_RULES
from fdepth_dask.runs.questions import (
    Keys,
    Question,
    alarm_option,
    without_unset,
)

if TYPE_CHECKING:
    from fdepth_dask.curves.inventory import Inventory


@click.command()
@click.argument("file")
@click.option(
    "--method",
    metavar="NAME",
    default="multiview",
    show_default=True,
    help=f"The rule: {', '.join(BUILT_IN_RULES)}, or one from a --plugin.",
)
@click.option(
    "--context",
    multiple=True,
    metavar="calendar|peers|none|COLUMN",
    help="Judge each curve among comparable ones: nearby days of its weekday, like meters on its date, "
    "or those alike in a column. Repeat for more.  [default: calendar for dated curves, or peers for a "
    "fleet]",
)
@reference_option
@click.option(
    "--false-alarms",
    type=float,
    metavar="RATE",
    help="With --reference: the share of normal curves that may be flagged.",
)
@click.option(
    "--false-discoveries",
    type=float,
    metavar="SHARE",
    help="With --reference: the share of the flagged curves that may be normal.",
)
@click.option(
    "--threshold", type=float, metavar="SCORE", help="The score that flags a curve; a higher one flags fewer."
)
@click.option(
    "--factor", type=float, metavar="F", help="How far out the fences lie, for a rule that has them."
)
@by_class_option
@alarm_option
def outliers(
    file: str,
    context: tuple[str, ...],
    reference: str | None,
    by_class: bool,
    fail_on_outliers: bool,
    **rule: object,
) -> Question:
    """Find the unusual curves of a file, say why, and save a detector for `predict`."""

    # A default must not be refused for what `--set` asks.
    is_plain = not any(
        own.startswith(("bands", "outliers.views", "outliers.method"))
        for own in click.get_current_context().params["overrides"]
    )

    def keys(curves: "Inventory | None") -> Keys:
        names = list(context) or _default_context(
            curves, by_class, is_plain and rule["method"] == "multiview"
        )
        block = without_unset(rule | {"context": names})
        # Scripts know its runs by this kind.
        return without_unset({"kind": "depth", "by_class": by_class, "outliers": block})

    return Question({"data": file, "reference": reference}, keys, fails_on_alarm=fail_on_outliers)


def _default_context(curves: "Inventory | None", by_class: bool, may_take_peers: bool) -> list[str] | None:
    """The peers or the calendar, if the curves are dated and there are enough of them."""
    from fdepth_dask.methods.context.circumstances import CALENDAR, NO_CONTEXT, PEERS, Circumstances, Dates
    from fdepth_dask.methods.context.comparables import has_enough_comparables
    from fdepth_dask.methods.fleets.detector import is_fleet

    dates = None if curves is None else Dates.of(curves.ids)
    if curves is None or dates is None:
        return None
    if may_take_peers and not by_class and PEERS not in curves.covariates and is_fleet(dates, curves.ids):
        notify(
            "There are enough meters, so the context is peers. `--context calendar` takes each alone.",
            severity=ROUTINE,
        )
        return [PEERS]
    classes = {"class": curves.names(curves.codes)} if by_class else {}
    if not has_enough_comparables(Circumstances.of((CALENDAR, *classes), curves.ids, classes, dates)):
        notify(
            "The curves are dated, but too few share a meter and a weekday for `--context calendar`, so each "
            "is compared with all the others. Give some more weeks of readings."
        )
        return [NO_CONTEXT]
    notify(
        "The curves are dated, so the context is calendar. `--context none` compares each with all others.",
        severity=ROUTINE,
    )
    return [CALENDAR]
