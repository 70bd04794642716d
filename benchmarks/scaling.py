"""Collections that outgrow two workers of 2 GiB, each also at a tenth of the size: scaling.py [PART]...

The parts are ranks, distances, exact and knn. They need about 15 GB of disk.
"""

import json
import sys
import tempfile
from pathlib import Path

from measuring import describe_machine, row, simulated_store, submit

LIMIT = 2**31
# For each part: its curves, its depths, and how much more work ten times the curves are.
PARTS = {
    "ranks": (5_000_000, ["fmd", "mbd", "rtd", "idd"], "12×"),
    "distances": (100_000, ["hmd", "fsd", {"name": "kfsd", "rank": 256}], "100×"),
    "exact": (25_000, ["kfsd"], "1,000×"),
    "knn": (250_000, None, "10×"),
}


def run(folder: Path, count: int, depths: list[object] | None) -> tuple[float, float, int, int]:
    """The seconds of the command and of its tasks, and the peak bytes of a worker and of the driver."""
    job = {"kind": "depth", "data": simulated_store(folder, count), "depths": depths}
    if depths is None:
        job = {
            "kind": "classify",
            "train": job["data"],
            "data": simulated_store(folder, 10_000, 1),
            "methods": ["knn"],
        }
    measured = submit(folder, job, "--workers", 2, "--memory-limit", LIMIT, watch=True)
    if measured.workers_seen != 2 or measured.worker_bytes > LIMIT:
        sys.exit(f"A worker restarted or passed its limit: {measured}")
    timings = json.loads((folder / "runs" / "job" / "run.json").read_text())["timings"]
    return measured.seconds, timings["computing_seconds"], measured.worker_bytes, measured.own_bytes


if __name__ == "__main__":
    describe_machine()
    row(
        "Work",
        "Curves",
        "Command",
        "Computing",
        "At a tenth",
        "Growth",
        "By its order",
        "Worker peak",
        "Driver peak",
    )
    for part in sys.argv[1:] or PARTS:
        count, depths, order = PARTS[part]
        with tempfile.TemporaryDirectory() as scratch:
            small, (seconds, computing, worker, driver) = (
                run(Path(scratch), count // 10, depths)[1],
                run(Path(scratch), count, depths),
            )
        times = (f"{seconds:.0f} s", f"{computing:.1f} s", f"{small:.2f} s", f"{computing / small:.0f}×")
        row(part, f"{count:,}", *times, order, f"{worker / 1e9:.2f} GB", f"{driver / 1e9:.2f} GB")
