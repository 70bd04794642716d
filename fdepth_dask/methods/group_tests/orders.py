"""Ordering the curves of a statistic, one for each arrangement, from the most extreme on.

After Myllymäki, Mrkvička, Grabarnik, Seijo and Hahn (2017), and Mrkvička, Myllymäki, Kuronen and Narisetty
(2022). An order keeps little of each point's ranks, so that the points can be ranked a few at a time.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fdepth_dask.engine.runners.base import Record
from fdepth_dask.numerics.arrays import Bools, Floats, Ints

# Measures that agree to this share are equal but for rounding.
_TIE = 1e-10


def p_values(measures: Floats) -> Floats:
    """For each arrangement, the share of all whose measure is as small as its own."""
    slack = _TIE * np.maximum(np.abs(measures), 1)
    return np.searchsorted(np.sort(measures), measures + slack, side="right") / len(measures)


@dataclass(frozen=True, eq=False)
class Ranking:
    """The values of all arrangements at some points, sorted. Each array is (point, rank)."""

    values: Floats
    arrangements: Ints
    # From 1. Tied values share the mean of their ranks.
    mid_ranks: Floats
    is_tied: Bools

    @classmethod
    def of(cls, statistic: Floats, slack: Floats) -> "Ranking":
        """From (point, arrangement). Values tie if they are within the point's `slack` of each other."""
        arrangements = np.argsort(statistic, axis=1)
        values = np.take_along_axis(statistic, arrangements, axis=1)
        starts_run = np.ones(values.shape, dtype=bool)
        starts_run[:, 1:] = np.diff(values, axis=1) > slack[:, None]
        starts = np.flatnonzero(starts_run)
        lengths = np.diff(starts, append=values.size)
        mid_ranks = np.repeat(starts % values.shape[1] + (lengths + 1) / 2, lengths)
        is_tied = np.repeat(lengths > 1, lengths)
        return cls(values, arrangements, mid_ranks.reshape(values.shape), is_tied.reshape(values.shape))

    def continuous_ranks(self) -> Floats:
        """Between k − 1 and k for the k-th value, by how near it is to its neighbours."""
        values = self.values
        count = values.shape[1]
        gaps = np.diff(values, axis=1)
        ranks = np.empty(values.shape)
        # 0/0 arises only for tied values, which are replaced below.
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            ranks[:, 1:-1] = np.arange(1, count - 1) + gaps[:, :-1] / (gaps[:, :-1] + gaps[:, 1:])
            ranks[:, 0] = np.exp(-gaps[:, 0] / (values[:, -1] - values[:, 1]))
            ranks[:, -1] = count - np.exp(-gaps[:, -1] / (values[:, -2] - values[:, 0]))
        return np.where(self.is_tied, self.mid_ranks - 0.5, ranks)

    def by_arrangement(self, by_rank: Floats) -> Floats:
        """From (point, rank) to (point, arrangement)."""
        result = np.empty_like(by_rank)
        np.put_along_axis(result, self.arrangements, by_rank, axis=1)
        return result


class Order(ABC):
    """A measure of each arrangement's whole curve, which is small if the curve is extreme."""

    # Those of its summary.
    keys: ClassVar[tuple[str, ...]]

    @abstractmethod
    def summary(self, ranking: Ranking, two_sided: bool) -> Record:
        """What it needs of some points. Without `two_sided`, only high values are extreme."""

    @abstractmethod
    def measures(self, summary: Record) -> Floats:
        """From the joined summaries of all points, the measure times the number of arrangements."""


class AreaOrder(Order):
    """A curve's most extreme rank R, less the mean of how far its continuous ranks go beyond R."""

    keys = ("extreme_rank", "area", "points")

    def summary(self, ranking: Ranking, two_sided: bool) -> Record:
        ranks = ranking.continuous_ranks()
        from_top = ranks.shape[1] - ranks
        extremity = ranking.by_arrangement(np.minimum(ranks, from_top) if two_sided else from_top)
        # The rank of a value that is far out on its own underflows to 0.
        extreme_rank = np.maximum(np.ceil(extremity.min(axis=0)), 1)
        area = np.maximum(extreme_rank - extremity, 0).sum(axis=0)
        return {"extreme_rank": extreme_rank[None], "area": area[None], "points": np.array([len(ranks)])}

    def measures(self, summary: Record) -> Floats:
        extreme_rank = summary["extreme_rank"].min(axis=0)
        # Points whose own extreme rank is greater never go beyond the curve's.
        area = np.where(summary["extreme_rank"] == extreme_rank, summary["area"], 0).sum(axis=0)
        measures: Floats = extreme_rank - area / summary["points"].sum()
        return measures


class RankLengthOrder(Order):
    """The extreme rank length: each curve's ranks are sorted, and curves are compared as words are."""

    keys = ("doubled_ranks",)

    def summary(self, ranking: Ranking, two_sided: bool) -> Record:
        count = ranking.values.shape[1]
        from_top = count + 1 - ranking.mid_ranks
        extremity = np.minimum(ranking.mid_ranks, from_top) if two_sided else from_top
        doubled = ranking.by_arrangement(2 * extremity)
        return {"doubled_ranks": doubled.astype(np.min_scalar_type(2 * count))}

    def measures(self, summary: Record) -> Floats:
        ranks = np.sort(summary["doubled_ranks"].T, axis=1)
        # With the high byte first, rows compare as their bytes do.
        high_first = np.ascontiguousarray(ranks, dtype=ranks.dtype.newbyteorder(">"))
        words = high_first.view(f"S{high_first[0].nbytes}").ravel()
        _, word_of_curve, equal = np.unique(words, return_inverse=True, return_counts=True)
        more_extreme = equal.cumsum() - equal
        measures: Floats = (more_extreme + (equal + 1) / 2)[word_of_curve]
        return measures


ORDERS: dict[str, Order] = {"area": AreaOrder(), "erl": RankLengthOrder()}
