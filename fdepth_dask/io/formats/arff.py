"""Weka's ARFF, with the relational attribute in which the UEA archive keeps channels."""

import re
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from fdepth_dask.errors import InputError
from fdepth_dask.io.container import Container, Variable
from fdepth_dask.io.conventions.names import LABEL_NAMES
from fdepth_dask.io.conventions.numbers import NumberStyle
from fdepth_dask.io.conventions.texts import as_text
from fdepth_dask.io.formats.text import text_lines
from fdepth_dask.io.formats.ts import finite_numbers
from fdepth_dask.io.layouts import read_table
from fdepth_dask.io.layouts.arrays import read_container
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.raw import Found
from fdepth_dask.io.tables.table import MemoryTable
from fdepth_dask.numerics.arrays import Floats

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_CELL = re.compile(rf"(?:^|[,\t]) *({_QUOTED}|[^,\t]*)")
_ATTRIBUTE = re.compile(rf"(?i)@attribute\s+({_QUOTED}|[^\s{{]+)\s*(?:\{{(.*)\}}|(\w+)\s*(.*))")
_JAVA_DATES = {"yyyy": "%Y", "yy": "%y", "MM": "%m", "dd": "%d", "HH": "%H", "mm": "%M", "ss": "%S", "'": ""}


@dataclass(frozen=True)
class _Attribute:
    name: str
    kind: str
    # The values of a nominal one, and the format of a date.
    choices: list[str]
    date_format: str

    def text(self, cell: str) -> str:
        """A cell as a table would have it. Raises ValueError if it is not of this kind."""
        if cell == "?":
            return ""
        if self.kind == "nominal" and cell not in self.choices:
            raise ValueError(cell)
        if self.kind == "date" and self.date_format:
            return as_text(datetime.strptime(cell, self.date_format))
        return as_text(float(cell)) if self.kind in ("numeric", "real", "integer") else cell


def read_arff(source: str, options: ReadOptions) -> Found:
    """The curves of an ARFF file, whose last nominal attribute is the label."""
    lines = text_lines(source, options.encoding, "%")
    attributes: list[_Attribute] = []
    inside_relation = False
    for number, line in lines:
        if line.lower().startswith("@data"):
            break
        if line.lower().startswith("@end"):
            inside_relation = False
        elif line.lower().startswith("@attribute") and not inside_relation:
            attributes.append(_attribute(line, f"{source}, line {number}"))
            inside_relation = attributes[-1].kind == "relational"
    rows = [(number, _row(line, attributes, f"{source}, line {number}")) for number, line in lines]
    if not rows:
        raise InputError(f"{source}: has no curves after an @data line. Check that the file is whole.")
    names = [attribute.name for attribute in attributes]
    nominal = [attribute.name for attribute in attributes if attribute.kind == "nominal"]
    if nominal and options.label is None and not {name.lower() for name in names} & set(LABEL_NAMES):
        options = replace(options, label=nominal[-1])
    if all(attribute.kind != "relational" for attribute in attributes):
        return read_table(MemoryTable(source, "ARFF", [(0, names), *rows], None, always_header=True), options)
    variables = {}
    for at, attribute in enumerate(attributes):
        cells = {f"{source}, line {number}": row[at] for number, row in rows}
        variables[attribute.name] = Variable(_column(attribute, cells))
    return read_container(Container(source, "ARFF attribute", variables), replace(options, channel_axis=2))


def _cells(text: str) -> list[str]:
    return [_unquoted(cell.strip()) for cell in _CELL.findall(text)]


def _unquoted(text: str) -> str:
    if not re.fullmatch(_QUOTED, text):
        return text
    return re.sub(r"\\(.)", lambda escape: {"n": "\n", "t": "\t"}.get(escape[1], escape[1]), text[1:-1])


def _attribute(line: str, place: str) -> _Attribute:
    match = _ATTRIBUTE.match(line)
    if match is None:
        raise InputError(f"{place}: this attribute lacks its name or its type. Complete it.")
    name, choices, kind, rest = match.groups(default="")
    date_format = re.sub("|".join(_JAVA_DATES), lambda part: _JAVA_DATES[part[0]], _unquoted(rest))
    return _Attribute(_unquoted(name), kind.lower() or "nominal", _cells(choices), date_format)


def _row(line: str, attributes: list[_Attribute], place: str) -> list[str]:
    if line.startswith("{"):
        raise InputError(f"{place}: sparse rows of ARFF are not read. Save the file as .csv.")
    cells = _cells(line)
    if len(cells) != len(attributes):
        raise InputError(
            f"{place}: has {len(cells)} values for {len(attributes)} attributes. Complete or remove it."
        )
    texts = []
    for attribute, cell in zip(attributes, cells, strict=True):
        try:
            texts.append(attribute.text(cell))
        except ValueError:
            raise InputError(
                f"{place}: '{cell[:40]}' is no value of '{attribute.name}'. Correct it."
            ) from None
    return texts


def _column(attribute: _Attribute, cells: dict[str, str]) -> Floats:
    """One attribute of all rows, from each row's place and cell. A relation has a line for each channel."""
    if attribute.kind in ("numeric", "real", "integer"):
        return np.array([float(cell or "nan") for cell in cells.values()])
    if attribute.kind != "relational":
        return np.array(list(cells.values()), dtype=object)
    curves = [
        [finite_numbers(line.split(","), place, NumberStyle()) for line in cell.strip().split("\n")]
        for place, cell in cells.items()
    ]
    for place, curve in zip(cells, curves, strict=True):
        if [len(channel) for channel in curve] != [len(curves[0][0])] * len(curves[0]):
            raise InputError(
                f"{place}: has other numbers of channels or points than the first row. Complete it."
            )
    return np.array(curves).swapaxes(1, 2)
