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
from fdepth_dask.numerics.arrays import Floats

_STAMPED = re.compile(r"\(([^,()]*),([^,()]*)\)")
# Colons part the channels, but for those inside a time stamp.
_CHANNEL = re.compile(r"(?:[^:(]+|\([^()]*\)|\()+")
# The time stamps of one channel, if it has them, and its values.
_Series = tuple[list[str], Floats]


def read_ts(source: str, options: ReadOptions) -> RaggedCurves:
    lines = (
        (f"{source}, line {number}", line)
        for number, line in text_lines(source, options.encoding, ("#", "%"))
    )
    tags = {}
    for place, line in lines:
        tag, *words = line.split()
        if tag.lower() == "@data":
            break
        if not tag.startswith("@"):
            raise InputError(f"{place}: a .ts file has only @ tags ahead of its @data line. Add that line.")
        tags[tag[1:].lower()] = words
    flags = {tag for tag, words in tags.items() if words and words[0].lower() == "true"}
    labelled, classes = (
        bool(flags & {"classlabel", "targetlabel"}),
        {word.lower() for word in tags.get("classlabel", [])[1:]},
    )
    length = "".join(tags.get("serieslength", [])) if "equallength" in flags else ""
    declared = "".join(tags.get("dimensions") or tags.get("dimension") or [])
    channels = int(declared) if declared.isdecimal() else 0
    cases, labels, style = [], [], NumberStyle().with_gaps(options.gaps)
    first_use: dict[str, str] = {}
    for place, line in lines:
        if labelled:
            line, colon, label = line.rpartition(":")
            if not colon or (classes and label.strip().lower() not in classes):
                raise InputError(
                    f"{place}: does not end in a label of the header. Check that the file is whole."
                )
            labels.append(label.strip())
        parts = [_series(part, "timestamps" in flags, place, style) for part in _CHANNEL.findall(line)]
        if not parts or len(parts) != (channels := channels or len(parts)):
            raise InputError(
                f"{place}: has {len(parts)} channel(s) where the file has {channels}. Complete or remove it."
            )
        times = [time for stamps, _ in parts for time in stamps]
        first_use |= {time: place for time in times if time not in first_use}
        for _, values in parts:
            if length.isdecimal() and len(values) != int(length):
                raise InputError(
                    f"{place}: has {len(values)} values where the header says {length}. Complete or remove "
                    "it."
                )
        cases.append((place, parts))
    if not cases:
        raise InputError(f"{source}: has no curves after an @data line. Check that the file is whole.")
    places = list(first_use.values())
    grid = (
        parse_grid(list(first_use), NumberStyle(), options.date_format, places.__getitem__)
        if places
        else Grid(np.empty(0), Axes())
    )
    point_of = dict(zip(first_use, grid.points.tolist(), strict=True))
    grids, curves = zip(*(_joined(parts, point_of, place) for place, parts in cases), strict=True)
    kept = np.array(labels, dtype=object) if labelled and options.label != "none" else None
    if kept is not None and "targetlabel" in flags and not options.cut:
        notify(
            f"{source}: its labels are the targets of a regression, and each counts as a class. Set `cut` "
            "to part them into classes, or `label` to none."
        )
    if options.group not in (None, "none"):
        raise InputError(
            f"{source}: a .ts file names no subjects. Give them in a second file, with `labels`."
        )
    layout = "UCR .ts, a curve in each line"
    return RaggedCurves(
        grids, curves, numbered(0, len(curves)), kept, layout, None, tuple(numbered(0, channels)), grid.axes
    )


def _series(text: str, stamped: bool, place: str, style: NumberStyle) -> _Series:
    pairs = _STAMPED.findall(text)
    if stamped and (not pairs or _STAMPED.sub("", text).strip(", ")):
        raise InputError(f"{place}: expected (time,value) pairs, as the header says. Correct the line.")
    cells = [value for _, value in pairs] if stamped else text.split(",")
    numbers = [style.parse(cell) for cell in cells]
    for position, (cell, number) in enumerate(zip(cells, numbers, strict=True), 1):
        if number is None or math.isinf(number):
            raise InputError(f"{place}, value {position}: '{cell[:40]}' is not a finite number. Correct it.")
    return [time for time, _ in pairs], np.array(numbers, dtype=np.float64)


def _joined(parts: list[_Series], point_of: dict[str, float], place: str) -> tuple[Floats, Floats]:
    """A curve's grid and its channels, which have gaps where only others were observed."""
    grids = [
        np.array([point_of[time] for time in times] or range(len(values)), dtype=np.float64)
        for times, values in parts
    ]
    union = np.unique(np.concatenate(grids))
    curve = np.full((len(union), len(parts)), np.nan)
    for channel, grid, (_, values) in zip(curve.T, grids, parts, strict=True):
        if len(np.unique(grid)) < len(grid):
            raise InputError(f"{place}: has a time twice. Keep one of the pairs.")
        channel[np.searchsorted(union, grid)] = values
    return union, curve
