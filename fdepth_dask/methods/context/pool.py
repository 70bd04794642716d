"""The members among which comparable curves are sought."""

import numpy as np

from fdepth_dask.methods.context.circumstances import Circumstances
from fdepth_dask.methods.context.comparables import Candidates
from fdepth_dask.numerics.arrays import Ints

# Without the calendar, comparable curves lie all over a store. Taking them from at most so many seeded
# curves of each series keeps what a task must read from growing with the collection.
_POOL_A_SERIES = 2048
# One subject gives a cell at most so many.
_POOL_A_SUBJECT = 32


def pool_positions(circumstances: Circumstances, random: np.random.Generator) -> Ints:
    """Their positions, in increasing order."""
    everyone = np.arange(len(circumstances))
    if circumstances.days is not None and circumstances.subjects is None:
        return everyone
    shuffled = np.argsort(random.random(len(everyone)), kind="stable")
    if circumstances.subjects is not None:
        # A subject's trials under the same circumstances would fill all the places of one comparison.
        own = np.column_stack([circumstances.subjects, Candidates(circumstances).cells(circumstances)])
        days = [] if circumstances.days is None else [circumstances.days]
        trials = np.column_stack([own, circumstances.numbers, *days])
        for table, most in ((trials, 1), (own, _POOL_A_SUBJECT)):
            shuffled = _first_of_each(np.unique(table, axis=0, return_inverse=True)[1], shuffled, most)
    if circumstances.days is None:
        shuffled = _first_of_each(circumstances.series, shuffled, _POOL_A_SERIES)
    return np.sort(shuffled)


def _first_of_each(groups: Ints, positions: Ints, most: int) -> Ints:
    """The `positions`, less those that come after `most` others of their group."""
    by_group = np.argsort(groups[positions], kind="stable")
    ordered = groups[positions][by_group]
    ranks = np.arange(len(positions)) - np.searchsorted(ordered, ordered)
    return positions[np.sort(by_group[ranks < most])]
