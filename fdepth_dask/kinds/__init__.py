"""The kinds of job. Each is a package here, named as jobs name it, whose `KIND` gives its parts."""

import importlib
import pkgutil
from typing import TYPE_CHECKING

from fdepth_dask.errors import InputError
from fdepth_dask.runs.kind import Kinds

if TYPE_CHECKING:
    from fdepth_dask.reports.contents import Report
    from fdepth_dask.support.places import Place

KINDS: Kinds = {
    package.name: importlib.import_module(f"{__name__}.{package.name}").KIND
    for package in pkgutil.iter_modules(__path__)
}


def report_of(path: "Place") -> "Report":
    """The report of the finished run in this directory."""
    from fdepth_dask.reports.results import Results

    results = Results.of_finished(path)
    kind = results.record["kind"]
    if kind not in KINDS:
        raise InputError(
            f"{path}: is a run of the kind '{kind}', which this release lacks. Upgrade fdepth-dask."
        )
    return KINDS[kind].report()(results)
