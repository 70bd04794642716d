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
        "job.kinds:StudyJob",
        "run.kinds.study:Study",
        "report.study_tables:study_tables",
        "report.study_plots:study_plots",
    ),
    "depth": Parts(
        "job.kinds:DepthJob",
        "run.kinds.depth:Depths",
        "report.depth_tables:depth_tables",
        "report.depth_plots:depth_plots",
    ),
    "classify": Parts(
        "job.kinds:ClassifyJob",
        "run.kinds.classify:Classify",
        "report.class_tables:classify_tables",
        "report.class_plots:classify_plots",
    ),
    "pairwise": Parts(
        "job.kinds:PairwiseJob",
        "run.kinds.pairwise:Pairwise",
        "report.matrix:pairwise_tables",
        "report.matrix:pairwise_plots",
    ),
}


def part_of(kind: str, part: Literal["settings", "computation", "tables", "plots"]) -> Any:
    return resolve_name(f"fdepth_dask.{getattr(KINDS[kind], part)}")
