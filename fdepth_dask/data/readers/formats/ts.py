"""The `.ts` format of the UCR and UEA time-series archives."""

import re
from collections.abc import Iterator

import numpy as np

from fdepth_dask.core.arrays import Floats
from fdepth_dask.data.conventions.grid_names import parse_grid
from fdepth_dask.data.conventions.numbers import NumberStyle
from fdepth_dask.data.curves import numbered
from fdepth_dask.data.readers.formats.text import detect_encoding, text_blocks
from fdepth_dask.data.readers.options import ReadOptions
from fdepth_dask.data.readers.raw import RaggedCurves
from fdepth_dask.errors import InputError

_STAMPED = re.compile(r"\(([^,()]*),([^,()]*)\)")


def _lines(source: str, options: ReadOptions) -> Iterator[tuple[str, str]]:
    for block in text_blocks(source, detect_encoding(source, options.encoding)):
        for number, line in enumerate(block.decoded(source).split("\n"), block.first_line):
            if line.strip() and not line.lstrip().startswith(("#", "%")):
                yield f"{source}, line {number}", line.strip()


def read_ts(source: str, options: ReadOptions) -> RaggedCurves:
    lines, tags = _lines(source, options), {}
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
    grids, curves, labels = [], [], []
    for place, line in lines:
        if labelled:
            line, colon, label = line.rpartition(":")
            if not colon or (classes and label.strip().lower() not in classes):
                raise InputError(
                    f"{place}: does not end in a label of the header. Check that the file is whole."
                )
            labels.append(label.strip())
        if ":" in _STAMPED.sub("", line).rstrip(":"):
            raise InputError(
                f"{place}: has several channels, and depths here take one. Save one channel alone."
            )
        grid, values = _series(line.rstrip(":"), "timestamps" in flags, place, options)
        if length.isdecimal() and len(values) != int(length):
            raise InputError(
                f"{place}: has {len(values)} values where the header says {length}. Complete or remove it."
            )
        grids.append(grid)
        curves.append(values)
    if not curves:
        raise InputError(f"{source}: has no curves after an @data line. Check that the file is whole.")
    kept = np.array(labels, dtype=object) if labelled and options.label != "none" else None
    return RaggedCurves(grids, curves, numbered(0, len(curves)), kept, "UCR .ts, a curve in each line")


def _series(line: str, stamped: bool, place: str, options: ReadOptions) -> tuple[Floats, Floats]:
    style, pairs = NumberStyle(), _STAMPED.findall(line)
    if stamped and (not pairs or _STAMPED.sub("", line).strip(", ")):
        raise InputError(f"{place}: expected (time,value) pairs, as the header says. Correct the line.")
    cells = [value for _, value in pairs] if stamped else line.split(",")
    numbers = [style.parse(cell) for cell in cells]
    for position, (cell, number) in enumerate(zip(cells, numbers, strict=True), 1):
        if number is None or np.isinf(number):
            raise InputError(f"{place}, value {position}: '{cell[:40]}' is not a finite number. Correct it.")
    values = np.array(numbers, dtype=np.float64)
    if not stamped:
        return np.arange(float(len(values))), values
    grid = parse_grid(
        [time for time, _ in pairs], style, options.date_format, lambda at: f"{place}, pair {at + 1}"
    ).points
    if len(set(grid)) < len(grid):
        raise InputError(f"{place}: has a time twice. Keep one of the pairs.")
    return np.sort(grid), values[np.argsort(grid)]
