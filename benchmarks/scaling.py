"""Collections that outgrow two workers of 2 GiB, each also at a tenth of the size: scaling.py [PART]...

`JOBS` has the parts. They need about 25 GB of disk.
"""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from measuring import COMMAND, Measured, describe_machine, measure, row, simulated_store, submit

LIMIT = 2**31
CLUSTER = ("--workers", "2", "--memory-limit", str(LIMIT))
BY_LANDMARKS = {"depths": [{"name": name, "landmarks": 1024} for name in ("hmd", "fsd", "kfsd")]}
# For each part: its curves, and its keys.
JOBS = {
    "ranks": (5_000_000, {"depths": ["fmd", "mbd", "rtd", "idd"]}),
    "distances": (100_000, {"depths": ["hmd", "fsd", {"name": "kfsd", "rank": 256}]}),
    "landmarks": (1_000_000, BY_LANDMARKS),
    "ten-million": (10_000_000, BY_LANDMARKS),
    "exact": (25_000, {"depths": ["kfsd"]}),
    "channels": (1_000_000, {"view": "derivative"}),
    "ed": (1_000_000, {"depths": ["ed"]}),
    "median": (1_000_000, {"quantiles": []}),
    **{rule: (1_000_000, {"outliers": rule}) for rule in ("multiview", "outliergram", "msplot")},
    "knn": (250_000, {"methods": ["knn"]}),
    "classifier": (100_000, {"methods": [{"name": "multiview", "landmarks": 1024}]}),
}
UNITS = {"s": 1, "min": 60, "h": 3600}


def three_channels(folder: Path, count: int) -> dict[str, str]:
    values = np.lib.format.open_memmap(raw := folder / "channels.npy", "w+", shape=(count, 100, 3))
    for seed, start in enumerate(range(0, count, 10_000)):
        values[start : start + 10_000] = (
            np.random.default_rng(seed).normal(size=(10_000, 100, 3)).cumsum(axis=1)
        )
    values.flush()
    measure(COMMAND, "import", raw, store := folder / f"channels-{count}.zarr", "--channel-axis", 2)
    raw.unlink()
    return {"path": str(store)}


def run(folder: Path, part: str, count: int) -> tuple[Measured, float]:
    """With the seconds that its plan gave."""
    keys, data = JOBS[part][1], (three_channels if part == "channels" else simulated_store)(folder, count)
    job = {"kind": "depth", "data": data} | keys
    if "methods" in keys:
        job |= {"kind": "classify", "train": data, "data": simulated_store(folder, 10_000, 1)}
    (folder / "job.yaml").write_text(json.dumps(job))
    plan = subprocess.run(
        [COMMAND, "submit", "job.yaml", "--dry-run", "--fresh", *CLUSTER],
        cwd=folder,
        capture_output=True,
        text=True,
        check=True,
    )
    number, unit = re.search(r"^  all .* ([\d.]+) (s|min|h)$", plan.stdout, re.MULTILINE).groups()
    measured = submit(folder, job, *CLUSTER, watch=True)
    if measured.workers_seen != 2 or measured.worker_bytes > LIMIT:
        sys.exit(f"A worker restarted or passed its limit: {measured}")
    return measured, float(number) * UNITS[unit]


if __name__ == "__main__":
    describe_machine()
    row("Work", "Curves", "Time", "Planned", "At a tenth", "Growth", "Worker peak", "Driver peak", "Report")
    with tempfile.TemporaryDirectory() as scratch:
        for part in sys.argv[1:] or JOBS:
            count = JOBS[part][0]
            (small, _), (whole, planned) = (
                run(Path(scratch), part, curves) for curves in (count // 10, count)
            )
            times = (f"{seconds:.1f} s" for seconds in (whole.seconds, planned, small.seconds))
            peaks = (f"{peak / 1e9:.2f} GB" for peak in (whole.worker_bytes, whole.own_bytes))
            report = Path(scratch, "runs", "job", "report.html").stat().st_size
            row(
                part,
                f"{count:,}",
                *times,
                f"{whole.seconds / small.seconds:.1f}×",
                *peaks,
                f"{report / 1e6:.1f} MB",
            )
