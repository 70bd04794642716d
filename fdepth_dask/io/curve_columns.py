"""Covariates and targets: columns with one entry for each curve, as float64 numbers or as text."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fdepth_dask.curves.collection import Column, as_column
from fdepth_dask.errors import InputError
from fdepth_dask.io.conventions.numbers import NumberStyle
from fdepth_dask.io.tables.columns import TableColumns
from fdepth_dask.io.tables.table import Cells
from fdepth_dask.numerics.arrays import Floats

__all__ = ["CurveColumns", "as_column", "parse_numbers"]


def parse_numbers(texts: Sequence[str] | Any, style: NumberStyle, place: Callable[[int], str]) -> Floats:
    """Numbers from cells, with NaN for a gap. `place(index)` says where a cell stands."""
    numbers = {text: style.parse(text) for text in dict.fromkeys(texts)}
    for text, number in numbers.items():
        if number is None or np.isinf(number):
            raise InputError(
                f"{place(list(texts).index(text))}: '{text[:40]}' is not a finite number, as a target or a "
                "numeric covariate must be. Correct it, or list it in `gaps`."
            )
    return np.array([numbers[text] for text in texts], dtype=np.float64)


class CurveColumns:
    """The columns of a table that `covariates` and `target` name."""

    def __init__(self, columns: TableColumns) -> None:
        self.table = columns.table
        self.positions = columns.curve_columns
        # The first rows decide, so that a column has one type in all batches.
        self.is_numeric = {
            name: name == columns.options.target or not columns.is_text(column)
            for name, column in self.positions.items()
        }

    def read(self, cells: Cells) -> dict[str, Column]:
        """Each column by name, from a batch whose request had `positions` among its texts."""
        return {
            name: self._numbers(cells, column) if self.is_numeric[name] else cells.texts[column]
            for name, column in self.positions.items()
        }

    def _numbers(self, cells: Cells, column: int) -> Floats:
        def place(row: int) -> str:
            return f"{self.table.source}, {self.table.place(cells.line_of(row), column)}"

        return parse_numbers(cells.texts[column], self.table.style, place)
