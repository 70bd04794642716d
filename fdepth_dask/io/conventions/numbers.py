"""Numbers as people spell them."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from fdepth_dask.errors import InputError, notify, trying

GAPS = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "null", "none", "?", ".", "-"}) | {
    "..",
    "--",
    "***",
    "****",
    "*****",
}
_PLAIN = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|(?a:inf|infinity))", re.IGNORECASE)
_WHOLE = re.compile(r"[+-]?\d+([.,]0*)?([eE]\+?0+)?")
_SPACE_GROUPS = re.compile(r"[+-]?[1-9]\d{0,2}([ \u00a0\u202f'’]\d{3})+([.,]\d+)?")
_GROUPS = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d+)?") for mark, other in (".,", ",.")
}
_OTHER = {".": ",", ",": "."}


@dataclass(frozen=True)
class NumberStyle:
    """How a file spells its numbers and its gaps."""

    decimal: str = "."
    # Whether the other mark may group thousands.
    grouped: bool = False
    # The texts for a gap, in lower case.
    gaps: frozenset[str] = GAPS
    # Units and flags that may stand before or after a number.
    marks: tuple[str, ...] = ()

    def with_gaps(self, more: Iterable[str]) -> "NumberStyle":
        """This style with more texts for a gap."""
        return replace(self, gaps=self.gaps | {text.strip().lower() for text in more})

    def is_gap(self, cell: str) -> bool:
        """Whether a cell marks a gap."""
        return cell.strip().lower() in self.gaps

    def bare(self, cell: str) -> str:
        """A cell without the `marks`."""
        for mark in self.marks:
            cell = cell.strip().removesuffix(mark).removeprefix(mark)
        return cell.strip()

    def parse(self, cell: str) -> float | None:
        """NaN for a gap, None for text."""
        if self.decimal == "." and _PLAIN.fullmatch(cell):
            return float(cell)
        cell = self.bare(cell).replace("\u2212", "-")
        if cell.lower() in self.gaps:
            return math.nan
        other = _OTHER[self.decimal]
        if _SPACE_GROUPS.fullmatch(cell):
            cell = re.sub(r"[^\d.,+-]", "", cell)
        elif self.grouped and _GROUPS[other].fullmatch(cell):
            cell = cell.replace(other, "")
        if other in cell:
            return None
        cell = cell.replace(",", ".")
        return float(cell) if _PLAIN.fullmatch(cell) else None


_EITHER = (NumberStyle(".", grouped=True), NumberStyle(",", grouped=True))


def is_number(cell: str) -> bool:
    """In any style. A gap is no number."""
    readings = (style.parse(cell) for style in _EITHER)
    return any(number is not None and not math.isnan(number) for number in readings)


def is_whole(cell: str) -> bool:
    """Whether a cell is a whole number, such as 3, 3.0 or 3.0e+00."""
    return _WHOLE.fullmatch(cell) is not None


def is_gap(cell: str) -> bool:
    """Whether a cell is one of the usual marks of a gap."""
    return cell.strip().lower() in GAPS


def detect_style(cells: Iterable[str], separator: str, source: str) -> NumberStyle:
    """From the cells that can be read in one way only."""
    votes = {".": 0, ",": 0}
    grouped = False
    doubtful = []
    for cell in cells:
        if "." not in cell and "," not in cell:
            continue
        readings = [style for style in _EITHER if style.parse(cell) is not None and not is_gap(cell)]
        if len(readings) == 1:
            votes[readings[0].decimal] += 1
            grouped |= _OTHER[readings[0].decimal] in cell
        elif readings:
            doubtful.append(cell.strip())
    if votes[","] > votes["."]:
        return NumberStyle(",", grouped)
    if votes["."] or not any("," in cell for cell in doubtful):
        if doubtful and not votes["."] and separator == ";":
            notify(
                f"{source}: the point in '{doubtful[0]}' was read as a decimal mark. If it groups thousands, "
                "set `decimal` to ','."
            )
        return NumberStyle(".", grouped)
    doubtful = [cell for cell in doubtful if "," in cell]
    question = f"{source}: the comma in '{doubtful[0]}' may be a decimal mark or group thousands"
    if separator != ";":
        raise InputError(f"{question}. Set `decimal` to ',' or '.'.", hints=trying("decimal", ",", "."))
    notify(f"{question}. It was read as a decimal mark; set `decimal` to settle it.")
    return NumberStyle(",")
