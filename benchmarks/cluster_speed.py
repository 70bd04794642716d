"""Whole commands on a local cluster, each against a baseline of the same run: cluster_speed.py [PART]...

The parts are start, question, paper, exact, low-rank, ranks and landmarks.
The paper's phoneme studies need their data set.
"""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from measuring import (
    COMMAND,
    REPOSITORY,
    SHARED,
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
    row("--help against importing click", *against(ours, click))
    (folder / "bare.py").write_text(BARE_CLUSTER)
    job = {"kind": "depth", "data": {"dataset": "growth"}, "depths": ["mbd"]}
    ours, bare = medians(
        9, lambda: submit(folder, job, "--workers", 2), lambda: measure(sys.executable, folder / "bare.py")
    )
    row("A tiny job against a bare cluster", *against(ours, bare))


def question(folder: Path) -> None:
    command = (COMMAND, "outliers", SHARED / "data" / "nyc_taxi.csv", "--period", "day", "--fresh")
    ours, pandas = medians(
        9, lambda: measure(*command, cwd=folder), lambda: measure(sys.executable, "-c", "import pandas")
    )
    row("The odd days of nyc_taxi.csv against importing pandas", *against(ours, pandas))


def against(ours: float, baseline: float) -> tuple[str, str, str]:
    """Both times, and how many times quicker or slower ours is."""
    ratio = f"{baseline / ours:.2f}× quicker" if ours < baseline else f"{ours / baseline:.2f}× slower"
    return f"{ours:.3g} s", f"{baseline:.3g} s", ratio


def paper(folder: Path) -> None:
    jobs = sorted((REPOSITORY / "jobs" / "paper").glob("*.yaml"))
    command = (COMMAND, "submit", *jobs, "--fresh", "--workers")
    released = last_release(folder)
    two, one, old = medians(
        3,
        lambda: measure(*command, 2, cwd=folder),
        lambda: measure(*command, 1, cwd=folder),
        lambda: measure(*command, 2, "--out", "old-runs", cwd=folder, env=released),
    )
    row("The ten studies, two workers against one", *against(two, one))
    row("The ten studies, against the last release", *against(two, old))
    for job in jobs:
        for table in ("summary.csv", "misclassified.csv"):
            new_table, old_table = (folder / runs / job.stem / table for runs in ("runs", "old-runs"))
            if new_table.read_bytes() != old_table.read_bytes():
                sys.exit(f"{job.stem}: {table} is not that of the last release.")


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


def of_a_million(folder: Path, title: str, depths: list[object]) -> None:
    job = {"kind": "depth", "data": simulated_store(folder, 1_000_000), "depths": depths}
    released = last_release(folder)
    new, old = medians(
        3,
        lambda: submit(folder, job, "--workers", 2),
        lambda: submit(folder / "old", job, "--workers", 2, env=released),
    )
    row(f"{title} of a million, against the last release", *against(new, old))


def ranks(folder: Path) -> None:
    of_a_million(folder, "Four rank depths", ["fmd", "mbd", "rtd", "idd"])


def landmarks(folder: Path) -> None:
    depths: list[object] = [{"name": name, "landmarks": 1024} for name in ("hmd", "fsd", "kfsd")]
    of_a_million(folder, "Three depths by landmarks", depths)


if __name__ == "__main__":
    parts = {
        part.__name__.replace("_", "-"): part
        for part in (start, question, paper, exact, low_rank, ranks, landmarks)
    }
    describe_machine()
    row("Work", "Ours", "Baseline", "Ratio")
    with tempfile.TemporaryDirectory() as scratch:
        for part in sys.argv[1:] or parts:
            parts[part](Path(scratch))
