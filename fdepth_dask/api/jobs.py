"""The Python functions for files, jobs and runs."""

import inspect
import os
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from functools import cached_property
from typing import Any, TypeVar

from fdepth_dask.config.document import Document, plain_data
from fdepth_dask.config.meanings import key_meanings
from fdepth_dask.config.validation import validate
from fdepth_dask.curves.collection import Curves
from fdepth_dask.errors import InputError, each_notice_once, suggest
from fdepth_dask.io.csv_output import from_cell
from fdepth_dask.io.datasets import load_dataset
from fdepth_dask.io.formats.frames import as_arrow
from fdepth_dask.jobs.data import DataSettings
from fdepth_dask.jobs.loading import JobSource
from fdepth_dask.jobs.sources import Source
from fdepth_dask.jobs.trials import A_TABLE
from fdepth_dask.kinds import KINDS, report_of
from fdepth_dask.methods.gaps.streams import loaded_whole
from fdepth_dask.reports.results import REPORT, RESULTS
from fdepth_dask.support.files import standing
from fdepth_dask.support.pickling import pickled_as_part_of
from fdepth_dask.support.places import PlaceLike, place_of

__all__ = ["Run", "load_dataset", "open_run", "read", "submit"]

# Cures are not tried on a larger table.
_TRIED_TABLE_BYTES = 2**22
Function = TypeVar("Function")


def _with_data_keys(function: Function) -> Function:
    keys = "\n".join(
        f"{key} : optional\n    {meaning}"
        for key, meaning in key_meanings(DataSettings).items()
        if key not in ("path", "dataset", "simulate")
    )
    function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("{keys}", keys)
    return function


@_with_data_keys
def read(source: str | os.PathLike[str] | Sequence[Any] | Any, *, seed: int = 0, **options: Any) -> Curves:
    """Read curves from a file. Its format and layout are recognised, and the options are for the rest.

    Parameters
    ----------
    source : path, URL, table, or list of arrays
        A file, a folder or pattern of files, or a curve store. A pandas, polars or Arrow table is read as a
        file of it would be. Arrays may be of unequal length.
    seed : int
        Fixes the draw of `sample`.
    **options
        The keys of a job's data block, listed below.

    Returns
    -------
    Curves

    Other Parameters
    ----------------
    {keys}

    Examples
    --------
    >>> _ = open("heights.csv", "w").write("id,1,2,3\\nAda,75,86,95\\nBen,77,88,96\\n")
    >>> fd.read("heights.csv", domain=[2, 3]).values.tolist()
    [[86.0, 95.0], [88.0, 96.0]]
    >>> fd.read([[0, 2], [0, 2, 4]], align="stretch", resample={"points": 3}).values.tolist()
    [[0.0, 1.0, 2.0], [0.0, 2.0, 4.0]]
    """
    arrays: Any
    if isinstance(source, str | os.PathLike):
        path, arrays = os.path.expanduser(source), None  # noqa: PTH111 - a Path would mangle a URL
    elif isinstance(source, list | tuple):
        path = "the arrays"
        arrays = source
    elif (arrays := as_arrow(source)) is not None:
        path = A_TABLE if arrays.nbytes < _TRIED_TABLE_BYTES else "the large table"
    else:
        raise InputError(
            f"source must be a path, a URL, a table or a list of arrays, not {type(source).__name__}. "
            "Arrays go straight into fd.depth and the other functions."
        )
    settings = validate(DataSettings, Document(path, plain_data({"path": path, **options})))
    with each_notice_once():  # a reader may pass over a file twice
        return loaded_whole(Source(settings, seed, arrays=arrays).open(), seed)


def _typed(cells: Any, column_type: type) -> Any:
    """A Series of CSV cells as that type."""
    if column_type is bool:
        return cells == "true"
    if column_type is int:
        return cells.astype(int)
    if column_type is float:
        return [float(cell or "nan") for cell in cells]
    if column_type is object:  # numbers, if all are
        with suppress(ValueError):
            return [float(cell) for cell in cells]
    return cells.map(from_cell)


@pickled_as_part_of("fdepth_dask")
class Run:
    """A finished run. Get one from `submit` or `open_run`.

    Parameters
    ----------
    path : str or path
        The run's directory.

    Attributes
    ----------
    path, report : Path
        The directory, and the HTML page in it. In a bucket they have `read_bytes`, and print as URLs.
    name, kind, state : str
        The job's name and kind, and "done".
    job : dict
        The job with all its defaults.
    notes : list of str
        What the run had to say of the data and the results.

    Examples
    --------
    >>> run = fd.open_run("runs/heights")
    >>> run.kind, run.depths.columns.tolist()
    ('depth', ['id', 'label', 'mbd'])
    """

    def __init__(self, path: PlaceLike) -> None:
        self._report = report_of(place_of(path).absolute())
        self._results = self._report.results
        record = self._results.record
        # A `Path`, unless the run is in a bucket.
        self.path: Any = self._results.path
        self.name: str = record["name"]
        self.kind: str = record["kind"]
        self.state: str = record["state"]
        self.job: dict[str, Any] = record["job"]
        self.notes: list[str] = record["notes"]
        self.report: Any = self.path / REPORT

    @cached_property
    def results(self) -> Any:
        """`results.zarr` as a lazy xarray Dataset."""
        import xarray

        from fdepth_dask.curves.zarr_stores import store_at

        try:
            return xarray.open_zarr(store_at(standing(self.path / RESULTS)))
        except (OSError, ValueError) as error:
            raise self._results.damaged(RESULTS, error) from None

    def table(self, name: str) -> Any:
        """One of the run's CSV files.

        Parameters
        ----------
        name : str
            The file's name without its ending, such as "importances".

        Returns
        -------
        DataFrame
        """
        import pandas

        if name not in self._tables:
            raise InputError(f"this {self.kind} run has no table '{name}'. {suggest(name, self._tables)}")
        try:
            with (self.path / f"{name}.csv").open("rb") as file:
                table = pandas.read_csv(file, dtype=str, keep_default_na=False)
        except (OSError, ValueError) as error:
            raise self._results.damaged(f"{name}.csv", error) from None
        for column in table:
            table[column] = _typed(table[column], KINDS[self.kind].column_type(name, column))
        return table

    def to_frame(self) -> Any:
        """The run's main table, such as its depths, predictions or summary, as a pandas DataFrame."""
        written = [name for name in KINDS[self.kind].tables if name in self._tables]
        if not written:
            raise InputError(f"this {self.kind} run has no table. Its arrays are in `results`.")
        return self.table(written[0])

    @property
    def _tables(self) -> list[str]:
        return [name.removesuffix(".csv") for name in self._results.record["files"] if name.endswith(".csv")]

    def _table(self, name: str) -> Any:
        if name not in self._tables:
            kinds = " or ".join(kind for kind in KINDS if name in KINDS[kind].tables)
            raise AttributeError(f"this {self.kind} run has no {name}; a {kinds} run does, if it has data.")
        return self.table(name)

    @cached_property
    def summary(self) -> Any:
        """A study's summary, as a pandas DataFrame."""
        return self._table("summary")

    @cached_property
    def measures(self) -> Any:
        """A study's measures with their standard errors, by scenario and method, as a pandas DataFrame."""
        return self._table("measures")

    @cached_property
    def misclassified(self) -> Any:
        """Each mistake of a study, as a pandas DataFrame."""
        return self._table("misclassified")

    @cached_property
    def depths(self) -> Any:
        """A depth run's table, as a pandas DataFrame."""
        return self._table("depths")

    @cached_property
    def predictions(self) -> Any:
        """The table of a run that predicts, as a pandas DataFrame."""
        return self._table("predictions")

    @property
    def conclusion(self) -> str:
        """The answer, in a sentence or two."""
        return self._report.conclusion()

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return Run, (str(self.path),)

    def __repr__(self) -> str:
        from fdepth_dask.reports.terminal import as_text

        return as_text(self._report)

    def _repr_html_(self) -> str:
        from fdepth_dask.reports.page import fragment

        return fragment(self._report)


def open_run(path: PlaceLike) -> Run:
    """Open a finished run.

    Parameters
    ----------
    path : str or path
        Its directory.

    Returns
    -------
    Run

    Examples
    --------
    >>> fd.open_run("runs/heights").results["median"].shape
    (1, 1, 31)
    """
    return Run(path)


def submit(
    job: JobSource,
    client: Any = None,
    *,
    out: PlaceLike = "runs",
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
    out : path or s3:// URL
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
    from fdepth_dask.runs.cluster_choice import ClusterChoice
    from fdepth_dask.runs.display import Display
    from fdepth_dask.runs.reading_tasks import ClusterAtHand
    from fdepth_dask.runs.submission import Submission

    options = {
        "workers": ("workers", workers),
        "memory": ("memory_limit", memory_limit),
        "dashboard": ("dashboard", None if dashboard is True else dashboard),
    }
    if client is None:
        where = ClusterChoice(load_settings(None, **options))
    elif all(value is None for _, value in options.values()):
        where = ClusterChoice(client=client)
    else:
        raise InputError(
            "workers, memory_limit and dashboard describe a new local cluster. Leave them out with a client."
        )
    display = Display(quiet)
    with ExitStack() as while_connected:
        at_hand = ClusterAtHand(lambda: where, while_connected, display)
        submission = Submission([job], KINDS, (), place_of(out), fresh, display, at_hand.spread)
        submission.run(at_hand.choice, lambda path: None)
    if submission.failures:
        raise submission.failures[0]
    return Run(submission.directories[0].path)
