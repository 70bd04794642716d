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
    dashboard: str | int | bool | None = None,
    quiet: bool = False,
) -> Run:
    """Run a job and wait for its results.

    An unfinished run of the same job resumes, and a finished one is opened.

    Parameters
    ----------
    job : path or mapping
        A job file, or its keys.
    client : distributed.Client, optional
        The cluster that does the work, and is left as it was. By default a local one is started.
    out : path
        The run lives in `out`/NAME.
    fresh : bool
        Replace an earlier run instead of resuming it.
    workers : int, optional
        The number of local workers. By default there is one for each core.
    memory_limit : str, optional
        The memory of each local worker, such as "4GB".
    dashboard : str, int or bool, optional
        Where the local cluster's dashboard listens: a port, "HOST:PORT", or False or "none" for nowhere.
        The default is 127.0.0.1:8787.
    quiet : bool
        Print no progress and no notes on standard error. The notes are also in the run's `notes`.

    Returns
    -------
    Run
        The finished run, with its tables and its report.

    Examples
    --------
    >>> job = {"kind": "depth", "data": {"dataset": "growth"}, "depths": ["mbd"]}
    >>> run = fd.submit(job, workers=1, dashboard=False, quiet=True)
    >>> run.state, len(run.depths)
    ('done', 93)
    """
    from fdepth_dask.cluster.settings import load_settings
    from fdepth_dask.run.display import Display
    from fdepth_dask.run.submission import Submission, Where

    options = {
        "workers": ("workers", workers),
        "memory": ("memory_limit", memory_limit),
        "dashboard": ("dashboard", None if dashboard is True else dashboard),
    }
    if client is None:
        where = Where(load_settings(None, **options))
    elif all(value is None for _, value in options.values()):
        where = Where(client=client)
    else:
        raise InputError(
            "workers, memory_limit and dashboard describe a new local cluster. Leave them out with a client."
        )
    submission = Submission([job], (), Path(out), fresh, Display(quiet))
    submission.run(where, lambda path: None)
    if submission.failures:
        raise submission.failures[0]
    return Run(submission.directories[0].path)
