"""What a kind of job is. Each package in `kinds` defines one."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, ClassVar

if TYPE_CHECKING:
    import click

    from fdepth_dask.jobs.base import BaseJob
    from fdepth_dask.jobs.loading import LoadedJob
    from fdepth_dask.reports.contents import Report
    from fdepth_dask.reports.results import Results
    from fdepth_dask.runs.collections import Collections
    from fdepth_dask.runs.computation import Computation


class Kind(ABC):
    """The parts of one kind of job.

    Each method imports its part when it is called, since most commands need only some, and `--help` none of
    the slow ones.
    """

    # The CSV files that a run may write, without their ending.
    tables: ClassVar[tuple[str, ...]] = ()
    # Any other files or folders of its own that a run may write. Replacing the run removes them.
    files: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def settings(self) -> "type[BaseJob]":
        """The model that validates the job's keys."""

    @abstractmethod
    def computation(self) -> "Callable[[LoadedJob, Collections], Computation]":
        """The class that does the work, and says what to write."""

    @abstractmethod
    def report(self) -> "Callable[[Results], Report]":
        """The class that makes the conclusion, tables and plots of a finished run."""

    def commands(self) -> "list[click.Command]":
        """Commands that ask a question of a file. The function of each returns a `Question`."""
        return []

    def column_type(self, table: str, column: str) -> type[str | float | int | bool]:
        """How `fd.Run` reads a column of one of the `tables`."""
        return str if column in ("id", "label") else float


# The kinds by the names that jobs give as their `kind`.
Kinds = Mapping[str, Kind]
