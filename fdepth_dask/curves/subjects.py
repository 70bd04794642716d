"""The one encoding of subjects: numbers from 0, in the order in which they first come.

No renaming changes it, and so none changes a fold, a permutation or an interval.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from fdepth_dask.curves.collection import is_missing
from fdepth_dask.errors import InputError
from fdepth_dask.numerics.arrays import Ints


def encode(texts: Iterable[str], codes: dict[str, int]) -> Ints:
    """Each text's number in `codes`, which takes in the new ones."""
    return np.array([codes.setdefault(text, len(codes)) for text in texts], dtype=np.int64)


def checked_names(given: ArrayLike, argument: str, count: int) -> list[str]:
    """The subjects or labels of `count` curves as texts. None may be missing."""
    entries = np.asarray(given, dtype=object)
    if entries.shape != (count,):
        raise InputError(
            f"{argument} has the shape {entries.shape}. Give one for each of the {count:,} curves."
        )
    for row, entry in enumerate(entries.tolist()):
        if is_missing(entry) or entry == "":
            raise InputError(
                f"{argument}, row {row}: the entry is missing. Fill it in, or leave the curve out."
            )
    return [str(entry) for entry in entries.tolist()]


def subject_numbers(groups: ArrayLike | None, count: int) -> Ints | None:
    """The numbers of the subjects that a user names in `groups`."""
    return None if groups is None else encode(checked_names(groups, "groups", count), {})


def subjects_at(subjects: Ints | None, positions: Ints) -> Ints | None:
    """Those of some of the curves, numbered as they would be if there were no others."""
    if subjects is None:
        return None
    _, firsts, codes = np.unique(subjects[positions], return_index=True, return_inverse=True)
    numbers: Ints = np.argsort(np.argsort(firsts))[codes]
    return numbers
