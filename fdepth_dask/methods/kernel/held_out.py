"""Which curves must be left out together, if their predictions are to be as hard as those of new curves."""

import numpy as np

from fdepth_dask.engine.interface import Effort, Engine, Selected
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.numerics.duplicates import digests

# A fit on landmarks keeps the moments of so many folds of the groups.
FOLDS = 5


def _hashes(values: Floats) -> Floats:
    """104 bits of each curve's digest, as two floats that hold them exactly."""
    return (digests(values) >> np.uint64(12)).astype(np.float64)


def first_copies(engine: Engine[Selected], curves: Selected) -> Ints:
    """For each curve, the position of the first curve that equals it."""
    effort = Effort("duplicates", flops=0, elements=8 * len(engine.space.shares))
    hashes = engine.for_each(effort, _hashes, curves, 2)
    # As one complex number, a pair sorts far faster than as a row.
    pairs = hashes[:, 0] + 1j * hashes[:, 1]
    _, firsts, kinds = np.unique(pairs, return_index=True, return_inverse=True)
    copies: Ints = firsts[kinds]
    return copies


def held_out_groups(copies: Ints, subjects: Ints | None) -> Ints | None:
    """Groups that keep a subject's curves together, and equal curves too. None if each curve is alone.

    `copies` is from `first_copies`. A curve that several subjects have goes with the first of them.
    """
    groups = copies if subjects is None else subjects[copies]
    names, numbers = np.unique(groups, return_inverse=True)
    return None if len(names) == len(groups) else numbers


def group_folds(groups: Ints, random: np.random.Generator, folds: int = FOLDS) -> Ints:
    """Each curve's fold. The groups, which are numbered from 0, are dealt out in a seeded order."""
    fold_of_group = random.permutation(groups.max() + 1) % folds
    fold_of_curve: Ints = fold_of_group[groups]
    return fold_of_curve
