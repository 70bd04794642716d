"""Tables that hold one long series, or one for each meter, to be cut into periods."""

import re
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np

from fdepth_dask.errors import InputError, notify
from fdepth_dask.io.cleaning.gaps import without_codes
from fdepth_dask.io.conventions.names import ID_NAMES, LABEL_NAMES, SOURCE_NAMES, plain
from fdepth_dask.io.layouts.point_per_row import encode
from fdepth_dask.io.layouts.time_columns import PARTS, SECONDS, TimeColumns, time_columns
from fdepth_dask.io.periods.series import Readings, Series
from fdepth_dask.io.periods.stamps import Stamps, from_parts
from fdepth_dask.io.tables.columns import TableColumns
from fdepth_dask.io.tables.table import Cells
from fdepth_dask.numerics.arrays import Floats, Ints

_SOURCES = "|".join(filter(None, ID_NAMES + SOURCE_NAMES))
_METER_NAME = re.compile(rf"(?i:({_SOURCES})([-_. ]?(id|no|number|name))?|.*[-_. ]id)|.*([a-z]I[Dd]|[A-Z]id)")


def _meter(columns: TableColumns, free: list[int], time: TimeColumns) -> int | None:
    """By option or by name, or else the only column of text where the times repeat."""
    if columns.options.id is not None:
        return columns.chosen("id", columns.options.id)
    times = list(zip(*map(columns.cells, time.columns), strict=False))
    times_repeat = len(set(times)) <= 0.6 * len(times) > 0
    for column in free:
        if _METER_NAME.fullmatch(columns.names[column]):
            # A column called `meter` may also hold its readings, but those change more often.
            cells = columns.cells(column)
            if times_repeat or 4 * len(list(groupby(cells))) <= len(cells):
                return column
    texts = [column for column in free if columns.is_text(column)]
    if not times_repeat or len(texts) != 1:
        return None
    notify(
        f"{columns.source}: {columns.title(texts[0])} was taken to tell several series apart. `id` settles "
        "it."
    )
    return texts[0]


def series_in_table(columns: TableColumns) -> Series:
    options = columns.options
    tagged = {
        "label": columns.role("label", LABEL_NAMES),
        "group": None if options.group == "id" else columns.role("group", ()),
    }
    tags = {role: column for role, column in tagged.items() if column is not None}
    values = columns.values()
    time = time_columns(
        columns, [column for column in columns.usable if column not in (*values, *tags.values())]
    )
    free = [column for column in columns.usable if column not in (*values, *time.columns, tags.get("label"))]
    meter = _meter(columns, free, time)
    free = [column for column in free if column not in (meter, tags.get("group"))]
    if not values:
        values = [column for column in free if _is_measured(columns, column)]
        columns.report_unused([column for column in free if column not in values])
    if not values:
        raise InputError(f"{columns.source}: has no column of numbers to cut into periods. Set `value`.")
    reader = _Reader(columns, time, meter, values, tags)
    roles = columns.described({"ids": meter, **{f"{role}s": column for role, column in tags.items()}})
    clock = columns.titles(time.columns) or "row"
    layout = f"{columns.table.kind}, a series of {columns.titles(values)} by {clock}{roles}"
    channels = tuple(columns.names[column] or str(column + 1) for column in values)
    return Series(
        columns.source,
        reader.readings,
        time.dated,
        channels,
        layout,
        reader.meters,
        reader.tags,
        not options.value,
    )


def _is_measured(columns: TableColumns, column: int) -> bool:
    """Numbers, but for those that count the rows or repeat a part of the date."""
    name, cells = plain(columns.names[column]), columns.cells(column)
    counts = columns.header and name in (*ID_NAMES, "no", "index", "record") and len(set(cells)) == len(cells)
    empty = columns.table.complete and all(map(columns.table.style.is_gap, cells))
    return not (
        columns.is_text(column) or counts or empty or name in (*PARTS, "weekday", "week", "timestamp", "time")
    )


class _Reader:
    def __init__(
        self,
        columns: TableColumns,
        time: TimeColumns,
        meter: int | None,
        values: list[int],
        tags: dict[str, int],
    ) -> None:
        self.columns, self.time, self.meter, self.values, self.tag_columns = (
            columns,
            time,
            meter,
            values,
            tags,
        )
        self.meters: dict[str, int] = {}
        self.tags: dict[str, dict[str, int]] = {role: {} for role in tags}
        self.stamps = Stamps(columns.options.date_format)

    def readings(self) -> Iterator[Readings]:
        texts = (*self.time.texts, self.meter, *self.tag_columns.values())
        request = self.columns.request(texts, [*self.values, *self.time.numbers.values()], in_bulk=True)
        counts: dict[int, int] = {}
        for cells in self.columns.table.batches(request):
            if not (count := len(cells.numbers)):
                continue
            meters = (
                np.zeros(count, np.int64)
                if self.meter is None
                else _codes(cells.in_arrow(self.meter), self.meters)
            )
            if "" in self.meters and self.meter is not None:
                raise InputError(
                    f"{self._place(cells, int((meters == self.meters['']).argmax()), self.meter)}: the id "
                    "is empty. Fill it in."
                )
            values = without_codes(cells.numbers[:, : len(self.values)], self.columns.options.gaps)
            for row, at in np.argwhere(np.isinf(values))[:1]:
                raise InputError(
                    f"{self._place(cells, row, self.values[at])}: a value is infinite. Correct it."
                )
            times, offsets = (
                self._times(cells)
                if self.time.columns
                else (_counted(meters, counts), np.full(count, np.nan))
            )
            tags = [
                _codes(cells.in_arrow(column), self.tags[role]) for role, column in self.tag_columns.items()
            ]
            yield Readings(
                meters, times, offsets, values, np.array(tags, dtype=np.int64).reshape(-1, count).T
            )

    def _place(self, cells: Cells, row: int, column: int) -> str:
        return f"{self.columns.source}, {self.columns.table.place(cells.line_of(row), column)}"

    def _times(self, cells: Cells) -> tuple[Floats, Floats]:
        def place(row: int) -> str:
            return self._place(cells, row, self.time.columns[0])

        parts = dict(zip(self.time.numbers, cells.numbers[:, len(self.values) :].T, strict=True))
        offsets = np.full(len(cells.numbers), np.nan)
        if self.time.texts:
            import pyarrow.compute as pc

            stamps = [cells.in_arrow(column) for column in self.time.texts]
            times, offsets = self.stamps.parse(pc.binary_join_element_wise(*stamps, " "), place)
        elif "count" in parts:
            times = parts["count"] / (self.time.per_second or 1)
            offsets[:] = 0
        else:
            times = from_parts(parts["year"], parts["month"], parts.get("day", np.ones(len(offsets))), place)
        times = times + sum(seconds * parts[part] for part, seconds in SECONDS.items() if part in parts)
        for row in np.flatnonzero(~(np.abs(times) < (2.5e11 if self.time.dated else 1e15)))[:1]:
            raise InputError(
                f"{place(row)}: the time is missing or out of range. Correct it, or remove the row."
            )
        return times, offsets


def _codes(texts: Any, codes: dict[str, int]) -> Ints:
    encoded = texts.dictionary_encode()
    numbers: Ints = encode(map(str.strip, encoded.dictionary.to_pylist()), codes)[encoded.indices.to_numpy()]
    return numbers


def _counted(meters: Ints, counts: dict[int, int]) -> Floats:
    """Each row's number, from 1, among those of its meter."""
    numbers = np.empty(len(meters))
    order = np.argsort(meters, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(meters[order])) + 1):
        before = counts.get(meter := int(meters[rows[0]]), 0)
        numbers[rows], counts[meter] = before + 1 + np.arange(len(rows)), before + len(rows)
    return numbers
