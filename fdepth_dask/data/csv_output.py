"""Writing result tables as CSV that a spreadsheet opens safely."""

import csv
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from fdepth_dask.core.arrays import ranges

# Leading apostrophes are part of the pattern, so that adding one can always be undone.
_FORMULA = re.compile(r"'*([\t\r]|\s*[=+\-@])")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def as_cell(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe; `-1` does not."""
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def from_cell(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def write_csv(path: Path, columns: Mapping[str, NDArray[Any]]) -> None:
    """Numbers keep their full precision, and NaN is an empty cell."""
    count = len(next(iter(columns.values())))
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(as_cell, columns))
        for rows in ranges(count, 100_000):
            writer.writerows(zip(*(_cells(column[rows]) for column in columns.values()), strict=True))


def _cells(column: NDArray[Any]) -> list[Any]:
    if column.dtype.kind in "OUT":
        return [as_cell(text) for text in column.tolist()]
    if column.dtype.kind == "b":
        return ["true" if flag else "false" for flag in column.tolist()]
    return [number if number == number else "" for number in column.tolist()]
