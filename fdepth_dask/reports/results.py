"""The files of a run directory, and reading them."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from fdepth_dask.errors import BucketError, InputError, notify
from fdepth_dask.support.files import read_replaced
from fdepth_dask.support.places import Place

# Format 1 differs only in its preview, which `report/preview.py` brings up to date.
FORMAT = 2
RECORD = "run.json"
RESULTS = "results.zarr"
PREVIEW = "preview.npz"
REPORT = "report.html"
LOG = "run.log"
# The job of a command such as `outliers`.
JOB = "job.yaml"
# Folders: exported tables and figures, the curve stores, and all that an unfinished run has written.
EXPORTS = "tables"
FIGURES = "figures"
CURVES = "curves"
WORK = "work"
# Until a run is done, its record holds under this key that of the finished run whose files are still there.
KEPT = "kept"


def read_record(path: Place) -> dict[str, Any]:
    """The content of a run's run.json."""
    try:
        record = json.loads(read_replaced(path / RECORD))
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path}: is no run directory, as it has no {RECORD}. Check the path.") from None
    except ValueError:
        record = None
    if not isinstance(record, dict) or "fdepth-dask" not in record.get("versions", ()):
        raise InputError(
            f"{path / RECORD}: is damaged, or not a run of fdepth-dask. Move the directory away."
        )
    if record.get("format") not in (1, FORMAT):
        raise InputError(
            f"{path}: has format {record.get('format')}, and this release reads up to {FORMAT}. Upgrade "
            "fdepth-dask."
        )
    return record


def finished_record(record: dict[str, Any]) -> dict[str, Any] | None:
    """The record of the results in a directory: its own, or that of the run which it is to replace."""
    return record if record["state"] == "done" else record.get(KEPT)


@dataclass(frozen=True, eq=False)
class Results:
    """What a run has written. Reports are made from this alone."""

    path: Place
    record: dict[str, Any]

    @classmethod
    def of_finished(cls, path: Place) -> "Results":
        """The results of the last run in a directory that came to its end."""
        record = read_record(path)
        finished = finished_record(record)
        if finished is None:
            raise InputError(
                f"{path}: has no results, as its state is {record['state']}. Submit its job again to resume "
                "it."
            )
        if finished is not record:
            notify(
                f"{path}: these results are of the run that ended at {finished['timings']['finished']}. A "
                f"later one is not done: its state is {record['state']}."
            )
        return cls(path, finished)

    def damaged(self, name: str, error: Exception) -> InputError:
        """The error for one of the run's files that cannot be read."""
        return InputError(
            f"{self.path / name}: is missing or damaged ({error}). Submit the job again with --fresh."
        )

    @cached_property
    def preview(self) -> dict[str, Any]:
        """Small arrays for tables and plots, of a size that does not grow with the curves."""
        import numpy as np

        try:
            with (self.path / PREVIEW).open("rb") as file, np.load(file) as arrays:
                return dict(arrays)
        except BucketError:
            raise
        except Exception as error:  # a damaged zip file raises all sorts
            raise self.damaged(PREVIEW, error) from None
