"""Ids, labels and cells of any type as text."""

from datetime import timedelta
from typing import Any

import numpy as np

from fdepth_dask.numerics.arrays import Texts


def as_texts(items: Any) -> Texts:
    """Ids or labels of any type as text. Whole numbers lose the `.0` that a float column gave them."""
    array = np.asarray(items)
    if array.dtype.kind == "M":
        array = np.datetime_as_string(array, unit="auto")
    if array.dtype.kind in "UT":
        return array.astype(object)
    return np.array([as_text(item) for item in array.tolist()], dtype=object)


def as_text(item: object) -> str:
    """One item of an array or a frame, as a table's cell would show it."""
    if isinstance(item, bytes):
        return item.decode(errors="replace")
    if isinstance(item, float) and item.is_integer() and abs(item) < 1e15:
        return str(int(item))
    if isinstance(item, timedelta) and item >= timedelta(0):
        clock = str(timedelta(seconds=item.seconds, microseconds=item.microseconds))
        return f"{item.days * 24 + item.seconds // 3600}:{clock.partition(':')[2]}"
    if item is None or (isinstance(item, float) and np.isnan(item)):
        return ""
    return str(item).removesuffix(" 00:00:00")


def some(names: list[str]) -> str:
    """The first few, for a message."""
    return ", ".join(f"'{name}'" for name in names[:5]) + (", ..." if len(names) > 5 else "")
