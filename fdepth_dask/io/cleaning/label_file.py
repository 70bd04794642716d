"""Labels, groups, covariates and targets from a second table, joined by id or else by position."""

from dataclasses import replace

import numpy as np

from fdepth_dask.curves.collection import Column, joined_columns
from fdepth_dask.errors import InputError
from fdepth_dask.io.conventions.names import ID_NAMES, LABEL_NAMES, plain
from fdepth_dask.io.curve_columns import CurveColumns
from fdepth_dask.io.labels import nfc
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.raw import RawBatch
from fdepth_dask.io.tables.columns import TableColumns
from fdepth_dask.io.tables.table import InputTable, line_among
from fdepth_dask.numerics.arrays import Ints, Texts


class LabelFile:
    """A table with a row for each curve. Two unnamed columns are ids, then labels.

    `label` names one of its columns, and `group`, `covariates` and `target` may.
    """

    def __init__(self, table: InputTable, options: ReadOptions) -> None:
        self.source = table.source
        columns = TableColumns(table, _own_options(table, options))
        extras = CurveColumns(columns)
        identity, label, group = _roles(columns)
        parts = list(table.batches(columns.request((identity, label, group, *extras.positions.values()), [])))
        texts = joined_columns([{str(at): cells for at, cells in part.texts.items()} for part in parts])
        self.count = sum(len(part.numbers) for part in parts)
        self.labels: Texts | None = texts.get(str(label))
        self.groups: Texts | None = texts.get(str(group))
        self.columns: dict[str, Column] = joined_columns([extras.read(part) for part in parts])
        self.row_of_id: dict[str, int] | None = None
        if identity is None:
            return
        self.row_of_id = {}
        for row, name in enumerate(texts[str(identity)]):
            first = self.row_of_id.setdefault(nfc(name), row)
            for column in () if first == row else (label, *extras.positions.values()):
                if column is not None and texts[str(column)][row] != texts[str(column)][first]:
                    what = "label" if column == label else f"value of {columns.title(column)}"
                    place = table.place(line_among(parts, row), column)
                    raise InputError(f"{self.source}, {place}: curve '{name}' has a second {what}. Keep one.")

    @property
    def labelled(self) -> bool:
        """Whether the table has labels, and not only other columns."""
        return self.labels is not None

    def remaining(self, options: ReadOptions) -> ReadOptions:
        """The options that are left for the curves' own file."""
        return replace(
            options,
            label=None,
            group=options.group if self.groups is None else None,
            covariates=tuple(name for name in options.covariates if name not in self.columns),
            target=None if options.target in self.columns else options.target,
        )

    def joined(self, batch: RawBatch, ids: Texts, before: int) -> RawBatch:
        """A batch of curves that follow `before` others, with what this table says of them."""
        rows = self._rows(ids, before)
        return replace(
            batch,
            labels=batch.labels if self.labels is None else self.labels[rows],
            groups=batch.groups if self.groups is None else self.groups[rows],
            columns=batch.columns | {name: column[rows] for name, column in self.columns.items()},
        )

    def _rows(self, ids: Texts, before: int) -> Ints:
        if self.row_of_id is None:
            if before + len(ids) > self.count:
                raise InputError(
                    f"{self.source}: has {self.count:,} labels, and there are more curves. Give each one."
                )
            return np.arange(before, before + len(ids))
        try:
            return np.array([self.row_of_id[nfc(name)] for name in ids], dtype=np.int64)
        except KeyError as error:
            raise InputError(
                f"{self.source}: has no label for curve '{error.args[0]}'. Add a row with that id."
            ) from None

    def check_count(self, count: int) -> None:
        """Refuse a table without ids that has another number of rows than there are curves."""
        if self.row_of_id is None and count != self.count:
            raise InputError(
                f"{self.source}: has {self.count:,} labels for {count:,} curves. If its first line is "
                "a heading, set `label` to it."
            )


def _own_options(table: InputTable, options: ReadOptions) -> ReadOptions:
    """The options that name columns of this table, and not of the curves' file."""
    headings = {name for cell in table.head[0][1] for name in (plain(cell), cell.strip().lower())}

    def own(name: str | None) -> str | None:
        return name if name and name.lower() in headings else None

    named = (options.id, options.label, options.group, *options.curve_columns)
    # An unknown header does no harm: it is read as the label of a curve that does not exist.
    has_header = bool(headings & {*ID_NAMES, *LABEL_NAMES, "labels"}) or any(map(own, named))
    return ReadOptions(
        header_rows=int(has_header),
        id=own(options.id),
        label=options.label,
        group=own(options.group),
        covariates=tuple(filter(own, options.covariates)),
        target=own(options.target),
        gaps=options.gaps,
    )


def _roles(columns: TableColumns) -> tuple[int | None, int | None, int | None]:
    """The columns of the ids, the labels and the groups."""
    label = columns.role("label", LABEL_NAMES)
    group = columns.role("group", ())
    extras = columns.curve_columns.values()
    if len(columns.usable) == 1 and not extras:
        return None, next(iter(columns.usable)), None
    identity = columns.role("id", ID_NAMES, (label,))
    left = [
        column
        for column in columns.usable
        if column not in (identity, label, group, *extras) and (columns.names[column] or not columns.header)
    ]
    if identity is None and left:
        identity = left.pop(0)
    if extras:
        return identity, label, group
    if label is None and len(left) == 1:
        label = left[0]
    if label is None:
        cure = "Call them id and label, or set `label`"
    elif identity is None:
        cure = "Add the ids, or keep the labels alone"
    else:
        return identity, label, group
    raise InputError(f"{columns.source}: needs a column of ids and one of labels. {cure}.")
