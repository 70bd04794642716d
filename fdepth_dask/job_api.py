"""The Python functions for files, jobs and runs."""

import os
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

from fdepth_dask.config.document import Document
from fdepth_dask.config.validation import validate
from fdepth_dask.data.csv_output import from_cell
from fdepth_dask.data.curves import Curves
from fdepth_dask.data.datasets import load_dataset
from fdepth_dask.errors import InputError
from fdepth_dask.job.data import DataSettings
from fdepth_dask.job.loading import JobSource, plain_data
from fdepth_dask.job.sources import Source
from fdepth_dask.results import REPORT, RESULTS, Results

__all__ = ["Run", "load_dataset", "open_run", "read", "submit"]


def read(source: str | os.PathLike[str], *, seed: int = 0, **options: Any) -> Curves:
    """The curves of a file, store or URL. `options` are the keys of a data block; `seed` is for `sample`."""
    path = os.path.expanduser(source)  # noqa: PTH111 - a Path would mangle a URL
    settings = validate(DataSettings, Document(path, plain_data({"path": path, **options})))
    return Source(settings, seed).open().load()


class Run:
    """A finished run. Get one from `submit` or `open_run`."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._results = Results.of_finished(Path(path).absolute())
        record = self._results.record
        self.path: Path = self._results.path
        self.name: str = record["name"]
        self.kind: str = record["kind"]
        self.state: str = record["state"]
        self.job: dict[str, Any] = record["job"]
        self.notes: list[str] = record["notes"]
        self.report: Path = self.path / REPORT

    @cached_property
    def results(self) -> Any:
        """`results.zarr` as a lazy xarray Dataset."""
        import xarray

        try:
            return xarray.open_zarr(self.path / RESULTS)
        except (OSError, ValueError) as error:
            raise self._results.damaged(RESULTS, error) from None

    def _table(self, name: str, kind: str, is_number: Callable[[str], bool]) -> Any:
        import pandas

        if self.kind != kind or f"{name}.csv" not in self._results.record["files"]:
            raise AttributeError(f"this {self.kind} run has no {name}; a {kind} run does, if it has data.")
        try:
            table = pandas.read_csv(self.path / f"{name}.csv", dtype=str, keep_default_na=False)
        except (OSError, ValueError) as error:
            raise self._results.damaged(f"{name}.csv", error) from None
        for column in table:
            if column == "outlier":
                table[column] = table[column] == "true"
            elif column in ("replication", "misclassified", "tested") and kind == "study":
                table[column] = table[column].astype(int)
            elif is_number(column):
                table[column] = [float(cell or "nan") for cell in table[column]]
            else:
                table[column] = table[column].map(from_cell)
        return table

    @cached_property
    def summary(self) -> Any:
        """A study's summary, as a pandas DataFrame."""
        return self._table("summary", "study", lambda column: column in ("mean", "sd", "balanced_error"))

    @cached_property
    def misclassified(self) -> Any:
        """Each mistake of a study, as a pandas DataFrame."""
        return self._table("misclassified", "study", lambda column: False)

    @cached_property
    def depths(self) -> Any:
        """A depth run's table, as a pandas DataFrame."""
        return self._table("depths", "depth", lambda column: column not in ("id", "label", "outlier_reason"))

    @cached_property
    def predictions(self) -> Any:
        """A classify run's table, as a pandas DataFrame."""
        return self._table("predictions", "classify", lambda column: ":" in column)

    def __repr__(self) -> str:
        from fdepth_dask.report.terminal import as_text

        return as_text(self._results)

    def _repr_html_(self) -> str:
        from fdepth_dask.report.page import fragment

        return fragment(self._results)


def open_run(path: str | os.PathLike[str]) -> Run:
    """The finished run in this directory."""
    return Run(path)


def submit(
    job: JobSource,
    client: Any = None,
    *,
    out: str | os.PathLike[str] = "runs",
    fresh: bool = False,
    workers: int | None = None,
    memory_limit: str | None = None,
    quiet: bool = False,
) -> Run:
    """Run a job (a path or a mapping) in `out`/NAME. An unfinished run resumes; a finished one is opened.

    The work goes to the Dask `client`, or else to a local cluster of `workers` with `memory_limit` each.
    Progress and notes go to standard error unless `quiet`; the notes are also in the run's `notes`.
    """
    from fdepth_dask.cluster.settings import load_settings
    from fdepth_dask.run.display import Display
    from fdepth_dask.run.submission import Submission, Where

    if client is None:
        where = Where(
            load_settings(None, workers=("workers", workers), memory=("memory_limit", memory_limit))
        )
    elif workers is None and memory_limit is None:
        where = Where(client=client)
    else:
        raise InputError(
            "workers and memory_limit describe a new local cluster. Leave them out with a client."
        )
    submission = Submission([job], (), Path(out), fresh, Display(quiet))
    submission.run(where, lambda path: None)
    if submission.failures:
        raise submission.failures[0]
    return Run(submission.directories[0].path)
