"""Published figures to compare a study with."""

import math
from dataclasses import dataclass

from fdepth_dask.errors import InputError, suggest
from fdepth_dask.io.formats.delimited import DelimitedTable
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.tables.columns import TableColumns
from fdepth_dask.io.tables.table import Request

_TEXTS = ("study", "method", "depth")
_NUMBERS = ("replications", "mean", "sd", "misclassified")
# Published means are rounded, and a tiny one has too small a standard error to allow for that.
_SLACK = 0.15


@dataclass(frozen=True)
class PublishedError:
    """One cell: `mean` and `sd` over `replications`, or `misclassified`. The rest is NaN."""

    replications: float
    mean: float
    sd: float
    misclassified: float

    def agrees(self, mean: float, misclassified: int, replications: int) -> bool:
        """Whether a mean is within three standard errors of it, and some slack. A count must be equal."""
        if math.isnan(self.mean):
            return misclassified == self.misclassified
        standard_error = self.sd * math.sqrt(1 / self.replications + 1 / replications)
        return abs(mean - self.mean) <= 3 * standard_error + _SLACK

    @property
    def is_whole(self) -> bool:
        """Whether it has all the numbers of one of its two forms."""
        if math.isnan(self.mean):
            return self.misclassified >= 0
        return self.sd >= 0 and self.replications > 0


def read_published(path: str, study: str) -> dict[tuple[str, str], PublishedError]:
    """The study's figures by method and depth."""
    table = DelimitedTable(path, ReadOptions())
    names = [name.lower() for name in TableColumns(table, ReadOptions(header_rows=1)).names]
    absent = [name for name in (*_TEXTS, *_NUMBERS) if name not in names]
    if absent:
        raise InputError(f"{path}: lacks the column '{absent[0]}'. It needs {', '.join(_TEXTS + _NUMBERS)}.")
    studies: dict[str, dict[tuple[str, str], PublishedError]] = {}
    text_columns = [names.index(name) for name in _TEXTS]
    number_columns = [names.index(name) for name in _NUMBERS]
    for cells in table.batches(Request(1, text_columns, number_columns)):
        for row, (name, method, depth) in enumerate(zip(*cells.texts.values(), strict=True)):
            figure = PublishedError(*cells.numbers[row].tolist())
            if not figure.is_whole:
                raise InputError(
                    f"{path}, line {cells.line_of(row)}: give replications, mean and sd, or misclassified."
                )
            studies.setdefault(name, {})[method.lower(), depth.lower()] = figure
    if study not in studies:
        raise InputError(f"{path}: has no study '{study}'. Set `study`. {suggest(study, studies)}")
    return studies[study]
