"""Fifty kills of workers and drivers at seeded random moments. Every run must end as an undisturbed one."""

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

KILLS_FOR_EACH_JOB = 25
JOBS = {
    "misclassified.csv": {
        "kind": "study",
        "data": {"dataset": "growth"},
        "split": {"scheme": "holdout", "train": 30, "replications": 600},
    },
    "depths.csv": {
        "kind": "depth",
        "data": {"simulate": {"model": "cgp3", "per_class": 3000}},
        "depths": ["mbd", "rtd", "hmd", "fsd", "kfsd"],
        "block_size": 1000,
    },
}


def kill_a_worker(driver: psutil.Process, lots: random.Random) -> bool:
    with suppress(psutil.Error, IndexError):
        lots.choice([child for child in driver.children(recursive=True) if child.ppid() != driver.pid]).kill()
        return True
    return False


def saved(run: Path) -> dict[Path, int]:
    return {unit: unit.stat().st_mtime_ns for unit in run.glob("work/units/*/*.npz")}


def wait_for_progress(driver: psutil.Popen, run: Path) -> None:
    count = len(list(run.glob("work/units/*/*.npz")))
    while driver.poll() is None and len(list(run.glob("work/units/*/*.npz"))) == count:
        time.sleep(0.05)


def soak(folder: Path, table: str, lots: random.Random) -> Counter[str]:
    submit(folder, JOBS[table], "--workers", 2)
    expected, counts = (folder / "runs" / "job" / table).read_bytes(), Counter()
    while (kills := counts["driver kills"] + counts["worker kills"]) < KILLS_FOR_EACH_JOB or counts[
        "unfinished"
    ]:
        run = folder / f"out{counts['finished runs']}" / "job"
        before, command = saved(run), [COMMAND, "submit", "job.yaml", "--workers", "2", "--out", run.parent]
        with psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as driver:
            for _ in range(min(3, KILLS_FOR_EACH_JOB - kills)):
                # Most kills fall amid the work, however slowly it starts. The rest may hit the start itself.
                if lots.random() < 0.85:
                    wait_for_progress(driver, run)
                time.sleep(lots.uniform(0, 0.8))
                if driver.poll() is not None:
                    break
                if lots.random() < 0.5 and kill_a_worker(driver, lots):
                    counts["worker kills"] += 1
                else:
                    driver.kill()
                    counts["driver kills"] += 1
                    break
            errors = driver.communicate(timeout=300)[1].decode()
        if driver.returncode not in (0, -9):
            sys.exit(f"A run failed:\n{errors}")
        done = (run / "run.json").exists() and json.loads((run / "run.json").read_text())["state"] == "done"
        if not done and not before.items() <= saved(run).items():
            sys.exit("A saved unit was lost or computed again.")
        if done and (run / table).read_bytes() != expected:
            sys.exit(f"{table} differs from that of an undisturbed run.")
        counts["finished runs"] += done
        counts["unfinished"] = int(not done)
    return +counts


if __name__ == "__main__":
    seeded = random.Random(0)
    for name in JOBS:
        with tempfile.TemporaryDirectory() as scratch:
            print(name, dict(soak(Path(scratch), name, seeded)), "all as undisturbed", flush=True)
