"""Which curves may swap their labels.

A *unit* is all the curves that one subject has under one label, and counts as their mean. So trials never
part, and a subject with many counts no more than one with few. Without subjects, each curve is a unit.

A permutation does two things. Subjects with equally many units, a *stratum*, swap their sets of labels; and
each subject's units swap labels among themselves. For independent groups only the first changes anything, and
for paired conditions only the second. The groups keep their numbers of units.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdepth_dask.errors import InputError
from fdepth_dask.numerics.arrays import Floats, Ints, ranges

# Subjects in a block. It is fixed, so that the permutations depend on no worker and no `block_size`.
BLOCK_SUBJECTS = 2048


@dataclass(frozen=True, eq=False)
class Stratum:
    """The subjects that have some one number of units."""

    # The distinct sets of labels, as (set, unit), and how many subjects have each.
    label_sets: Ints
    counts: Ints

    @property
    def subjects(self) -> int:
        return int(self.counts.sum())

    @property
    def log_arrangements(self) -> float:
        """The logarithm of the number of ways to label its units."""
        between = math.lgamma(self.subjects + 1) - sum(math.lgamma(count + 1) for count in self.counts)
        within = self.subjects * math.lgamma(self.label_sets.shape[1] + 1)
        return between + within


@dataclass(frozen=True, eq=False)
class SubjectBlock:
    """Consecutive subjects of one stratum, from the subject `first` on."""

    stratum: Stratum
    first: int
    # Their units' numbers in the design, and their labels, as (subject, unit).
    units: Ints
    labels: Ints
    # Their curves' positions, in order, and each one's place in the flattened `units`.
    curves: Ints
    places: Ints


@dataclass(frozen=True, eq=False)
class Design:
    """The groups of some curves, and their subjects."""

    names: tuple[str, ...]
    unit_of_curve: Ints
    # For each unit, the position of its group in `names`.
    labels: Ints
    blocks: list[SubjectBlock]

    @classmethod
    def of(cls, names: Sequence[str], codes: Ints, subjects: Ints | None = None) -> "Design":
        """From each curve's position in `names`, and the number of its subject."""
        cls.require_groups(names)
        design = cls.showing(names, codes, np.arange(len(codes)) if subjects is None else subjects)
        if design.sizes.max() < 2:
            raise InputError(
                f"each of the {len(names):,} groups has only one curve or subject, so nothing shows how much "
                "they vary by chance. Give labels that several share."
            )
        return design

    @staticmethod
    def require_groups(names: Sequence[str]) -> None:
        """Refuse a single group."""
        if len(names) < 2:
            raise InputError(
                f"all curves are in the group '{names[0]}', so there is nothing to compare. Give labels of "
                "two or more groups, or test one sample with `against`."
            )

    @classmethod
    def showing(cls, names: Sequence[str], codes: Ints, subjects: Ints) -> "Design":
        """That of any groups, even of ones that cannot be compared."""
        pairs, unit_of_curve = np.unique(subjects * len(names) + codes, return_inverse=True)
        subject_of_unit, labels = np.divmod(pairs, len(names))
        return cls(tuple(names), unit_of_curve, labels, _blocks(unit_of_curve, subject_of_unit, labels))

    @property
    def sizes(self) -> Ints:
        """The units in each group."""
        return np.bincount(self.labels, minlength=len(self.names))

    @property
    def curve_labels(self) -> Ints:
        return self.labels[self.unit_of_curve]

    @property
    def strata(self) -> list[Stratum]:
        return [block.stratum for block in self.blocks if block.first == 0]

    @property
    def subjects(self) -> int:
        return sum(stratum.subjects for stratum in self.strata)

    @property
    def is_paired(self) -> bool:
        """Whether some subject is in several groups."""
        return self.subjects < len(self.labels)

    @property
    def has_subjects(self) -> bool:
        """Whether some subject has several curves."""
        return self.subjects < len(self.unit_of_curve)

    def has_arrangements_up_to(self, most: int) -> bool:
        """Whether there are no more than so many ways to label the units."""
        return sum(stratum.log_arrangements for stratum in self.strata) < math.log(most + 0.5)

    def unit_means(self, per_curve: Floats) -> Floats:
        """The mean of one number over the curves of each unit."""
        return np.bincount(self.unit_of_curve, per_curve) / np.bincount(self.unit_of_curve)


def _blocks(unit_of_curve: Ints, subject_of_unit: Ints, labels: Ints) -> list[SubjectBlock]:
    """The units must be in the order of their subjects, and within a subject in that of their labels."""
    _, first_units, unit_counts = np.unique(subject_of_unit, return_index=True, return_counts=True)
    pieces = []
    for count in np.unique(unit_counts):
        units = first_units[unit_counts == count, None] + np.arange(count)
        stratum = Stratum(*np.unique(labels[units], axis=0, return_counts=True))
        pieces += [(stratum, rows.start, units[rows]) for rows in ranges(len(units), BLOCK_SUBJECTS)]

    block_of_unit = np.empty(len(labels), dtype=np.int64)
    place_of_unit = np.empty(len(labels), dtype=np.int64)
    for number, (_, _, units) in enumerate(pieces):
        block_of_unit[units] = number
        place_of_unit[units.ravel()] = np.arange(units.size)
    block_of_curve = block_of_unit[unit_of_curve]
    ends = np.bincount(block_of_curve).cumsum()
    curves_of_blocks = np.split(np.argsort(block_of_curve, kind="stable"), ends[:-1])
    return [
        SubjectBlock(stratum, first, units, labels[units], curves, place_of_unit[unit_of_curve[curves]])
        for (stratum, first, units), curves in zip(pieces, curves_of_blocks, strict=True)
    ]
