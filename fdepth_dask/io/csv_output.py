"""Writing result tables as CSV that a spreadsheet opens safely."""

import re
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.numerics.arrays import ranges

# Leading apostrophes are part of the pattern, so that adding one can always be undone.
_FORMULA = re.compile(r"'*([\t\r]|\s*[=+\-@])")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
# Most cells need neither, and Arrow finds the others quickly.
_RISKY = r'^[^0-9A-Za-z]|[",\r\n]'
_THREADS = 4
# Importing Arrow, and with it pandas, takes longer than writing fewer cells without it.
ARROW_FROM_CELLS = 2**15


def as_cell(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe; `-1` does not."""
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def from_cell(cell: str) -> str:
    """The text that `as_cell` made this cell of."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def write_csv(path: Path, columns: Mapping[str, NDArray[Any]]) -> None:
    """Write these columns under their names."""
    with path.open("wb") as file:
        file.writelines(csv_lines(columns))


def csv_lines(columns: Mapping[str, NDArray[Any]], header: bool = True) -> Iterator[bytes]:
    """UTF-8, in large pieces. Numbers keep their full precision, and NaN is an empty cell."""
    if header:
        yield _joined([np.array([name], dtype=object) for name in columns])
    pieces = (
        [column[rows] for column in columns.values()]
        for rows in ranges(len(next(iter(columns.values()))), 2**16)
    )
    with ThreadPoolExecutor(_THREADS) as pool:  # Arrow releases the GIL
        while wave := list(islice(pieces, _THREADS)):
            yield from pool.map(_joined, wave)


def _joined(columns: list[NDArray[Any]]) -> bytes:
    """The lines of some rows."""
    is_small = len(columns) * len(columns[0]) < ARROW_FROM_CELLS
    if is_small and all(column.dtype.kind in "OUTbiuf" for column in columns):
        rows = zip(*map(_plain_cells, columns), strict=True)
        return "".join(",".join(row) + "\n" for row in rows).encode()
    import pyarrow
    from pyarrow import compute

    lines = compute.binary_join_element_wise(*map(_arrow_cells, columns), ",")
    whole = compute.binary_join(pyarrow.ListArray.from_arrays([0, len(lines)], lines), "\n")
    return bytes(whole[0].as_buffer()) + b"\n"


def _plain_cells(column: NDArray[Any]) -> list[str]:
    """The same texts as `_arrow_cells` gives."""
    if column.dtype.kind == "f":
        return [_decimal(number) for number in column]
    if column.dtype.kind in "biu":
        return [str(number).lower() for number in column.tolist()]
    return [_quoted(text) for text in column.tolist()]


def _decimal(number: np.floating[Any]) -> str:
    """The fewest digits that give the number back, with an exponent where Arrow writes one."""
    if np.isnan(number):
        return ""
    if number == 0 or 1e-6 <= abs(number) < 1e10:
        return np.format_float_positional(number, trim="0")
    return np.format_float_scientific(number, trim="-", exp_digits=1)


def _quoted(text: str) -> str:
    cell = as_cell(text)
    return '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell


def _arrow_cells(column: NDArray[Any]) -> Any:
    import pyarrow
    from pyarrow import compute

    if column.dtype.kind not in "OUT":
        cells = pyarrow.array(column, from_pandas=True).cast(pyarrow.string()).fill_null("")
        whole = column.dtype.kind == "f" and (column == np.rint(column)).any()
        return compute.replace_substring_regex(cells, r"^(-?\d+)$", r"\1.0") if whole else cells
    texts = column.tolist()
    cells = pyarrow.array(texts, pyarrow.string())
    risky = np.flatnonzero(compute.match_substring_regex(cells, _RISKY))
    if len(risky):
        for at in risky.tolist():
            texts[at] = _quoted(texts[at])
        return pyarrow.array(texts, pyarrow.string())
    return cells
