"""The one table of the kinds of job."""

from pkgutil import resolve_name
from typing import Any, Literal, NamedTuple


class Parts(NamedTuple):
    """Where each part of a kind is. They are loaded when asked for, as most commands need only some."""

    settings: str
    computation: str
    tables: str
    plots: str


KINDS = {
    "study": Parts(
        "kinds.study.settings:StudyJob",
        "kinds.study.computation:Study",
        "kinds.study.tables:study_tables",
        "kinds.study.plots:study_plots",
    ),
    "depth": Parts(
        "kinds.depth.settings:DepthJob",
        "kinds.depth.computation:Depths",
        "kinds.depth.tables:depth_tables",
        "kinds.depth.plots:depth_plots",
    ),
    "classify": Parts(
        "kinds.classify.settings:ClassifyJob",
        "kinds.classify.computation:Classify",
        "kinds.classify.tables:classify_tables",
        "kinds.classify.plots:classify_plots",
    ),
    "pairwise": Parts(
        "kinds.pairwise.settings:PairwiseJob",
        "kinds.pairwise.computation:Pairwise",
        "kinds.pairwise.report:pairwise_tables",
        "kinds.pairwise.report:pairwise_plots",
    ),
}


def part_of(kind: str, part: Literal["settings", "computation", "tables", "plots"]) -> Any:
    return resolve_name(f"fdepth_dask.{getattr(KINDS[kind], part)}")
