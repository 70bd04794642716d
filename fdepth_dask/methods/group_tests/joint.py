"""One error rate over several tests that share their permutations.

An arrangement is judged by its least p-value over the tests, as in Westfall and Young's method, and ties go
to the next least. Tests that see the same thing then cost each other little, and few subjects can still give
a small p-value.
"""

from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from fdepth_dask.methods.group_tests.interface import Outcome
from fdepth_dask.numerics.arrays import Floats


class JointTest:
    """The outcomes of some tests, taken together."""

    def __init__(self, outcomes: Sequence[Outcome]) -> None:
        self._observed = [outcome.p_value for outcome in outcomes]
        every = np.column_stack([outcome.arrangement_p_values for outcome in outcomes])
        # For each arrangement, its p-values from the least on.
        self._sorted: Floats = np.sort(every, axis=1)
        self._permuted = sorted(map(tuple, self._sorted[1:].tolist()))

    @property
    def p_value(self) -> float:
        """Against the hypothesis that the groups differ in no way."""
        return min(self.adjusted_p_values)

    @property
    def adjusted_p_values(self) -> list[float]:
        """Each test's p-value, allowing for the other tests."""
        return [self._adjusted(test, p_value) for test, p_value in enumerate(self._observed)]

    @property
    def least_p_value(self) -> float:
        """The p-value of the most extreme arrangement."""
        every = list(map(tuple, self._sorted.tolist()))
        return every.count(min(every)) / len(every)

    def own_level(self, test: int, alpha: float) -> float:
        """The greatest p-value with which one test would be significant at `alpha` after adjusting."""
        if len(self._observed) == 1:
            return alpha
        count = len(self._sorted)
        possible = range(1, count + 1)
        significant = bisect_right(possible, alpha, key=lambda rank: self._adjusted(test, rank / count))
        return significant / count

    def _adjusted(self, test: int, p_value: float) -> float:
        """Only tests that found less can break a tie in this one's favour."""
        others = [own for index, own in enumerate(self._observed) if index != test]
        weaker = sorted(own for own in others if own >= p_value)
        evidence = (p_value, *weaker, *[1.0] * (len(others) - len(weaker)))
        as_extreme = 1 + bisect_right(self._permuted, evidence)
        return max(p_value, as_extreme / len(self._sorted))
