"""The conformal rank, against exact fractions."""

import math
from fractions import Fraction

import numpy as np
import pytest

from fdepth_dask.methods.conformal import Calibration, size_needed


@pytest.mark.parametrize("level", ["0.5", "0.7", "0.8", "0.9", "0.95", "0.99", "0.9999"])
def test_the_bound_is_the_order_statistic(level):
    share = Fraction(level)
    assert size_needed(float(level)) == math.ceil(share / (1 - share))
    for count in (*range(1, 120), 9998, 9999, 19_999):
        rank = math.ceil((count + 1) * share)
        scores = np.random.default_rng(count).permutation(count) + 1.0
        expected = rank if rank <= count else math.inf
        assert Calibration.of(scores).bound(float(level)) == expected
        if count < 120:
            copies = Calibration.of(scores.repeat(3), np.full(3 * count, 1 / 3))
            assert copies.bound(float(level)) == expected
