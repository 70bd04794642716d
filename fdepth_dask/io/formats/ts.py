"""The `.ts` format of the UCR and UEA time-series archives."""

import math
import re

import numpy as np

from fdepth_dask.curves.axes import Axes
from fdepth_dask.curves.collection import numbered
from fdepth_dask.errors import InputError, notify
from fdepth_dask.io.conventions.grid_names import Grid, parse_grid
from fdepth_dask.io.conventions.numbers import NumberStyle
from fdepth_dask.io.formats.text import text_lines
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.raw import RaggedCurves
from fdepth_dask.numerics.arrays import Floats, Texts

_STAMPED = re.compile(r"\(([^,()]*),([^,()]*)\)")
# Colons part the channels, but for those inside a time stamp.
_CHANNEL = re.compile(r"(?:[^:(]+|\([^()]*\)|\()+")
# The time stamps of one channel, if it has them, and its values.
_Channel = tuple[list[str], Floats]


def tags_and_cases(
    source: str, options: ReadOptions
) -> tuple[list[tuple[str, list[str]]], list[tuple[str, str]]]:
    """The header's tags, each with its words, and the lines after @data, each with its place."""
    lines = text_lines(source, options.encoding, ("#", "%"))
    tags = []
    for number, line in lines:
        tag, *words = line.split()
        if tag.lower() == "@data":
            break
        if not tag.startswith("@"):
            raise InputError(f"{source}, line {number}: only @ tags may stand before @data. Add that line.")
        tags.append((tag[1:].lower(), words))
    cases = [(f"{source}, line {number}", line) for number, line in lines]
    if not cases:
        raise InputError(f"{source}: has no curves after an @data line. Check that the file is whole.")
    return tags, cases


def finite_numbers(cells: list[str], place: str, style: NumberStyle) -> Floats:
    """The values of one series, with NaN for a gap."""
    numbers = [style.parse(cell) for cell in cells]
    for position, (cell, number) in enumerate(zip(cells, numbers, strict=True), 1):
        if number is None or math.isinf(number):
            raise InputError(f"{place}, value {position}: '{cell[:40]}' is not a finite number. Correct it.")
    return np.array(numbers, dtype=np.float64)


def read_ts(source: str, options: ReadOptions) -> RaggedCurves:
    """A curve for each line, with its label if the header promises one."""
    if options.group not in (None, "none"):
        raise InputError(
            f"{source}: a .ts file names no subjects. Give them in a second file, with `labels`."
        )
    listed, lines = tags_and_cases(source, options)
    tags = dict(listed)
    flags = {tag for tag, words in tags.items() if words and words[0].lower() == "true"}
    labels = None
    if flags & {"classlabel", "targetlabel"}:
        lines, labels = _without_labels(lines, classes=tags.get("classlabel", [])[1:])
    if "targetlabel" in flags and not (options.label == "none" or options.cut or options.target):
        notify(
            f"{source}: its labels are the targets of a regression, and each counts as a class. Set `target` "
            "to label, `cut` to part them into classes, or `label` to none."
        )
    style = NumberStyle().with_gaps(options.gaps)
    cases = {
        place: [_channel(text, "timestamps" in flags, place, style) for text in _CHANNEL.findall(line)]
        for place, line in lines
    }
    count = _checked_channel_count(cases, tags, "equallength" in flags)
    first_use = {time: place for place in reversed(cases) for times, _ in cases[place] for time in times}
    grid = Grid(np.empty(0), Axes())
    if first_use:
        grid = parse_grid(
            list(first_use), NumberStyle(), options.date_format, list(first_use.values()).__getitem__
        )
    elif options.align == "stretch":
        cases = {place: _stretched(channels) for place, channels in cases.items()}
    point_of = dict(zip(first_use, grid.points.tolist(), strict=True))
    grids, curves = zip(
        *(_joined(channels, point_of, place) for place, channels in cases.items()), strict=True
    )
    return RaggedCurves(
        grids,
        curves,
        ids=numbered(0, len(curves)),
        labels=None if options.label == "none" else labels,
        layout="UCR .ts, a curve in each line",
        channels=tuple(numbered(0, count)),
        axes=grid.axes,
    )


def _without_labels(lines: list[tuple[str, str]], classes: list[str]) -> tuple[list[tuple[str, str]], Texts]:
    known = {name.lower() for name in classes}
    rest, labels = [], []
    for place, line in lines:
        values, colon, label = line.rpartition(":")
        if not colon or (known and label.strip().lower() not in known):
            raise InputError(f"{place}: does not end in a label of the header. Check that the file is whole.")
        rest.append((place, values))
        labels.append(label.strip())
    return rest, np.array(labels, dtype=object)


def _channel(text: str, stamped: bool, place: str, style: NumberStyle) -> _Channel:
    if not stamped:
        return [], finite_numbers(text.split(","), place, style)
    pairs = _STAMPED.findall(text)
    if not pairs or _STAMPED.sub("", text).strip(", "):
        raise InputError(f"{place}: expected (time,value) pairs, as the header says. Correct the line.")
    return [time for time, _ in pairs], finite_numbers([value for _, value in pairs], place, style)


def _checked_channel_count(cases: dict[str, list[_Channel]], tags: dict[str, list[str]], equal: bool) -> int:
    """A line that lacks a channel is refused. Another length than the header's is only noted."""
    declared = "".join(tags.get("dimensions") or tags.get("dimension") or [])
    count = int(declared) if declared.isdecimal() and int(declared) else len(next(iter(cases.values())))
    for place, channels in cases.items():
        if not channels or len(channels) != count:
            raise InputError(
                f"{place}: has {len(channels)} channel(s) where the file has {count}. Complete or remove it."
            )
    promised = "".join(tags.get("serieslength", []))
    lengths = [(place, len(values)) for place, channels in cases.items() for _, values in channels]
    others = [(place, length) for place, length in lengths if str(length) != promised]
    if equal and promised.isdecimal() and others:
        place, length = others[0]
        notify(
            f"{place}: has {length} values where the header says {promised}. The lines were read as they are."
        )
    return count


def _stretched(channels: list[_Channel]) -> list[_Channel]:
    """Channels that were sampled at different rates, each on as many points as the longest."""
    count = max(len(values) for _, values in channels)
    return [
        ([], np.interp(np.linspace(0, len(values) - 1, count), np.arange(len(values)), values))
        for _, values in channels
    ]


def _joined(channels: list[_Channel], point_of: dict[str, float], place: str) -> tuple[Floats, Floats]:
    """A curve's grid and its channels, which have gaps where only others were observed."""
    grids = [
        np.array([point_of[time] for time in times] or range(len(values)), dtype=np.float64)
        for times, values in channels
    ]
    union = np.unique(np.concatenate(grids))
    curve = np.full((len(union), len(channels)), np.nan)
    for column, grid, (_, values) in zip(curve.T, grids, channels, strict=True):
        if len(np.unique(grid)) < len(grid):
            raise InputError(f"{place}: has a time twice. Keep one of the pairs.")
        column[np.searchsorted(union, grid)] = values
    return union, curve
