"""The arrangements of labels that a test compares: the data's own first, and then the permuted ones."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, permutations, product

import numpy as np
from numpy.typing import ArrayLike

from fdepth_dask.curves.space import random_stream
from fdepth_dask.errors import ParameterError
from fdepth_dask.methods.group_tests.design import BLOCK_SUBJECTS, Design, Stratum, SubjectBlock
from fdepth_dask.numerics.arrays import Ints, ranges
from fdepth_dask.support.parameters import require_count

DEFAULT_PERMUTATIONS = 4999
# The labels of so many arrangements of a block take a few megabytes.
_AT_ONCE = 256


class Arrangements(ABC):
    """Ways to label a design's units. Any block's labels can be had without those of the other blocks."""

    # Whether they are all that the design allows.
    complete: bool = False
    # Whether the user has listed them, and so asks for the plain permutation test.
    are_given: bool = False

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def of_block(self, block: SubjectBlock) -> Iterator[Ints]:
        """The labels of a block as (arrangement, unit), some arrangements at a time."""


@dataclass(frozen=True, eq=False)
class ListedArrangements(Arrangements):
    # (arrangement, unit of the design)
    labels: Ints
    complete: bool = False
    are_given: bool = False

    def __len__(self) -> int:
        return len(self.labels)

    def of_block(self, block: SubjectBlock) -> Iterator[Ints]:
        for rows in ranges(len(self), _AT_ONCE):
            yield self.labels[rows, block.units.ravel()]


@dataclass(frozen=True)
class RandomArrangements(Arrangements):
    """Uniform draws. Each first deals the sets of labels out to the blocks, and then shuffles each block."""

    permutations: int
    seed: int

    def __len__(self) -> int:
        return self.permutations + 1

    def of_block(self, block: SubjectBlock) -> Iterator[Ints]:
        yield block.labels.reshape(1, -1)
        label_sets = block.stratum.label_sets
        dealt = self._dealt_to(block)
        random = self._random(block.stratum, f"shuffle {block.first}")
        for rows in ranges(self.permutations, _AT_ONCE):
            counts = dealt[rows]
            set_numbers = np.tile(np.arange(len(label_sets)), len(counts))
            in_order = np.repeat(set_numbers, counts.ravel()).reshape(len(counts), -1)
            labels = label_sets[random.permuted(in_order, axis=1)]
            if label_sets.shape[1] > 1:
                random.permuted(labels, axis=2, out=labels)
            yield labels.reshape(len(counts), -1)

    def _dealt_to(self, block: SubjectBlock) -> Ints:
        """How many of the block's subjects get each set of labels, as (permutation, set).

        The stratum is halved until the block is left. Each halving has its own stream of random numbers, so
        that the blocks on both sides of it see the same draw.
        """
        counts = np.tile(block.stratum.counts, (self.permutations, 1))
        start, stop = 0, block.stratum.subjects
        while stop - start > BLOCK_SUBJECTS:
            blocks = -(-(stop - start) // BLOCK_SUBJECTS)
            middle = start + blocks // 2 * BLOCK_SUBJECTS
            random = self._random(block.stratum, f"deal {middle}")
            first_half = _drawn_without_replacement(random, counts, middle - start)
            if block.first < middle:
                counts, stop = first_half, middle
            else:
                counts, start = counts - first_half, middle
        return counts

    def _random(self, stratum: Stratum, purpose: str) -> np.random.Generator:
        return random_stream(self.seed, stratum.label_sets.shape[1], purpose)


def _drawn_without_replacement(random: np.random.Generator, counts: Ints, size: int) -> Ints:
    """A multivariate hypergeometric draw from each row of `counts`. NumPy's own takes only one row."""
    drawn = np.empty_like(counts)
    wanted = np.full(len(counts), size)
    others = counts.sum(axis=1)
    for column, own in enumerate(counts.T):
        others = others - own
        drawn[:, column] = random.hypergeometric(own, others, wanted)
        wanted = wanted - drawn[:, column]
    return drawn


def is_count(permutations: object) -> bool:
    """Otherwise they are rows of positions."""
    return isinstance(permutations, int | float | str | np.number)


def arrangements_of(design: Design, wanted: int | ArrayLike, seed: int) -> Arrangements:
    """For a number of permutations, or for rows of positions. If the design has no more, all are taken."""
    if not is_count(wanted):
        return _given_arrangements(design, wanted)
    require_count("permutations", wanted)
    count = int(str(wanted))
    if design.has_arrangements_up_to(count + 1):
        return _all_arrangements(design)
    return RandomArrangements(count, seed)


def _given_arrangements(design: Design, given: ArrayLike) -> Arrangements:
    rows = np.asarray(given)
    count = len(design.unit_of_curve)
    is_table = rows.ndim == 2 and rows.shape[1] == count and len(rows) > 0 and rows.dtype.kind in "iuf"
    if not is_table or (np.sort(rows, axis=1) != np.arange(count)).any():
        raise ParameterError(
            f"permutations must be a count, or rows that each hold the positions 0 to {count - 1} once.",
            "permutations",
        )
    curve_labels = design.curve_labels[rows.astype(np.int64)]
    labels = np.empty((len(rows), len(design.labels)), dtype=np.int64)
    labels[:, design.unit_of_curve] = curve_labels
    parts_trials = (labels[:, design.unit_of_curve] != curve_labels).any(axis=1)
    changes_sizes = (np.sort(labels, axis=1) != np.sort(design.labels)).any(axis=1)
    wrong = np.flatnonzero(parts_trials | changes_sizes)
    if len(wrong):
        raise ParameterError(
            f"row {wrong[0]} of permutations does not keep each subject's trials together. Give a count "
            "instead, and whole subjects are permuted.",
            "permutations",
        )
    return ListedArrangements(np.vstack([design.labels, labels]), are_given=True)


def _all_arrangements(design: Design) -> Arrangements:
    by_stratum = [list(_arrangements_in(stratum)) for stratum in design.strata]
    every = np.array([np.concatenate(choice) for choice in product(*by_stratum)])
    # The blocks hold the strata one after another.
    units = np.concatenate([block.units.ravel() for block in design.blocks])
    every = every[:, np.argsort(units)]
    is_permuted = (every != design.labels).any(axis=1)
    return ListedArrangements(np.vstack([design.labels, every[is_permuted]]), complete=True)


def _arrangements_in(stratum: Stratum) -> Iterator[Ints]:
    """Every way to label the units of a stratum."""
    orders = [list(permutations(label_set)) for label_set in stratum.label_sets.tolist()]
    for set_numbers in _distinct_orders(stratum.counts.tolist()):
        if stratum.label_sets.shape[1] == 1:
            yield stratum.label_sets[set_numbers, 0]
            continue
        for labels in product(*(orders[number] for number in set_numbers)):
            yield np.ravel(labels)


def _distinct_orders(counts: list[int]) -> Iterator[Ints]:
    """Every sequence that holds each number i `counts[i]` times."""
    length = sum(counts)
    if len(counts) == 1:
        yield np.zeros(length, dtype=np.int64)
        return
    for earlier in _distinct_orders(counts[:-1]):
        for places in combinations(range(length), len(earlier)):
            order = np.full(length, len(counts) - 1)
            order[list(places)] = earlier
            yield order
