"""Where a table of numbers stands between an instrument's preamble and its closing remarks."""

from collections import Counter
from collections.abc import Callable, Sequence

from fdepth_dask.io.conventions.grid_names import CLOCK, DATE, NUMBER, pattern_of
from fdepth_dask.io.conventions.names import ID_NAMES, TIME_NAMES, plain
from fdepth_dask.io.conventions.numbers import is_gap

# A row's number in the file, and its cells.
Row = tuple[int, list[str]]

_LONGEST_PREAMBLE = 2000
_MOST_HEADER_ROWS = 4


def filled_length(cells: list[str]) -> int:
    length = len(cells)
    while length and not cells[length - 1].strip():
        length -= 1
    return length


def is_blank(cells: list[str]) -> bool:
    return not any(cell.strip() for cell in cells)


def names_pairs(cells: list[str]) -> bool:
    """A name above every second column, as spectrometers put it above each x and y."""
    length = filled_length(cells)
    return length >= 3 and all(cell.strip() for cell in cells[:length:2]) and is_blank(cells[1::2])


def _is_value(cell: str) -> bool:
    return pattern_of(cell) in (NUMBER, CLOCK, DATE)


def _has_role_name(cells: list[str]) -> bool:
    return any(cell.strip() and plain(cell) in (*ID_NAMES, *TIME_NAMES) for cell in cells[:3])


class Body:
    """What the rows of numbers look like, from a sample of rows and columns."""

    def __init__(self, rows: Sequence[Row], is_gap: Callable[[str], bool] = is_gap) -> None:
        self.is_gap = is_gap
        sample = [cells for _, cells in (*rows[: -8 : max(1, len(rows) // 16)], *rows[-8:])]
        step = max(1, max(map(len, sample)) // 24)
        found = [{at for at in range(0, len(cells), step) if _is_value(cells[at])} for cells in sample]
        weights: Counter[int] = Counter()
        for cells, columns in zip(sample, found, strict=True):
            weights[len(cells)] += len(columns) ** 2
        usual = [at for at, cells in enumerate(sample) if len(cells) == weights.most_common(1)[0][0]]
        typical = [
            at for at in usual if 2 * len(found[at]) > max(len(found[other]) for other in usual)
        ] or usual
        counts = Counter(column for at in typical for column in found[at])
        self.numeric = [column for column, count in counts.items() if 2 * count > len(typical)]
        self.width = max(filled_length(sample[at]) for at in typical)

    def _census(self, cells: list[str]) -> tuple[int, int]:
        """How many of the columns of numbers hold a number here, and how many a text."""
        filled = [cells[at] for at in self.numeric if at < len(cells) and not self.is_gap(cells[at])]
        numbers = sum(map(_is_value, filled))
        return numbers, len(filled) - numbers

    def is_data(self, cells: list[str]) -> bool:
        return 2 * self._census(cells)[0] > len(self.numeric)

    def is_heading(self, cells: list[str]) -> bool:
        numbers, texts = self._census(cells)
        return texts > 0 and not numbers

    def has_numbers(self, cells: list[str]) -> bool:
        return self._census(cells)[0] > 0

    def fits(self, cells: list[str]) -> bool:
        return len(cells) >= self.width >= filled_length(cells) and not self._census(cells)[1]

    def holds(self, rows: Sequence[Row]) -> bool:
        return all(self.is_data(cells) and self.fits(cells) for _, cells in rows)

    def is_wide(self, cells: list[str]) -> bool:
        return max(2, self.width - 1) <= filled_length(cells) <= self.width


def table_rows(rows: list[Row], find_start: bool, find_end: bool) -> list[Row]:
    """Without a preamble and closing remarks. A row that may be a damaged curve stays, to be reported."""
    body = Body(rows)
    starts = range(min(len(rows) - 1, _LONGEST_PREAMBLE) if len(body.numeric) > 1 else 0)
    first = next((at for at in starts if body.holds(rows[at : at + 2])), None)
    if first is None:
        return rows
    return rows[
        _start(rows, first, body) if find_start else 0 : _end(rows, first, body) if find_end else None
    ]


def _start(rows: list[Row], first: int, body: Body) -> int:
    above = [cells for _, cells in rows[:first]]
    misfits = [at for at, cells in enumerate(above) if not body.fits(cells) and not cells[0].startswith("# ")]
    if not misfits:
        return 0
    # Damaged curves may stand between the header and the first sound ones.
    sound = [at for at in misfits if not body.is_data(above[at])]
    misfits = (
        sound if sound and body.is_heading(above[sound[-1]]) and body.is_wide(above[sound[-1]]) else misfits
    )
    last = above[misfits[-1]]
    if filled_length(last) >= max(2, body.width - 1) and (body.is_heading(last) or _has_role_name(last)):
        start = _top_of_header(rows, misfits[-1], body)
        lost = any(map(body.is_data, above[:start])) and body.is_wide(above[0])
        return 0 if lost else start
    start, dropped = misfits[-1] + 1, above[: misfits[-1] + 1]
    if _has_role_name(rows[start][1]) and (not body.is_wide(last) or rows[start][0] > rows[start - 1][0] + 1):
        return start
    if any(
        _is_value(cells[0]) or sum(map(_is_value, cells)) > 1 or plain(cells[0]) == "id" for cells in dropped
    ):
        return 0
    # In two columns, lines such as `Gain,2` are as wide as the table.
    return start if not any(map(body.is_wide, dropped)) or (body.width == 2 and len(misfits) > 1) else 0


def _top_of_header(rows: list[Row], lowest: int, body: Body) -> int:
    """Rows of units and types stand below the names, and are as wide."""
    width, top = max(body.width, filled_length(rows[lowest][1])), lowest
    while top and lowest - top < _MOST_HEADER_ROWS - 1:
        cells = rows[top - 1][1]
        same_width = max(2, width - 1) <= filled_length(cells) <= width
        if not same_width or (body.has_numbers(cells) and not (width > 2 and body.is_data(cells))):
            break
        if rows[top - 1][0] < rows[top][0] - 1 and not _has_role_name(cells):
            break
        top -= 1
    for at in range(top, lowest):
        cells = rows[at][1]
        if names_pairs(cells) or (filled_length(cells) == width and (width > 2 or _has_role_name(cells))):
            return at
    return lowest


def _end(rows: list[Row], first: int, body: Body) -> int:
    """Remarks follow an empty line, begin with a word, and are followed by no more of the table."""
    end = len(rows)
    for at in range(len(rows) - 1, first + 1, -1):
        cells = rows[at][1]
        if body.holds(rows[at - 1 : at + 1]):
            break
        is_remark = not _is_value(next(cell for cell in cells if cell.strip())) and not body.is_data(cells)
        if (
            rows[at][0] > rows[at - 1][0] + 1
            and is_remark
            and not body.fits(cells)
            and not _is_curve(cells, body)
        ):
            end = at
    return end


def _is_curve(cells: list[str], body: Body) -> bool:
    """One that was cut short has numbers alone where the table has them."""
    return body.has_numbers(cells) and body.fits([*cells, *[""] * (body.width - len(cells))])
