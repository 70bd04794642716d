"""Weka's ARFF, with the relational attribute in which the UEA archive keeps channels."""

import html
import io
import re
from dataclasses import replace
from typing import Any

import numpy as np

from fdepth_dask.errors import InputError
from fdepth_dask.io.container import Container, Variable
from fdepth_dask.io.conventions.names import LABEL_NAMES
from fdepth_dask.io.conventions.texts import as_texts
from fdepth_dask.io.files import explained
from fdepth_dask.io.formats.text import text_lines
from fdepth_dask.io.layouts import read_table
from fdepth_dask.io.layouts.arrays import read_container
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.raw import Found
from fdepth_dask.io.tables.table import MemoryTable
from fdepth_dask.numerics.arrays import Texts


def read_arff(source: str, options: ReadOptions) -> Found:
    from numpy.lib.recfunctions import structured_to_unstructured
    from scipy.io.arff import loadarff

    lines = _checked_lines(source, options)
    with explained(source, "ARFF"):
        # SciPy takes only ASCII.
        rows, header = loadarff(io.StringIO("\n".join(lines).encode("ascii", "xmlcharrefreplace").decode()))
        kinds = dict(zip(header.names(), header.types(), strict=True))
        cubes = {
            name: np.array([structured_to_unstructured(row, np.float64) for row in rows[name]]).swapaxes(1, 2)
            for name, kind in kinds.items()
            if kind == "relational"
        }
    nominal = [name for name, kind in kinds.items() if kind == "nominal"]
    if nominal and options.label is None and not {name.lower() for name in kinds} & set(LABEL_NAMES):
        options = replace(options, label=html.unescape(nominal[-1]))
    columns = {html.unescape(name): _texts(rows[name]) for name in kinds if name not in cubes}
    if cubes:
        variables = {name: Variable(values) for name, values in (columns | cubes).items()}
        return read_container(
            Container(source, "ARFF attribute", variables), replace(options, channel_axis=2)
        )
    cells = [(0, list(columns)), *enumerate(map(list, zip(*columns.values(), strict=True)), 1)]
    return read_table(MemoryTable(source, "ARFF", cells, None, always_header=True), options)


def _checked_lines(source: str, options: ReadOptions) -> list[str]:
    """SciPy passes over surplus values, and names no line."""
    lines, attributes, in_data = [], 0, False
    for number, line in text_lines(source, options.encoding, "%"):
        if (in_data and line.startswith("{")) or re.fullmatch(r"(?i)@attribute\s.*\sstring", line):
            raise InputError(
                f"{source}, line {number}: sparse rows and string attributes of ARFF are not read. Save it "
                "as .csv."
            )
        if in_data and not re.search("['\"]", line) and (count := len(re.split("[,\t]", line))) != attributes:
            raise InputError(
                f"{source}, line {number}: has {count} values for {attributes} attributes. Complete or "
                "remove it."
            )
        attributes += line.lower().startswith("@attribute")
        in_data |= line.lower().startswith("@data")
        lines.append(line)
    return lines


def _texts(column: Any) -> Texts:
    texts = as_texts(column)
    if column.dtype.kind != "S":
        return texts
    return np.array(["" if text == "?" else html.unescape(text).strip("'\"") for text in texts], dtype=object)
