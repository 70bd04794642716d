"""Long tables: one point of one curve in each row, in any order."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from fdepth_dask.core.arrays import Ints
from fdepth_dask.data.conventions.grid_names import parse_grid
from fdepth_dask.data.conventions.names import ID_NAMES, LABEL_NAMES, VALUE_NAMES, plain
from fdepth_dask.data.readers.raw import RaggedCurves
from fdepth_dask.data.readers.tables.columns import Columns
from fdepth_dask.data.readers.tables.table import Request, line_among
from fdepth_dask.errors import InputError


def _roles(columns: Columns) -> tuple[int, int, int, int | None]:
    """The columns of the id, time, value and label. Without a header they are taken in that order."""
    label = columns.role("label", LABEL_NAMES)
    identity = columns.role("id", tuple(filter(None, ID_NAMES)), (label,))
    others = [column for column in columns.usable if column not in (label, identity)]
    time = columns.only_time([c for c in others if identity is None or _varies_within(columns, c, identity)])
    value = columns.role("value", VALUE_NAMES, (label, identity, time))
    found = [identity, time, value]
    left = [
        c for c in columns.usable if c not in (*found, label) and (columns.names[c] or not columns.header)
    ]
    if not columns.header or len(left) == found.count(None) == 1:
        found = [left.pop(0) if column is None and left else column for column in found]
        label = left[0] if label is None and columns.options.label is None and len(left) == 1 else label
    identity, time, value = found
    if identity is None or time is None or value is None:
        option = ("id", "time", "value")[found.index(None)]
        choices = ", ".join(columns.title(column) for column in left[:20]) or "its columns"
        raise InputError(
            f"{columns.source}: a long table needs a column for `{option}`. Set it to one of {choices}."
        )
    left = [column for column in left if column != label]
    if (
        columns.options.value is None
        and plain(columns.names[value]) == "y"
        and not all(map(columns.is_text, left))
    ):
        raise InputError(f"{columns.source}: 'y' may hold the values or a response. Set `value`.")
    columns.report_unused(left)
    return identity, time, value, label


def _varies_within(columns: Columns, column: int, identity: int) -> bool:
    """False for a covariate such as age, which has one value for each curve."""
    ids = columns.cells(identity)
    return len(set(zip(ids, columns.cells(column), strict=False))) > len(set(ids)) or len(set(ids)) == len(
        ids
    )


def _encode(texts: Iterable[str], codes: dict[str, int]) -> Ints:
    return np.array([codes.setdefault(text, len(codes)) for text in texts], dtype=np.int64)


def curves_in_long_table(columns: Columns) -> RaggedCurves:
    table, source = columns.table, columns.source
    identity, time, value, label = _roles(columns)
    request = Request(columns.header, [identity, time] + ([] if label is None else [label]), [value])
    codes: dict[int, dict[str, int]] = {column: {} for column in request.texts}
    parts = [
        (cells.numbers[:, 0], *(_encode(cells.texts[column], codes[column]) for column in request.texts))
        for cells in table.batches(request)
    ]
    values, curve, moment, *classes = (np.concatenate(column) for column in zip(*parts, strict=True))
    del parts
    ids = np.array(list(codes[identity]), dtype=object)

    def place(row: int, column: int) -> str:
        return f"{source}, {table.place(line_among(table.batches(request), row), column)}"

    if np.isinf(values).any():
        raise InputError(f"{place(int(np.isinf(values).argmax()), value)}: a value is infinite. Correct it.")
    if "" in codes[identity]:
        raise InputError(
            f"{place(int((curve == codes[identity]['']).argmax()), identity)}: the id is empty. Fill it in."
        )
    grid = parse_grid(
        list(codes[time]),
        table.style,
        columns.options.date_format,
        lambda at: place(int((moment == at).argmax()), time),
    )
    times = grid.points[moment]
    order = np.lexsort((times, curve))
    curve, times = curve[order], times[order]
    same_curve = np.diff(curve) == 0
    faults = [(same_curve & (np.diff(times) == 0), time, "has this time twice. Keep one of the rows")]
    if label is not None:
        faults.append((same_curve & (np.diff(classes[0][order]) != 0), label, "has two labels. Give it one"))
    for marks, column, problem in faults:
        if marks.any():
            at = int(marks.argmax()) + 1
            raise InputError(f"{place(int(order[at]), column)}: curve '{ids[curve[at]]}' {problem}.")
    starts = np.flatnonzero(~same_curve) + 1
    labels = (
        None
        if label is None
        else np.array(list(codes[label]), dtype=object)[classes[0][order[np.append(0, starts)]]]
    )
    roles = zip(("ids", "times", "values", "labels"), (identity, time, value, label), strict=True)
    layout = f"{table.kind}, long" + "".join(
        f", {role} in {columns.title(c)}" for role, c in roles if c is not None
    )
    return RaggedCurves(
        np.split(times, starts),
        np.split(values[order], starts),
        ids,
        labels,
        layout,
        axes=replace(grid.axes, grid=columns.names[time], values=columns.names[value]),
    )
