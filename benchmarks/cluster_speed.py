"""Whole commands on a local cluster, each against a baseline of the same run: cluster_speed.py [PART]...

The parts are start, paper, exact, low-rank and ranks. The paper's phoneme studies need their data set.
"""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from measuring import (
    COMMAND,
    REPOSITORY,
    Measured,
    describe_machine,
    last_release,
    measure,
    product_rate,
    row,
    simulated_store,
    submit,
)

BARE_CLUSTER = """
from distributed import Client, LocalCluster
if __name__ == "__main__":
    with LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address="127.0.0.1:0") as cluster:
        Client(cluster).close()
"""


def medians(times: int, *commands: Callable[[], Measured]) -> list[float]:
    """The commands take turns, so that a slow spell of the machine falls on all of them."""
    return np.median([[command().seconds for command in commands] for _ in range(times)], axis=0).tolist()


def start(folder: Path) -> None:
    ours, click = medians(
        21, lambda: measure(COMMAND, "--help"), lambda: measure(sys.executable, "-c", "import click")
    )
    row(
        "--help against importing click",
        f"{ours:.3f} s",
        f"{click:.3f} s",
        f"{ours / click:.2f}×",
    )
    (folder / "bare.py").write_text(BARE_CLUSTER)
    job = {"kind": "depth", "data": {"dataset": "growth"}, "depths": ["mbd"]}
    ours, bare = medians(
        9, lambda: submit(folder, job, "--workers", 2), lambda: measure(sys.executable, folder / "bare.py")
    )
    row(
        "A tiny job against a bare cluster",
        f"{ours:.2f} s",
        f"{bare:.2f} s",
        f"{ours / bare:.2f}×",
    )


def paper(folder: Path) -> None:
    command = (
        COMMAND,
        "submit",
        *sorted((REPOSITORY / "jobs" / "paper").glob("*.yaml")),
        "--fresh",
        "--workers",
    )
    two, one = medians(3, lambda: measure(*command, 2, cwd=folder), lambda: measure(*command, 1, cwd=folder))
    row(
        "The ten studies, two workers against one",
        f"{two:.1f} s",
        f"{one:.1f} s",
        f"{one / two:.2f}×",
    )


def kfsd(folder: Path, count: int, workers: int, **parameters: int) -> Callable[[], Measured]:
    job = {
        "kind": "depth",
        "data": simulated_store(folder, count),
        "depths": [{"name": "kfsd", **parameters}],
    }
    return lambda: submit(folder, job, "--workers", workers)


def exact(folder: Path) -> None:
    before = product_rate()
    two, one = medians(3, kfsd(folder, 15_000, 2)) + medians(1, kfsd(folder, 15_000, 1))
    rate, peak = 15_000**3 / two, (before + product_rate()) / 2
    row(
        "Exact KFSD of 15,000 against a matrix product",
        f"{rate / 1e9:.0f} Gflop/s",
        f"{peak / 1e9:.0f} Gflop/s",
        f"{rate / peak:.0%}",
    )
    row("The same, two workers against one", f"{two:.1f} s", f"{one:.1f} s", f"{one / two:.2f}×")


def low_rank(folder: Path) -> None:
    (fast,), (slow,) = medians(3, kfsd(folder, 25_000, 2, rank=256)), medians(1, kfsd(folder, 25_000, 2))
    row("Rank-256 KFSD of 25,000 against exact", f"{fast:.1f} s", f"{slow:.1f} s", f"{slow / fast:.1f}×")


def ranks(folder: Path) -> None:
    job = {
        "kind": "depth",
        "data": simulated_store(folder, 1_000_000),
        "depths": ["fmd", "mbd", "rtd", "idd"],
    }
    released = last_release(folder)
    old, new = medians(
        3,
        lambda: submit(folder / "old", job, "--workers", 2, env=released),
        lambda: submit(folder, job, "--workers", 2),
    )
    row(
        "Four rank depths of a million, against the last release",
        f"{new:.1f} s",
        f"{old:.1f} s",
        f"{new / old:.2f}×",
    )


if __name__ == "__main__":
    parts = {"start": start, "paper": paper, "exact": exact, "low-rank": low_rank, "ranks": ranks}
    describe_machine()
    row("Work", "Ours", "Baseline", "Ratio")
    with tempfile.TemporaryDirectory() as scratch:
        for part in sys.argv[1:] or parts:
            parts[part](Path(scratch))
