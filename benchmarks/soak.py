"""Kills of workers and drivers at seeded random moments.

No finished work may be lost or computed again, and every run must end as an undisturbed one.
"""

import argparse
import json
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil
from measuring import COMMAND, submit

from fdepth_dask.kinds.study import OUTCOMES
from fdepth_dask.support.bucket_folders import files_of
from fdepth_dask.support.places import Place, place_of

WORKERS = 2
# By name: the table that must come out the same, and the job.
JOBS = {
    "study": (
        "misclassified.csv",
        {
            "kind": "study",
            "data": {"dataset": "growth"},
            "split": {"scheme": "holdout", "train": 30, "replications": 600},
        },
    ),
    "depths": (
        "depths.csv",
        {
            "kind": "depth",
            "data": {"simulate": {"model": "cgp3", "per_class": 3000}},
            "depths": ["mbd", "rtd", "hmd", "fsd", "kfsd"],
            "block_size": 1000,
        },
    ),
    "landmarks": (
        "depths.csv",
        {
            "kind": "depth",
            "data": {"simulate": {"model": "cgp3", "per_class": 3000}},
            "view": "derivative",
            "depths": ["ed", {"name": "kfsd", "landmarks": 256}, {"name": "kfsd", "rank": 64, "as": "low"}],
            "outliers": "multiview",
            "regions": [0.5],
            "quantiles": [0.5],
            "block_size": 500,
        },
    ),
    "multiview": (
        "predictions.csv",
        {
            "kind": "classify",
            "train": {"simulate": {"model": "cgp3", "per_class": 5000}},
            "data": {"simulate": {"model": "cgp3", "per_class": 2000}},
            "methods": [{"name": "multiview", "landmarks": 256}],
            "block_size": 250,
        },
    ),
    # More tiles than one wave holds, so that kills fall among partial sums that are being absorbed.
    "waves": (
        "depths.csv",
        {
            "kind": "depth",
            "data": {"simulate": {"model": "cgp3", "per_class": 1000}},
            "depths": ["fsd"],
            "block_size": 20,
        },
    ),
}


def kill_a_worker(driver: psutil.Process, lots: random.Random) -> bool:
    with suppress(psutil.Error, IndexError):
        lots.choice([child for child in driver.children(recursive=True) if child.ppid() != driver.pid]).kill()
        return True
    return False


def saved(run: Place) -> dict[Place, object]:
    """When each task's result was written. The driver's own units are no work, and are left out."""
    units = {}
    with suppress(FileNotFoundError):
        for unit in files_of(run / "work/units").values():
            if unit.suffix == ".npz" and unit.parent.name != "folds":
                with suppress(FileNotFoundError):
                    is_local = isinstance(unit, Path)
                    units[unit] = (
                        unit.stat().st_mtime_ns if is_local else unit.request("head_object")["LastModified"]
                    )
    return units


def record_of(run: Place) -> dict:
    return json.loads((run / "run.json").read_text()) if (run / "run.json").exists() else {}


class Ledger:
    """What the killed attempts at one run have finished. Absorbed units go, so tasks are counted too."""

    def __init__(self, run: Place) -> None:
        self.run, self.tasks, self.has_outcomes = run, 0, False
        self.written: dict[Place, object] = {}

    def look(self) -> dict[Place, object]:
        units = saved(self.run)
        if again := [unit for unit, written in units.items() if self.written.get(unit, written) != written]:
            sys.exit(f"{again[0]} was computed again.")
        return units

    def settle(self, driver: int) -> None:
        """After an attempt, once all its processes are gone."""
        self.written |= self.look()
        if (record := record_of(self.run)).get("driver", {}).get("pid") != driver:
            return  # it was killed before it had claimed the run
        reused, computed = (record["progress"][f"units_{how}"] for how in ("reused", "computed"))
        # A study that got as far as its outcomes takes all replications but the last from them.
        if self.has_outcomes:
            if computed > 1:
                sys.exit(f"The outcomes had been saved, and {computed} tasks were computed.")
        # An attempt has passed all earlier work once it has done more than the tasks that were in flight.
        elif (record["state"] == "done" or computed > 2 * WORKERS) and reused < self.tasks:
            sys.exit(f"{self.tasks} tasks had finished, and only {reused} were reused.")
        self.tasks = max(self.tasks, reused + computed)
        self.has_outcomes = (self.run / OUTCOMES).exists()


def disturb(driver: psutil.Popen, ledger: Ledger, kills: int, lots: random.Random) -> Counter[str]:
    """Up to so many kills, of which that of the driver is the last."""
    counts = Counter()
    for _ in range(kills):
        # Most kills fall amid the work, however slowly it starts. The rest may hit the start itself.
        if lots.random() < 0.85:
            before = ledger.look().keys()
            while driver.poll() is None and ledger.look().keys() <= before:
                time.sleep(0.05)
        time.sleep(lots.uniform(0, 0.8) if lots.random() < 0.7 else lots.uniform(0, 8))
        if driver.poll() is not None:
            break
        if lots.random() < 0.5 and kill_a_worker(driver, lots):
            counts["worker kills"] += 1
        else:
            driver.kill()
            counts["driver kills"] += 1
            break
    return counts


def soak(folder: Path, out: Place, table: str, job: dict, kills: int, lots: random.Random) -> Counter[str]:
    submit(folder, job, "--workers", WORKERS)
    undisturbed, counts, ledger = folder / "runs" / "job", Counter(), None
    while (left := kills - counts["driver kills"] - counts["worker kills"]) or ledger:
        ledger = ledger or Ledger(out / f"out{counts['finished runs']}" / "job")
        command = [COMMAND, "submit", "job.yaml", "--workers", str(WORKERS), "--out", str(ledger.run.parent)]
        with psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as driver:
            counts += disturb(driver, ledger, min(3, left), lots)
            errors = driver.communicate(timeout=900)[1].decode()  # the workers hold the pipe until they end
        if driver.returncode not in (0, -9):
            sys.exit(f"A run failed:\n{errors}")
        ledger.settle(driver.pid)
        if record_of(ledger.run).get("state") == "done":
            if (ledger.run / table).read_bytes() != (undisturbed / table).read_bytes():
                sys.exit(f"{table} differs from that of an undisturbed run.")
            counts["finished runs"] += 1
            ledger = None
    return counts


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=f"of {', '.join(JOBS)}; by default all")
    parser.add_argument("--kills", type=int, default=25, help="for each job")
    parser.add_argument(
        "--out", type=place_of, help="an empty folder for the disturbed runs, such as s3://test/soak"
    )
    given, seeded = parser.parse_args(), random.Random(0)
    for name in given.jobs or JOBS:
        with tempfile.TemporaryDirectory() as scratch:
            print(
                name,
                dict(
                    soak(Path(scratch), (given.out or Path(scratch)) / name, *JOBS[name], given.kills, seeded)
                ),
                "all as undisturbed",
                flush=True,
            )
