"""A driver finds saved work by the names of its tasks, so every process must give them the same names."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from dask.tokenize import tokenize

import fdepth_dask as fd

SCRIPT = """
import json
from collections.abc import Callable

import numpy as np
from distributed import Client
from sklearn.neighbors import KNeighborsClassifier

import fdepth_dask as fd
from fdepth_dask.engine.runners import cluster


class Decay(fd.DistanceDepth):
    kernel: Callable = lambda distance: np.exp(-distance)
    tags: frozenset = frozenset("abcdefgh")

    def term(self, distance):
        return self.kernel(distance)


class Nearest(KNeighborsClassifier):
    pass


def simulator(random):
    return fd.Curves(random.normal(size=(24, 9, 2)), labels=[0, 1] * 12)


fd.register_depth("decay", Decay)
growth, split = {"dataset": "growth"}, {"scheme": "holdout", "train": 8, "replications": 2}
methods = ["wad", "knn", {"name": "sklearn", "estimator": Nearest(1)}]
study = {"kind": "study", "split": split, "depths": ["mbd", "kfsd", "decay"], "methods": methods}
JOBS = {
    "stored": study | {"data": growth, "view": ["raw", "derivative"]},
    "simulated": study | {"data": {"simulate": {"model": "cgp1", "per_class": 12}}, "block_size": 7},
    "simulator": study | {"data": simulator},
    "depth": {
        "kind": "depth",
        "data": growth,
        "view": "derivative",
        "depths": ["ed", "rtd", "decay", {"name": "hmd", "landmarks": 32}, {"name": "kfsd", "rank": 8}],
        "outliers": "multiview",
        "regions": [0.5],
        "quantiles": [0.5],
    },
    "classify": {"kind": "classify", "train": growth, "data": growth, "methods": [*methods, "multiview"]},
    "pairwise": {"kind": "pairwise", "data": growth},
}
tokenize, names = cluster.tokenize, {name: [] for name in JOBS}
with Client(processes=False, n_workers=1, threads_per_worker=1, dashboard_address=None) as client:
    for name, job in JOBS.items():
        cluster.tokenize = lambda *parts: names[name].append(tokenize(*parts)) or names[name][-1]
        fd.submit(job | {"name": name}, client, quiet=True)
print(json.dumps(names))
"""


@pytest.mark.slow
def test_two_drivers_name_their_tasks_alike(tmp_path):
    def names(hash_seed):
        (folder := tmp_path / hash_seed).mkdir()
        environment = os.environ | {"PYTHONHASHSEED": hash_seed}
        done = subprocess.run(
            [sys.executable, "-c", SCRIPT], cwd=folder, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    first, second = names("1"), names("2")
    assert all(first.values())
    assert [job for job in first if first[job] != second[job]] == []


def test_depths_that_print_alike_have_their_own_names(own_depths):
    class Weighted(fd.CountDepth):
        by_rank: object = None

        def score(self, below, above, count):
            return self.by_rank[below]

    fd.register_depth("weighted", Weighted)
    even, uneven = Weighted(np.ones(2000)), Weighted(np.where(np.arange(2000) == 1000, 2.0, 1.0))
    assert repr(even) == repr(uneven)
    assert tokenize(even) != tokenize(uneven)
    assert tokenize(even) == tokenize(Weighted(np.ones(2000)))


def test_depths_from_one_factory_have_their_own_names(own_depths):
    def decay(rate):
        class Decay(fd.DistanceDepth):
            def term(self, distance):
                return np.exp(-rate * distance)

        fd.register_depth(f"decay{rate}", Decay)
        return Decay()

    assert tokenize(decay(1)) != tokenize(decay(2))
