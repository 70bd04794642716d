import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from fdepth_dask.numerics import columns


def test_two_threads_sort_their_columns_at_once(monkeypatch):
    meeting, sort = threading.Barrier(2, timeout=20), columns.counts_within

    def sort_together(values):
        meeting.wait()
        return sort(values)

    monkeypatch.setattr(columns, "counts_within", sort_together)
    groups = [
        columns.FeatureColumns(slice(0, 1), np.array([row]), None) for row in ([3.0, 1, 2], [1.0, 2, 3])
    ]
    with ThreadPoolExecutor(2) as pool:
        counts = list(pool.map(lambda group: group.counts, groups))
    assert [below.tolist() for below, _ in counts] == [[[2, 0, 1]], [[0, 1, 2]]]
    assert groups[0].counts is counts[0]
