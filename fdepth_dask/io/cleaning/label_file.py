"""Labels from a second table, joined by id. A single column is joined by position."""

import numpy as np

from fdepth_dask.curves.collection import numbered
from fdepth_dask.errors import InputError
from fdepth_dask.io.conventions.names import ID_NAMES, LABEL_NAMES, plain
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.tables.columns import TableColumns
from fdepth_dask.io.tables.table import InputTable
from fdepth_dask.numerics.arrays import Texts


class LabelFile:
    """`label` names a column of this table, and `group` may. Two unnamed columns are ids, then labels."""

    def __init__(self, table: InputTable, options: ReadOptions) -> None:
        self.source = table.source
        first = {plain(cell) for cell in table.head[0][1]}
        named = {
            *ID_NAMES,
            *LABEL_NAMES,
            "labels",
            (options.label or "id").lower(),
            (options.id or "id").lower(),
        }
        own_id, own_group = (
            name if name and name.lower() in first else None for name in (options.id, options.group)
        )
        # An unknown header does no harm: it is read as the label of a curve that does not exist.
        own = ReadOptions(
            header_rows=int(bool(first & named or own_group)), id=own_id, label=options.label, group=own_group
        )
        columns = TableColumns(table, own)
        identity, label, group = _roles(columns)
        self.by_position = identity is None
        self.labels: dict[str, str] = {}
        self.groups: dict[str, str] = {}
        for cells in table.batches(columns.request((identity, label, group), [])):
            ids = (
                numbered(len(self.labels), len(cells.numbers)) if identity is None else cells.texts[identity]
            )
            for row, (name, text) in enumerate(zip(ids, cells.texts[label], strict=True)):
                if self.labels.setdefault(name, text) != text:
                    place = table.place(cells.line_of(row), label)
                    raise InputError(f"{table.source}, {place}: curve '{name}' has a second label. Keep one.")
            self.groups |= {} if group is None else dict(zip(ids, cells.texts[group], strict=True))

    def look_up(self, ids: Texts, before: int) -> tuple[Texts, Texts | None]:
        """The labels and groups of curves that follow `before` others."""
        names = numbered(before, len(ids)) if self.by_position else ids
        if self.by_position and before + len(ids) > len(self.labels):
            raise InputError(
                f"{self.source}: has {len(self.labels):,} labels, and there are more curves. Give each one."
            )
        try:
            labels = np.array([self.labels[name] for name in names], dtype=object)
        except KeyError as error:
            raise InputError(
                f"{self.source}: has no label for curve '{error.args[0]}'. Add a row with that id."
            ) from None
        return labels, np.array([self.groups[name] for name in names], dtype=object) if self.groups else None

    def check_count(self, count: int) -> None:
        if self.by_position and count != len(self.labels):
            raise InputError(
                f"{self.source}: has {len(self.labels):,} labels for {count:,} curves. If its first line is "
                "a heading, set `label` to it."
            )


def _roles(columns: TableColumns) -> tuple[int | None, int, int | None]:
    label, group = columns.role("label", LABEL_NAMES), columns.role("group", ())
    if len(columns.usable) == 1:
        return None, next(iter(columns.usable)), None
    identity = columns.role("id", ID_NAMES, (label,))
    left = [
        column
        for column in columns.usable
        if column not in (identity, label, group) and (columns.names[column] or not columns.header)
    ]
    if identity is None and left:
        identity = left.pop(0)
    if label is None and len(left) == 1:
        label = left[0]
    if identity is None or label is None:
        cure = (
            "Call them id and label, or set `label`"
            if label is None
            else "Add the ids, or keep the labels alone"
        )
        raise InputError(f"{columns.source}: needs a column of ids and one of labels. {cure}.")
    return identity, label, group
