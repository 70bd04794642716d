"""The kinds of job. Each is a package here, named as jobs name it, whose `KIND` gives its parts.

A new package is found by itself. `pairwise` is the shortest example, and `regress` has a command, CSV files
and a saved model.

    __init__.py     `KIND`, a `runs.kind.Kind`: where the parts are, and the CSV tables
    settings.py     The job's keys: a `jobs.base.BaseJob` with `kind: Literal["NAME"]` and `data`
    computation.py  A `runs.computation.Computation`: `compute`, `output` and `output_bytes`
    report.py       A `reports.contents.Report`: `conclusion`, `tables` and `plots`
    command.py      Any click commands. Each returns the `runs.questions.Question` that it asks

- Refuse bad input in the computation's `__init__`, inside `self.blaming()`. `self.inputs` has the labels.
- `compute` uses only `place.engine`, since it also runs on the planner's stand-ins. `place.curves` are whole
  and in the job's view; `filling` says whether gaps get best estimates, which are too smooth, or draws.
- `output` runs on the driver. Its `preview` is all that the report sees, so it must not grow with the curves.
- `command.py` imports nothing slow at its top, since `--help` loads it.
"""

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
