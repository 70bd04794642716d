"""JCAMP-DX spectra, plain or compressed, with one or several in a file."""

import math
import re
from dataclasses import dataclass, field

import numpy as np

from fdepth_dask.curves.axes import Axes
from fdepth_dask.errors import InputError, notify
from fdepth_dask.io.conventions.numbers import NumberStyle
from fdepth_dask.io.formats.text import text_lines
from fdepth_dask.io.options import ReadOptions, check_points
from fdepth_dask.io.raw import RaggedCurves
from fdepth_dask.numerics.arrays import Floats

_PLAIN = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[Ee][+-]\d+)?"
_TOKEN = re.compile(rf"{_PLAIN}|[@%A-Za-s]\d*\.?\d*|[^\s,;]")
# A letter stands for the sign and first digit of a value, of a difference, or of a count of repeats.
_VALUES = dict(zip("@ABCDEFGHIabcdefghi", map(str, (*range(10), *range(-1, -10, -1))), strict=True))
_DIFFERENCES = dict(zip("%JKLMNOPQRjklmnopqr", _VALUES.values(), strict=True))
_REPEATS = dict(zip("STUVWXYZs", "123456789", strict=True))


@dataclass
class _Spectrum:
    place: str
    fields: dict[str, str] = field(default_factory=dict)
    # The lines of numbers, each with its place.
    lines: list[tuple[str, str]] = field(default_factory=list)

    def number(self, name: str, default: str = "") -> float:
        text = self.fields.get(name, default)
        value = NumberStyle("," if "," in text else ".").parse(text)
        if value is None or not np.isfinite(value):
            raise InputError(f"{self.place}: this spectrum has no number for ##{name}. Add it.")
        return value


def read_jcamp(source: str, options: ReadOptions) -> RaggedCurves:
    """A curve for each block that holds a spectrum."""
    blocks = [block for block in _blocks(source, options) if block.lines]
    if not blocks:
        raise InputError(
            f"{source}: has no ##XYDATA or ##XYPOINTS, and JCAMP-DX's peak tables and NTUPLES are not read. "
            "Save the spectra as .csv."
        )
    grids, curves = zip(*map(_spectrum, blocks), strict=True)
    ids = np.array(
        [block.fields["TITLE"] or str(number) for number, block in enumerate(blocks, 1)], dtype=object
    )
    units = {tuple(block.fields.get(name, "").upper() for name in ("XUNITS", "YUNITS")) for block in blocks}
    if len(units) > 1:
        raise InputError(
            f"{source}: its spectra have different units. Save those of each kind in a file of their own."
        )
    axes = Axes(blocks[0].fields.get("XUNITS", ""), blocks[0].fields.get("YUNITS", ""))
    return RaggedCurves(grids, curves, ids, None, "JCAMP-DX, a curve in each block", axes=axes)


def _blocks(source: str, options: ReadOptions) -> list[_Spectrum]:
    """A block runs from ##TITLE to ##END, and may hold others."""
    blocks: list[_Spectrum] = []
    unfinished: list[_Spectrum] = []
    label = ""
    for number, line in text_lines(source, options.encoding, "$$"):
        line, place = line.partition("$$")[0], f"{source}, line {number}"
        if line.startswith("##"):
            name, _, text = line[2:].partition("=")
            label = re.sub(r"[-\s/_]", "", name).upper()
            if label == "TITLE":
                blocks.append(_Spectrum(place))
                unfinished.append(blocks[-1])
            if unfinished:
                block = unfinished.pop() if label == "END" else unfinished[-1]
                block.fields[label] = text.strip()
        elif label in ("XYDATA", "XYPOINTS") and unfinished:
            unfinished[-1].lines.append((place, line))
    if unfinished:
        raise InputError(f"{unfinished[-1].place}: this block has no ##END. Check that the file is whole.")
    return blocks


def _spectrum(block: _Spectrum) -> tuple[Floats, Floats]:
    in_pairs = "++" not in block.fields.get("XYDATA", "")
    count = int(block.number("NPOINTS", "0" if in_pairs else ""))
    check_points(count, block.place)
    numbers_a_point = 2 if in_pairs else 1
    values: list[float] = []
    repeats_last = False
    for place, line in block.lines:
        numbers, ends_in_difference = _expanded(line, place, count)
        if not in_pairs and repeats_last and len(numbers) > 2 and not np.isclose(numbers[1], values[-1]):
            raise InputError(
                f"{place}: does not start with the last value of the line before. Export the spectrum again."
            )
        # Unless it holds pairs, a line starts with an x, and after a difference with the last y again.
        values += numbers if in_pairs else numbers[2 if repeats_last else 1 :]
        repeats_last = ends_in_difference
        if count and len(values) > count * numbers_a_point:
            break
    if len(values) != (count or len(values) // 2) * numbers_a_point or not values:
        raise InputError(
            f"{block.place}: this spectrum does not have the {count:,} points of its ##NPOINTS. Check that "
            "it is whole."
        )
    if in_pairs:
        grid, values = np.array(values[::2]) * block.number("XFACTOR", "1"), values[1::2]
    else:
        grid = np.linspace(block.number("FIRSTX"), block.number("LASTX"), count)
    points, position, readings = np.unique(grid, return_inverse=True, return_counts=True)
    if len(points) < len(grid):
        notify(
            f"{block.place}: {len(grid) - len(points):,} x value(s) repeat, and their y values were averaged."
        )
    return points, np.bincount(position, values) / readings * block.number("YFACTOR", "1")


def _expanded(line: str, place: str, most: int) -> tuple[list[float], bool]:
    """A line's numbers, and whether the last was a difference, so that the next line starts with it."""
    numbers: list[float] = []
    difference: float | None = None
    for token in _TOKEN.findall(line):
        mark, rest = token[0], token[1:]
        times = float(_REPEATS[mark] + rest) if mark in _REPEATS else math.inf
        if numbers and times <= most + 3 - len(numbers):
            numbers += [numbers[-1] + step * (difference or 0) for step in range(1, int(times))]
        elif mark in _DIFFERENCES and numbers:
            difference = float(_DIFFERENCES[mark] + rest)
            numbers.append(numbers[-1] + difference)
        elif mark in _VALUES or token == "?" or re.fullmatch(_PLAIN, token):
            difference = None
            numbers.append(np.nan if token == "?" else float(_VALUES.get(mark, mark) + rest))
        else:
            raise InputError(f"{place}: '{token[:40]}' is no value of this spectrum. Export it again.")
    return numbers, difference is not None
