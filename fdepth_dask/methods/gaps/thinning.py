"""Hiding values until the gaps no longer give the answer away.

Best estimates are smoother than measurements, so a classifier can tell which class had fewer visits. Every
curve is then made as sparse as that class. This needs no label, and so serves new curves too.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from fdepth_dask.engine.interface import Arrays
from fdepth_dask.methods.gaps.donors import Keys
from fdepth_dask.numerics.arrays import Bools, Floats, Ints, spread

# Gaps tell the strata apart if a rank test has at most this p-value, and explains this share of the variance.
_CHANCE = 1e-3
_EXPLAINED = 0.15
# A stratum lacks a point that it has this much less often than its others.
_LACKING = 0.1
# The fuller strata have this share of their curves left as they are, and the sparsest at least the second.
_LEFT_OF_FULLER = 0.05
_LEFT_OF_SPARSEST = 0.25
_MOST_PATTERNS = 200
_FEWEST_IN_A_STRATUM = 5

THINNING_NOTE = (
    "Which values are missing depends on the class or the target, so the gaps alone would predict it. All "
    "curves were "
    "therefore thinned to the visits of the sparsest, and are told apart by their values alone."
)


def thirds_of(target: Floats) -> Ints:
    """Strata for a number: its lowest, middle and highest third. A missing one has −1."""
    is_known = ~np.isnan(target)
    if not is_known.any():
        return np.full(len(target), -1)
    return np.where(is_known, np.searchsorted(np.quantile(target[is_known], [1 / 3, 2 / 3]), target), -1)


@dataclass(frozen=True, eq=False)
class Thinning:
    """Which values every curve is cut down to."""

    # The values of a row that all strata have.
    support: Bools
    # Those that some of the sparsest stratum's curves have. A row with more than any of them takes one.
    patterns: Bools

    @classmethod
    def learn(cls, observed: Bools, strata: Ints) -> "Thinning | None":
        """None unless the gaps tell the `strata` apart. Those are classes, or −1 where none is known."""
        names, sizes = np.unique(strata[strata >= 0], return_counts=True)
        by_stratum = [observed[strata == name] for name in names[sizes >= _FEWEST_IN_A_STRATUM]]
        schedules = [count_and_middle(own).T for own in by_stratum]
        if len(by_stratum) < 2 or not any(_clearly_differ(own) for own in zip(*schedules, strict=True)):
            return None
        rates = np.array([own.mean(axis=0) for own in by_stratum])
        support = (rates >= _LACKING * rates.mean(axis=1, keepdims=True)).all(axis=0)
        support |= not support.any()
        sparsest, *fuller = sorted((own & support for own in by_stratum), key=np.mean)
        own_counts = sparsest.sum(axis=1)
        fewest_of_fuller = np.quantile(fuller[-1].sum(axis=1), _LEFT_OF_FULLER, method="lower")
        most = max(np.quantile(own_counts, _LEFT_OF_SPARSEST, method="higher"), fewest_of_fuller - 1)
        patterns = sparsest[(own_counts > 0) & (own_counts <= most)]
        if not len(patterns):
            return None
        return cls(support, patterns[spread(len(patterns), _MOST_PATTERNS)])

    def thinned(self, rows: Floats, keys: Keys) -> Floats:
        """The rows with NaN in further places, which depend only on each row's key."""
        kept = ~np.isnan(rows) & self.support
        is_emptied = ~kept.any(axis=1)
        kept[is_emptied] = ~np.isnan(rows[is_emptied])
        for row in np.flatnonzero(kept.sum(axis=1) > self.patterns.sum(axis=1).max()):
            wanted = np.flatnonzero(self.patterns[int(keys[row]) % len(self.patterns)])
            seen = np.flatnonzero(kept[row])
            nearest = np.interp(wanted, seen, np.arange(len(seen))).round().astype(np.int64)
            kept[row] = False
            kept[row, seen[nearest]] = True
        return np.where(kept, rows, np.nan)

    def arrays(self) -> Arrays:
        """Its part of a gap model's arrays."""
        return {"common_support": self.support, "sparse_patterns": self.patterns}

    @classmethod
    def among(cls, arrays: Arrays) -> "Thinning | None":
        """That of a gap model, if it has one."""
        if "sparse_patterns" not in arrays:
            return None
        return cls(arrays["common_support"].astype(np.bool_), arrays["sparse_patterns"].astype(np.bool_))


def count_and_middle(observed: Bools) -> Floats:
    """For each row, how many values it has, and their mean position."""
    counts = observed.sum(axis=1)
    return np.column_stack([counts, observed @ np.arange(observed.shape[1]) / np.maximum(counts, 1)])


def rank_test(samples: Sequence[Floats]) -> tuple[float, float]:
    """The share of the ranks' variance that lies between the samples, and Kruskal and Wallis's p-value."""
    values = np.concatenate(samples)
    if np.ptp(values) == 0:
        return 0, 1
    statistic, p_value = scipy.stats.kruskal(*samples)
    return statistic / len(values), p_value


def _clearly_differ(samples: Sequence[Floats]) -> bool:
    explained, p_value = rank_test(samples)
    return p_value < _CHANCE and explained > _EXPLAINED
