"""Where a table of numbers stands between an instrument's preamble and its closing remarks."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Literal, NamedTuple

from fdepth_dask.io.conventions.grid_names import is_value
from fdepth_dask.io.conventions.names import (
    CLOSING_WORDS,
    ID_NAMES,
    STATISTIC_NAMES,
    TIME_NAMES,
    WRITTEN_ID_NAMES,
    plain,
)
from fdepth_dask.io.conventions.numbers import is_gap
from fdepth_dask.io.conventions.points import coordinate_columns
from fdepth_dask.io.guesses import Guess, always, decide

# A row's number in the file, and its cells.
Row = tuple[int, list[str]]

_LONGEST_PREAMBLE = 2000
_MOST_HEADER_ROWS = 4


def filled_length(cells: list[str]) -> int:
    """The number of cells up to the last that is not empty."""
    length = len(cells)
    while length and not cells[length - 1].strip():
        length -= 1
    return length


def is_blank(cells: list[str]) -> bool:
    """Whether every cell is empty."""
    return not any(map(str.strip, cells))


def names_pairs(cells: list[str]) -> bool:
    """Whether a name stands above every second column, as above each x and y of a spectrometer."""
    length = filled_length(cells)
    return length >= 3 and all(cell.strip() for cell in cells[:length:2]) and is_blank(cells[1::2])


def names_markers(cells: list[str], following: list[str]) -> bool:
    """Whether a name stands above each x of a following row of coordinates."""
    positions = coordinate_columns(following)
    return positions is not None and all(x < len(cells) and cells[x].strip() for x in positions[:, 0])


def first_word(cells: list[str]) -> str:
    """The first cell that is not empty."""
    return next(cell.strip() for cell in cells if cell.strip())


def _has_role_name(cells: list[str]) -> bool:
    return any(cell.strip() and plain(cell) in (*ID_NAMES, *TIME_NAMES) for cell in cells[:3])


class Body:
    """What the rows of numbers look like, from a sample of rows and columns."""

    def __init__(self, rows: Sequence[Row], is_gap: Callable[[str], bool] = is_gap) -> None:
        self.is_gap = is_gap
        sample = [cells for _, cells in (*rows[: -8 : max(1, len(rows) // 16)], *rows[-8:])]
        step = max(1, max(map(len, sample)) // 24)
        margin = min(next((at for at, cell in enumerate(cells) if cell.strip()), 0) for cells in sample)
        found = [{at for at in range(margin, len(cells), step) if is_value(cells[at])} for cells in sample]
        weights: Counter[int] = Counter()
        for cells, columns in zip(sample, found, strict=True):
            weights[len(cells)] += len(columns) ** 2
        usual = [at for at, cells in enumerate(sample) if len(cells) == weights.most_common(1)[0][0]]
        typical = [
            at for at in usual if 2 * len(found[at]) > max(len(found[other]) for other in usual)
        ] or usual
        counts = Counter(column for at in typical for column in found[at])
        self.numeric: list[int] = [column for column, count in counts.items() if 2 * count > len(typical)]
        self.width: int = max(filled_length(sample[at]) for at in typical)

    def _census(self, cells: list[str]) -> tuple[int, int]:
        """How many of the columns of numbers hold a number here, and how many a text."""
        filled = [cells[at] for at in self.numeric if at < len(cells) and not self.is_gap(cells[at])]
        numbers = sum(map(is_value, filled))
        return numbers, len(filled) - numbers

    def is_data(self, cells: list[str]) -> bool:
        """Whether most columns of numbers have one in this row."""
        return 2 * self._census(cells)[0] > len(self.numeric)

    def is_heading(self, cells: list[str]) -> bool:
        """Whether it has words in those columns, and no number."""
        numbers, texts = self._census(cells)
        return texts > 0 and not numbers

    def has_numbers(self, cells: list[str]) -> bool:
        """Whether it has a number in any of them."""
        return self._census(cells)[0] > 0

    def fits(self, cells: list[str]) -> bool:
        """Whether it has the table's width, and no word where numbers belong."""
        return len(cells) >= self.width >= filled_length(cells) and not self._census(cells)[1]

    def holds(self, rows: Sequence[Row]) -> bool:
        """Whether all these rows are sound rows of numbers."""
        return all(self.is_data(cells) and self.fits(cells) for _, cells in rows)

    def is_wide(self, cells: list[str]) -> bool:
        """Whether a row is filled to the table's width, or lacks one cell."""
        return max(2, self.width - 1) <= filled_length(cells) <= self.width


class Extent(NamedTuple):
    """The rows of a table, and the line at which another is stacked under it."""

    rows: list[Row]
    next_table: int | None = None


def find_extent(rows: list[Row], find_start: bool, is_whole: bool) -> Extent:
    """The first table, without a preamble and closing remarks. What may be a damaged curve stays in it."""
    body = Body(rows)
    starts = range(min(len(rows) - 1, _LONGEST_PREAMBLE) if len(body.numeric) > 1 else 0)
    first = next((at for at in starts if body.holds(rows[at : at + 2])), None)
    if first is None:
        return Extent(rows)
    start = Preamble(rows, first, body).start() if find_start else 0
    while find_start and start < first and _is_caption(rows[start][1], body):
        start += 1
    rows = rows[start:]
    first = max(0, first - start)
    repeats: set[int] = set()
    for at in _later_headers(rows, first, body):
        if _continues(rows, first, at, body):
            repeats.update(row for row in range(at, at + max(1, first)) if rows[row][1] == rows[row - at][1])
            continue
        end = next(row for row in range(at, 0, -1) if body.is_data(rows[row - 1][1]))
        kept = [row for position, row in enumerate(rows[:end]) if position not in repeats]
        return Extent(without_remarks(kept, body, first + 2), rows[at][0])
    if repeats:
        rows = [row for position, row in enumerate(rows) if position not in repeats]
    return Extent(without_remarks(rows, body, first + 2) if is_whole else rows)


def _is_caption(cells: list[str], body: Body) -> bool:
    """Whether a row is a comment or a lone title. A comment as wide as the table is NumPy's header."""
    is_lone_title = filled_length(cells) == 1 and not is_value(cells[0])
    return (is_lone_title or cells[0].startswith("# ")) and filled_length(cells) < body.width - 1


def _later_headers(rows: list[Row], first: int, body: Body) -> list[int]:
    """The rows before more numbers that start as the header does, or are names after an empty line."""
    header = rows[0][1]
    has_blank_corner = not header[0].strip() and bool(rows[1][1][0].strip())
    if not (first or _has_role_name(header) or has_blank_corner or _returns_under_title(rows, body)):
        return []
    starts_alike = (at for at in range(first + 2, len(rows)) if rows[at][1][0] == header[0])
    found = {at for at in starts_alike if rows[at][1][:2] == header[:2]}
    breaks = [at for at in range(first + 2, len(rows)) if rows[at][0] > rows[at - 1][0] + 1]
    # Some files have an empty line after every row.
    for after in breaks if 2 * len(breaks) < len(rows) else []:
        near = range(after, min(after + 3, len(rows)))
        found.update([at for at in near if body.is_heading(rows[at][1]) and body.is_wide(rows[at][1])][:1])
    return [
        at
        for at in sorted(found)
        if at - 1 not in found
        and not (first and body.holds(rows[at : at + 1]) and not body.holds(rows[:1]))
        and any(body.is_data(cells) for _, cells in rows[at + 1 : at + 1 + _MOST_HEADER_ROWS])
    ]


def _returns_under_title(rows: list[Row], body: Body) -> bool:
    """Whether the first row stands once more, under a row without numbers."""
    first = rows[0][1]
    return any(cells == first and not body.has_numbers(above) for (_, above), (_, cells) in pairwise(rows))


def _continues(rows: list[Row], first: int, at: int, body: Body) -> bool:
    """Whether a later header only repeats the first above more of its rows, as in files that were joined."""
    header = rows[0][1]
    depth = max(1, first)
    if rows[at][1] != header or not body.is_data(rows[at - 1][1]) or at + depth >= len(rows):
        return False
    keys = [first_word(cells) for _, cells in rows[depth:at]]
    starts_again = first_word(rows[at + depth][1]) == keys[0] and len(set(keys)) == len(keys)
    return not starts_again or any(plain(cell) in WRITTEN_ID_NAMES for cell in header[1:])


class Preamble:
    """What `START` looks at: the rows above `first`, where the table's numbers begin."""

    def __init__(self, rows: list[Row], first: int, body: Body) -> None:
        self.rows = rows
        self.body: Body = body
        above = [cells for _, cells in rows[:first]]
        misfits = [
            at for at, cells in enumerate(above) if not body.fits(cells) and not cells[0].startswith("# ")
        ]
        # Damaged curves may stand between the header and the first sound ones.
        sound = [at for at in misfits if not body.is_data(above[at])]
        has_header = sound and body.is_heading(above[sound[-1]]) and body.is_wide(above[sound[-1]])
        self.misfits: list[int] = sound if has_header else misfits
        # The rows down to the last that does not fit the table.
        self.passed = above[: self.misfits[-1] + 1] if misfits else []

    def start(self) -> int:
        """The position of the table's first row."""
        answer = decide(START, self)
        return self._header_start if answer == "header" else len(self.passed) if answer == "numbers" else 0

    @cached_property
    def _header_start(self) -> int:
        return _top_of_header(self.rows, self.misfits[-1], self.body)

    @property
    def ends_in_header(self) -> bool:
        """Whether the last of those rows has names, and is as wide as the table."""
        last = self.passed[-1]
        is_wide = filled_length(last) >= max(2, self.body.width - 1)
        return is_wide and (self.body.is_heading(last) or _has_role_name(last))

    @property
    def hides_curves(self) -> bool:
        """Whether the file starts as wide as the table, and has rows of numbers above that header."""
        return any(map(self.body.is_data, self.passed[: self._header_start])) and self.body.is_wide(
            self.passed[0]
        )

    @property
    def is_followed_by_named_grid(self) -> bool:
        """Whether the next row starts with a name such as `id`, after a narrow row or an empty line."""
        (line_before, before), (line, cells) = self.rows[len(self.passed) - 1 : len(self.passed) + 1]
        return _has_role_name(cells) and (not self.body.is_wide(before) or line > line_before + 1)

    @property
    def has_numbers_or_ids(self) -> bool:
        """Whether one of the rows starts with a number or with `id`, or has several numbers."""
        return any(
            is_value(cells[0]) or sum(map(is_value, cells)) > 1 or plain(cells[0]) == "id"
            for cells in self.passed
        )

    @property
    def is_narrow(self) -> bool:
        """Whether all the rows are narrower than the table."""
        return not any(map(self.body.is_wide, self.passed))


def _top_of_header(rows: list[Row], lowest: int, body: Body) -> int:
    """The first row of a header that ends at `lowest`. Rows of units and types stand below the names."""
    width = max(body.width, filled_length(rows[lowest][1]))
    top = lowest
    while top and lowest - top < _MOST_HEADER_ROWS - 1:
        cells = rows[top - 1][1]
        same_width = max(2, width - 1) <= filled_length(cells) <= width
        if names_markers(cells, rows[top][1]):
            top -= 1
            continue
        if not same_width or (body.has_numbers(cells) and not (width > 2 and body.is_data(cells))):
            break
        if rows[top - 1][0] < rows[top][0] - 1 and not _has_role_name(cells):
            break
        top -= 1
    for at in range(top, lowest):
        cells = rows[at][1]
        if (
            names_pairs(cells)
            or names_markers(cells, rows[at + 1][1])
            or (filled_length(cells) == width and (width > 2 or _has_role_name(cells)))
        ):
            return at
    return lowest


class ClosingRow:
    """What `REMARK` looks at, of a row after the last two sound ones."""

    def __init__(
        self,
        cells: list[str],
        body: Body,
        follows_empty_line: bool,
        precedes_data: bool,
        precedes_remark: bool,
    ) -> None:
        self.precedes_remark: bool = precedes_remark
        self.follows_empty_line: bool = follows_empty_line
        self.precedes_data: bool = precedes_data
        text = first_word(cells)
        self.word: str = plain(text).strip(":.[]<>")
        self.starts_with_value: bool = is_value(text)
        self.fits: bool = body.fits(cells)
        self.is_lone_cell: bool = len(cells) == 1 and body.width > 3
        self.is_setting: bool = text.endswith(":") and filled_length(cells) <= 2 < body.width
        self.is_under_grid: bool = [cell.strip() for cell in cells].index(text) in body.numeric
        # A curve that was cut short has numbers alone where the table has them.
        padded = [*cells, *[""] * (body.width - len(cells))]
        self.may_be_curve: bool = body.is_data(cells) or (body.has_numbers(cells) and body.fits(padded))
        self.is_bare: bool = not body.has_numbers(cells) or filled_length(cells) <= min(2, body.width - 2)
        is_marked = text[0] in "*#©%(" or ": " in text or text.endswith(":") or self.word in CLOSING_WORDS
        self.is_prose: bool = self.is_bare and (
            is_marked or len(text.split()) >= 3 or (follows_empty_line and sum(map(bool, cells)) == 1)
        )


def without_remarks(rows: list[Row], body: Body, earliest: int) -> list[Row]:
    """The rows up to the first closing remark, which is not before the position `earliest`."""
    end = len(rows)
    precedes_data = False
    for at in range(len(rows) - 1, earliest - 1, -1):
        if body.holds(rows[max(0, at - 1) : at + 1]):
            break
        follows_empty_line = at > 0 and rows[at][0] > rows[at - 1][0] + 1
        precedes_remark = end == at + 1 < len(rows)
        if decide(REMARK, ClosingRow(rows[at][1], body, follows_empty_line, precedes_data, precedes_remark)):
            end = at
        else:
            precedes_data |= body.is_data(rows[at][1])
    return rows[:end]


# Where does the table start? At the file's top, a damaged curve is reported and not passed over.
START: list[Guess[Preamble, Literal["top", "header", "numbers"]]] = [
    Guess("every row fits the table", lambda above: not above.misfits, "top"),
    Guess("curves above the header", lambda above: above.ends_in_header and above.hides_curves, "top"),
    Guess("a row of names", lambda above: above.ends_in_header, "header"),
    Guess("a grid that is named as one", lambda above: above.is_followed_by_named_grid, "numbers"),
    Guess("numbers or ids in the rows above", lambda above: above.has_numbers_or_ids, "top"),
    Guess("rows narrower than the table", lambda above: above.is_narrow, "numbers"),
    Guess(
        "settings as wide as two columns",
        lambda above: above.body.width == 2 and above.misfits[1:],
        "numbers",
    ),
    Guess("nothing marks a preamble", always, "top"),
]

# Does a row after the numbers begin closing remarks?
REMARK: list[Guess[ClosingRow, bool]] = [
    Guess("a lone number above remarks", lambda row: row.is_lone_cell and row.precedes_remark, True),
    Guess("a setting such as `End time:`", lambda row: row.is_setting and not row.precedes_data, True),
    Guess("it starts with a number or a date", lambda row: row.starts_with_value, False),
    Guess(
        "a statistic under the grid",
        lambda row: row.is_under_grid and row.word in STATISTIC_NAMES,
        True,
    ),
    Guess("a curve, whole or cut short", lambda row: row.may_be_curve, False),
    Guess("words after an empty line", lambda row: row.follows_empty_line and not row.fits, True),
    Guess("curves follow", lambda row: row.precedes_data, False),
    Guess("a sentence or a footnote", lambda row: row.is_prose, True),
    Guess(
        "a few words under the grid",
        lambda row: row.is_under_grid and row.word[:1].isalpha() and row.is_bare,
        True,
    ),
    Guess("a damaged row", always, False),
]
