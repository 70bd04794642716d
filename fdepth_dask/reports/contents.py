"""What the page, the notebook and the terminal all say of a run."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Self

from fdepth_dask.curves.views import View
from fdepth_dask.reports.pictures import Plot
from fdepth_dask.reports.results import Results
from fdepth_dask.reports.table import Table

_ROLES = {"data": "curves", "train": "training curves", "reference": "reference curves"}


class Report(ABC):
    """The report of a finished run, made from its directory alone. Each kind of job has a subclass.

    It is read in this order: the conclusion, the first plot, the main tables, and then the rest.
    """

    def __init__(self, results: Results) -> None:
        self.results = results

    @abstractmethod
    def conclusion(self) -> str:
        """The answer, in a sentence or two."""

    @abstractmethod
    def tables(self) -> list[Table]:
        """The tables, from the most important on."""

    @abstractmethod
    def plots(self) -> Iterator[Plot]:
        """The plots. The first shows the conclusion. Import matplotlib only here, as it is slow to load."""

    @classmethod
    def overview(cls, reports: Sequence[Self]) -> Table | None:
        """A table that sets two or more runs of this kind side by side, if that makes sense."""
        return None

    def raises_alarm(self) -> bool:
        """Whether it has found what `--fail-on-outliers` is for."""
        return False

    def brief_tables(self) -> list[Table]:
        """The main tables, cut short for a terminal or a notebook."""
        return [table.head(table.brief_rows) for table in self.tables() if not table.details]

    def inputs(self) -> str:
        """The run's curves in words: how many, on which grid, and in which view."""
        inputs = self.results.record["inputs"]
        roles = [role for role in _ROLES if role in inputs]
        first = inputs[roles[0]]
        parts = [" and ".join(f"{inputs[role]['curves']:,} {_ROLES[role]}" for role in roles), first["grid"]]
        if "channels" in first:
            parts.append(f"{len(first['channels']):,} channels")
        view = self.results.record["job"].get("view")
        if view and not isinstance(view, list):
            parts.append(f"in the view {View.of(view)}")
        return ", ".join(parts)


def overviews(reports: Sequence[Report]) -> list[Table]:
    """The `overview` of each kind of which there are several runs."""
    tables = []
    for kind in dict.fromkeys(type(report) for report in reports):
        alike = [report for report in reports if type(report) is kind]
        table = kind.overview(alike) if len(alike) > 1 else None
        if table is not None:
            tables.append(table)
    return tables
