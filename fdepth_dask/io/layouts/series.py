"""Tables that hold one long series, or one for each meter, to be cut into periods."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from fdepth_dask.curves.subjects import encode
from fdepth_dask.errors import InputError, notify
from fdepth_dask.io.cleaning.gaps import without_codes
from fdepth_dask.io.conventions.dates import TO_ITS_END
from fdepth_dask.io.conventions.grid_names import DATE, pattern_of
from fdepth_dask.io.conventions.names import ID_NAMES, LABEL_NAMES, PART_NAMES, SOURCE_NAMES, plain
from fdepth_dask.io.conventions.texts import as_text
from fdepth_dask.io.curve_columns import CurveColumns, parse_numbers
from fdepth_dask.io.labels import nfc
from fdepth_dask.io.layouts.time_columns import TimeColumns, time_columns
from fdepth_dask.io.periods.series import Codes, Description, Readings, Series
from fdepth_dask.io.periods.stamps import LocalTimes, Place, Stamps
from fdepth_dask.io.periods.zones import in_zone, of_timestamps
from fdepth_dask.io.tables.columns import TableColumns
from fdepth_dask.io.tables.table import Cells
from fdepth_dask.numerics.arrays import Floats, Ints

_SOURCES = "|".join(filter(None, ID_NAMES + SOURCE_NAMES))
_METER_NAME = re.compile(rf"(?i:({_SOURCES})([-_. ]?(id|no|number|name))?|.*[-_. ]id)|.*([a-z]I[Dd]|[A-Z]id)")
_END = TO_ITS_END + "$"
_UTC_NAME = re.compile(r"(?i)(?<![a-z])(utc|gmt)(?! ?[a-z+-])")


def series_in_table(columns: TableColumns) -> Series:
    """The series of a table with a reading in each row."""
    options = columns.options
    label = columns.role("label", LABEL_NAMES)
    group = None if options.group == "id" else columns.role("group", ())
    values = columns.values()
    # A covariate may also be a part of the time, or tell the meters apart.
    others = [
        c for c in sorted({*columns.usable, *columns.curve_columns.values()}) if c not in (*values, label)
    ]
    time = time_columns(columns, [column for column in others if column != group])
    free = [column for column in others if column not in time.columns]
    meter = _meter(columns, free, time)
    if not values:
        free = [column for column in free if column not in (meter, group, *columns.curve_columns.values())]
        values = [column for column in free if _is_measured(columns, column)]
        columns.report_unused([column for column in free if column not in values])
        # Notes and rare measurements leave no period complete.
        full = [
            c
            for c in values
            if 10 * sum(map(columns.table.style.is_gap, columns.cells(c))) < len(columns.cells(c))
        ]
        if 0 < len(full) < len(values):
            options.ideas.append({"value": columns.option_values(full)})
    if not values:
        raise InputError(f"{columns.source}: has no column of numbers to cut into periods. Set `value`.")

    columns.settle(values, id=meter)
    tags = {Description("label", codes={}): label, Description("group", codes={}): group}
    described = {description: column for description, column in tags.items() if column is not None}
    for name, is_numeric in CurveColumns(columns).is_numeric.items():
        described[Description("column", name, None if is_numeric else {})] = columns.curve_columns[name]
    reader = _Reader(columns, time, meter, values, described, Stamps(time.date_format))
    roles = columns.described({"ids": meter, "labels": label, "groups": group})
    clock = columns.titles(time.columns) or "row"
    return Series(
        columns.source,
        reader.readings,
        time.dated,
        channels=tuple(columns.names[column] or str(column + 1) for column in values),
        layout=f"{columns.table.kind}, a series of {columns.titles(values)} by {clock}{roles}",
        meters=reader.meters,
        descriptions=list(described),
        picked=not options.value,
    )


def _meter(columns: TableColumns, free: list[int], time: TimeColumns) -> int | None:
    """By option or by name, or else the only column of text where the times repeat."""
    if columns.options.id is not None:
        return columns.chosen("id", columns.options.id)
    times = list(zip(*map(columns.cells, time.columns), strict=False))
    times_repeat = bool(times) and len(set(times)) <= 0.6 * len(times)
    for column in free:
        if _METER_NAME.fullmatch(columns.names[column]):
            # A column called `meter` may also hold its readings, but those change more often.
            cells = columns.cells(column)
            if times_repeat or 4 * len(list(groupby(cells))) <= len(cells):
                return column
    texts = [c for c in free if columns.is_text(c) and pattern_of(columns.cells(c)[0]) != DATE]
    texts = [column for column in texts if column not in columns.curve_columns.values()] or texts
    if not times_repeat or len(texts) != 1:
        # The first rows of a folder of partitions may all be of one meter.
        texts = [c for c in free if c < columns.table.folder_columns and not _is_of_the_time(columns, c)]
    if len(texts) != 1:
        return None
    title = columns.title(texts[0])
    notify(f"{columns.source}: {title} was taken to tell several series apart. `id` settles it.")
    return texts[0]


def _is_measured(columns: TableColumns, column: int) -> bool:
    """Numbers, but for those that count the rows or repeat a part of the date."""
    name = plain(columns.names[column])
    cells = columns.cells(column)
    is_named_as_counter = name in (*ID_NAMES, "no", "index", "record") and len(set(cells)) == len(cells)
    leads_and_counts = column == 0 and columns.table.width > 2 and columns.counts_rows(column)
    counts = columns.header and (is_named_as_counter or leads_and_counts)
    empty = columns.table.complete and all(map(columns.table.style.is_gap, cells))
    is_of_a_folder = column < columns.table.folder_columns
    return not (
        columns.is_text(column)
        or columns.has_stamps(column)
        or counts
        or empty
        or is_of_a_folder
        or _is_of_the_time(columns, column)
    )


def _is_of_the_time(columns: TableColumns, column: int) -> bool:
    is_named_so = plain(columns.names[column]) in (
        *PART_NAMES,
        *PART_NAMES["day of year"],
        "weekday",
        "week",
        "timestamp",
        "time",
    )
    return is_named_so or pattern_of(columns.cells(column)[0]) == DATE


@dataclass(frozen=True)
class _Reader:
    """It turns a table's batches into readings. The fields are the columns of each role."""

    columns: TableColumns
    time: TimeColumns
    meter: int | None
    values: list[int]
    described: dict[Description, int]
    stamps: Stamps
    meters: Codes = field(default_factory=dict)

    def readings(self) -> Iterator[Readings]:
        texts = (*self.time.texts, self.meter, *self.described.values())
        request = self.columns.request(texts, [*self.values, *self.time.numbers.values()], in_bulk=True)
        rows_so_far: dict[int, int] = {}
        for cells in self.columns.table.batches(request):
            if len(cells.numbers):
                meters = self._meters(cells)
                times = self._times(cells) if self.time.columns else _counted(meters, rows_so_far)
                yield Readings(meters, *times, self._values(cells), self._descriptions(cells))
        self.columns.options.settle(date_format=self.stamps.guessed_format)

    def _place(self, cells: Cells, column: int) -> Place:
        table = self.columns.table
        return lambda row: f"{table.source}, {table.place(cells.line_of(row), column)}"

    def _meters(self, cells: Cells) -> Ints:
        if self.meter is None:
            return np.zeros(len(cells.numbers), np.int64)
        names, positions = _distinct(cells, self.meter)
        if "" in names:
            row = int((positions == names.index("")).argmax())
            raise InputError(f"{self._place(cells, self.meter)(row)}: the id is empty. Fill it in.")
        return encode(names, self.meters)[positions]

    def _values(self, cells: Cells) -> Floats:
        values = without_codes(cells.numbers[:, : len(self.values)], self.columns.options.gaps)
        if np.isinf(values).any():
            row, at = np.argwhere(np.isinf(values))[0]
            raise InputError(f"{self._place(cells, self.values[at])(row)}: a value is infinite. Correct it.")
        return values

    def _descriptions(self, cells: Cells) -> Floats:
        entries = np.empty((len(cells.numbers), len(self.described)))
        for at, (description, column) in enumerate(self.described.items()):
            entries[:, at] = self._entries(cells, column, description.codes)
        return entries

    def _entries(self, cells: Cells, column: int, codes: Codes | None) -> Floats | Ints:
        texts, positions = _distinct(cells, column)
        if codes is not None:
            return encode(texts, codes)[positions]
        place = self._place(cells, column)
        numbers = parse_numbers(
            texts, self.columns.table.style, lambda at: place(int((positions == at).argmax()))
        )
        return without_codes(numbers, self.columns.options.gaps)[positions]

    def _stamps(self, cells: Cells, place: Place) -> LocalTimes:
        if not cells.arrow:
            dates, *clocks = (cells.texts[column] for column in self.time.texts)
            rows = zip(dates, *([re.sub(_END, "", text) for text in own] for own in clocks), strict=True)
            return self.stamps.parse_texts([" ".join(parts) for parts in rows], place)
        import pyarrow.compute as pc

        texts = [cells.arrow[column] for column in self.time.texts]
        if len(texts) == 1 and hasattr(texts[0].type, "tz"):
            return of_timestamps(texts[0])
        texts = [own.cast("string") for own in texts]
        texts[1:] = [pc.replace_substring_regex(own, _END, "") for own in texts[1:]]
        return self.stamps.parse(pc.binary_join_element_wise(*texts, " "), place)

    def _times(self, cells: Cells) -> LocalTimes:
        zone = self.columns.options.time_zone
        place = self._place(cells, self.time.columns[0])
        stamps = self._stamps(cells, place) if self.time.texts else None
        times, offsets, at_24 = self.time.times(stamps, cells.numbers[:, len(self.values) :], place)
        sound = np.abs(times) < (2.5e11 if self.time.dated else 1e15)
        if not sound.all():
            raise InputError(
                f"{place(int(sound.argmin()))}: the time is missing or out of range. Correct it, or remove "
                "the row."
            )
        if any(_UTC_NAME.search(self.columns.names[column]) for column in self.time.columns):
            offsets = np.nan_to_num(offsets)
        if zone is not None and np.isnan(offsets).any():
            notify(
                f"{self.columns.source}: its stamps name no zone, and were taken to be on the clock of "
                f"{zone} already. If they are in UTC, add UTC to their column's name."
            )
        return LocalTimes(*in_zone(times, offsets, zone if self.time.dated else None), at_24)


def _distinct(cells: Cells, column: int) -> tuple[list[str], Ints]:
    """The distinct texts of a column, and the position of each row's among them."""
    if cells.arrow:
        encoded = cells.arrow[column].dictionary_encode()
        texts = [as_text(own) for own in encoded.dictionary.to_pylist()]
        positions = encoded.indices.to_numpy()
    else:
        codes: Codes = {}
        positions = encode(cells.texts[column], codes)
        texts = list(codes)
    return [nfc(text.strip()) for text in texts], positions


def _counted(meters: Ints, rows_so_far: dict[int, int]) -> LocalTimes:
    """Each row's number, from 1, among those of its meter."""
    numbers = np.empty(len(meters))
    order = np.argsort(meters, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(meters[order])) + 1):
        meter = int(meters[rows[0]])
        before = rows_so_far.get(meter, 0)
        numbers[rows] = before + 1 + np.arange(len(rows))
        rows_so_far[meter] = before + len(rows)
    return LocalTimes.bare(numbers)
