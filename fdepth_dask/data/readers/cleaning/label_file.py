"""Labels from a second table, joined by id."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fdepth_dask.core.arrays import Texts
from fdepth_dask.data.conventions.names import ID_NAMES, LABEL_NAMES, plain
from fdepth_dask.data.readers.options import ReadOptions
from fdepth_dask.data.readers.tables.columns import Columns
from fdepth_dask.data.readers.tables.table import Request, Table
from fdepth_dask.errors import InputError


def label_lookup(table: Table, options: ReadOptions) -> Callable[[Texts], Texts]:
    """`label` names a column of this table. Two unnamed columns are the ids, then the labels."""
    first = {plain(cell) for cell in table.head[0][1]}
    named = {*ID_NAMES, *LABEL_NAMES, (options.label or "id").lower(), (options.id or "id").lower()}
    own_id = options.id if options.id and options.id.lower() in first else None
    # An unknown header does no harm: it is read as the label of a curve that does not exist.
    columns = Columns(table, replace(options, header=bool(first & named), id=own_id, ignore=()))
    label = columns.role("label", LABEL_NAMES)
    identity = columns.role("id", ID_NAMES, (label,))
    left = [
        column
        for column in columns.usable
        if column not in (identity, label) and (columns.names[column] or not columns.header)
    ]
    if identity is None and left:
        identity = left.pop(0)
    if label is None and len(left) == 1:
        label = left[0]
    if identity is None or label is None:
        raise InputError(
            f"{table.source}: needs a column of ids and one of labels. Call them id and label, or set "
            "`label`."
        )
    labels: dict[str, str] = {}
    for cells in table.batches(Request(columns.header, [identity, label], [])):
        for row, (name, text) in enumerate(zip(cells.texts[identity], cells.texts[label], strict=True)):
            if labels.setdefault(name, text) != text:
                place = table.place(cells.line_of(row), label)
                raise InputError(f"{table.source}, {place}: curve '{name}' has a second label. Keep one.")

    def lookup(ids: Texts) -> Texts:
        try:
            return np.array([labels[name] for name in ids], dtype=object)
        except KeyError as error:
            raise InputError(
                f"{table.source}: has no label for curve '{error.args[0]}'. Add a row with that id."
            ) from None

    return lookup
