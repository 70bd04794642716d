"""Published figures to compare a study with."""

import math
from dataclasses import dataclass

from fdepth_dask.errors import InputError, suggest
from fdepth_dask.io.formats.delimited import DelimitedTable
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.tables.columns import TableColumns
from fdepth_dask.io.tables.table import Request

_TEXTS, _NUMBERS = ("study", "method", "depth"), ("replications", "mean", "sd", "misclassified")


@dataclass(frozen=True)
class PublishedError:
    """Either `mean` and `sd` in percent over `replications`, or `misclassified`. The rest is NaN."""

    replications: float
    mean: float
    sd: float
    misclassified: float

    def agrees(self, mean: float, misclassified: int, replications: int) -> bool:
        """Within three standard errors of the difference plus 0.15 points; a count must be equal."""
        if math.isnan(self.mean):
            return misclassified == self.misclassified
        return (
            abs(mean - self.mean) <= 3 * self.sd * math.sqrt(1 / self.replications + 1 / replications) + 0.15
        )


def read_published(path: str, study: str) -> dict[tuple[str, str], PublishedError]:
    """The study's figures by method and depth."""
    table = DelimitedTable(path, ReadOptions())
    names = [name.lower() for name in TableColumns(table, ReadOptions(header_rows=1)).names]
    if absent := [name for name in (*_TEXTS, *_NUMBERS) if name not in names]:
        raise InputError(f"{path}: lacks the column '{absent[0]}'. It needs {', '.join(_TEXTS + _NUMBERS)}.")
    studies: dict[str, dict[tuple[str, str], PublishedError]] = {}
    for cells in table.batches(Request(1, [*map(names.index, _TEXTS)], [*map(names.index, _NUMBERS)])):
        for row, (name, method, depth) in enumerate(zip(*cells.texts.values(), strict=True)):
            figure = PublishedError(*cells.numbers[row].tolist())
            if not (
                figure.misclassified >= 0
                if math.isnan(figure.mean)
                else figure.sd >= 0 and figure.replications > 0
            ):
                raise InputError(
                    f"{path}, line {cells.line_of(row)}: give replications, mean and sd, or misclassified."
                )
            studies.setdefault(name, {})[method.lower(), depth.lower()] = figure
    if study not in studies:
        raise InputError(f"{path}: has no study '{study}'. Set `study`. {suggest(study, studies)}")
    return studies[study]
