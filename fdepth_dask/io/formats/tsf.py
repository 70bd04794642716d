"""The `.tsf` format of the Monash forecasting archive: a series in each line, after its attributes."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from fdepth_dask.errors import InputError
from fdepth_dask.io.container import Container, Variable
from fdepth_dask.io.conventions.numbers import NumberStyle
from fdepth_dask.io.curve_columns import parse_numbers
from fdepth_dask.io.formats.ts import finite_numbers, tags_and_cases
from fdepth_dask.io.layouts.arrays import read_container
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.raw import Found

_MONTHS = {"yearly": 12, "quarterly": 3, "monthly": 1}
_SECONDS = {"weekly": 7 * 86400, "daily": 86400, "hourly": 3600, "half_hourly": 1800, "minutely": 60}
_SECONDS |= {"10_minutes": 600, "4_seconds": 4}


def read_tsf(source: str, options: ReadOptions) -> Found:
    """A curve for each series. It is dated if the file gives its start and a known frequency."""
    tags, cases = tags_and_cases(source, options)
    kinds = {words[0]: words[-1].lower() for tag, words in tags if tag == "attribute" and words}
    frequency = "".join(dict(tags).get("frequency", [])).lower()
    # Steps of a month or a year are only equally long when they are counted.
    dated = frequency in (*_MONTHS, *_SECONDS) and options.align is None
    start = next((name for name, kind in kinds.items() if kind == "date" and dated), None)
    style = NumberStyle().with_gaps(options.gaps)
    variables: dict[str, Variable] = {}
    attributes = []
    for number, (place, line) in enumerate(cases, 1):
        *own, numbers = line.split(":")
        if len(own) != len(kinds):
            raise InputError(f"{place}: has {len(own)} of {len(kinds)} attributes. Complete or remove it.")
        attributes.append(dict(zip(kinds, own, strict=True)))
        values = finite_numbers(numbers.split(","), place, style)
        variables[f"values${number}"] = Variable(values)
        if start is not None:
            variables[f"time${number}"] = Variable(
                _times(attributes[-1][start], frequency, len(values), place)
            )
    for name, kind in kinds.items():
        texts = np.array([own[name] for own in attributes], dtype=object)
        column = parse_numbers(texts, style, lambda row: cases[row][0]) if kind == "numeric" else texts
        variables[name] = Variable(column)
    ids = options.id or ("series_name" if "series_name" in kinds else None)
    return read_container(
        Container(source, ".tsf", variables), replace(options, variable=("values",), id=ids)
    )


def _times(start: str, frequency: str, count: int, place: str) -> Any:
    try:
        first = np.datetime64(re.sub(r" (\d\d)-(\d\d)-(\d\d)$", r"T\1:\2:\3", start.strip()), "s")
    except ValueError:
        raise InputError(
            f"{place}: '{start[:40]}' is no date like 2000-01-31 23-59-00. Correct it."
        ) from None
    if frequency in _SECONDS:
        return first + _SECONDS[frequency] * np.arange(count)
    month = first.astype("M8[M]")
    months = month + _MONTHS[frequency] * np.arange(count)
    # A series that starts on January 31 goes on with the last of February.
    last_days = (months + 1).astype("M8[D]") - 1
    return np.minimum(months + (first - month), last_days + (first - first.astype("M8[D]")))
