"""What a kind of job is. Each package in `kinds` defines one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import click

    from fdepth_dask.jobs.base import BaseJob
    from fdepth_dask.jobs.loading import LoadedJob
    from fdepth_dask.reports.contents import Report
    from fdepth_dask.reports.results import Results
    from fdepth_dask.runs.collections import Collections
    from fdepth_dask.runs.computation import Computation


@dataclass(frozen=True)
class Kind:
    """Where the parts of one kind of job are, each as `folder.file:name` within `kinds`.

    A part is imported when it is asked for, since most commands need only some, and `--help` no slow one.
    """

    settings_at: str
    computation_at: str
    report_at: str
    commands_at: tuple[str, ...] = ()
    # The CSV files that a run may write, without their ending.
    tables: tuple[str, ...] = ()
    # Any other files or folders of its own that a run may write. Replacing the run removes them.
    files: tuple[str, ...] = ()
    # How `fd.Run` reads the tables: for each type, patterns of `column` or `table.column`. The first counts.
    # The type `object` is numbers if all cells are, and else text.
    column_types: Mapping[type, tuple[str, ...]] = field(default_factory=lambda: {str: ("id", "label")})

    def settings(self) -> "type[BaseJob]":
        """The model that validates the job's keys."""
        model: type[BaseJob] = _part(self.settings_at)
        return model

    def computation(self) -> "Callable[[LoadedJob, Collections], Computation]":
        """The class that does the work, and says what to write."""
        make: Callable[[LoadedJob, Collections], Computation] = _part(self.computation_at)
        return make

    def report(self) -> "Callable[[Results], Report]":
        """The class that makes the conclusion, tables and plots of a finished run."""
        make: Callable[[Results], Report] = _part(self.report_at)
        return make

    def commands(self) -> "list[click.Command]":
        """Commands that ask a question of a file. The function of each returns a `Question`."""
        return [_part(place) for place in self.commands_at]

    def column_type(self, table: str, column: str) -> type:
        """That of a column of one of the `tables`. One that no pattern fits holds numbers."""
        names = (column, f"{table}.{column}")
        for own_type, patterns in self.column_types.items():
            if any(fnmatchcase(name, pattern) for pattern in patterns for name in names):
                return own_type
        return float


def _part(place: str) -> Any:
    return resolve_name(f"fdepth_dask.kinds.{place}")


# The kinds by the names that jobs give as their `kind`.
Kinds = Mapping[str, Kind]
