"""A period's label, group, covariates and target, from those of its readings."""

from collections.abc import Callable

import numpy as np

from fdepth_dask.curves.collection import Column
from fdepth_dask.errors import InputError
from fdepth_dask.io.periods.mending import means_of_runs
from fdepth_dask.io.periods.series import Description, Series
from fdepth_dask.numerics.arrays import Floats, Ints, Texts


def describe_periods(
    series: Series, entries: Floats, starts: Ints, id_of: Callable[[int], str]
) -> dict[Description, Column]:
    """The mean of each period's numbers, its commonest category, and its one label and group.

    `entries` is (reading, description), and each period's readings run from one of the `starts` to the next.
    """
    result: dict[Description, Column] = {}
    for description, column in zip(series.descriptions, entries.T, strict=True):
        if description.codes is None:
            result[description] = means_of_runs(column, starts)
            continue
        names = np.array(list(description.codes), dtype=object)
        codes = column.astype(np.int64)
        mixed = np.minimum.reduceat(codes, starts) != np.maximum.reduceat(codes, starts)
        if not mixed.any():
            result[description] = names[codes[starts]]
        elif description.role == "column":
            result[description] = _commonest(names, codes, starts)
        else:
            role = description.role
            raise InputError(
                f"{series.source}: period '{id_of(int(mixed.argmax()))}' has two {role}s. Give it one, or "
                f"set `{role}` to none."
            )
    return result


def _commonest(names: Texts, codes: Ints, starts: Ints) -> Texts:
    """An empty cell only counts where a period has nothing else. A tie goes to the file's earlier name."""
    periods = np.searchsorted(starts, np.arange(len(codes)), side="right") - 1
    pairs, counts = np.unique(periods * len(names) + codes, return_counts=True)
    periods, codes = np.divmod(pairs, len(names))
    counts[names[codes] == ""] = 0
    order = np.lexsort((-counts, periods))
    return np.asarray(names[codes[order][np.diff(periods[order], prepend=-1) != 0]])
