"""Whether the share and the time left that a run shows follow the clock."""

import json
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
from measuring import COMMAND, REPOSITORY, row, simulated_store
from subjects.fleets import write_partitions

# The last seconds are left out of the ratios, where a second's error is any factor.
LAST_SECONDS = 5


def watch(title: str, folder: Path, *arguments: object) -> None:
    """Times count from the command's start to its exit."""
    started, looks = time.monotonic(), []
    command = [COMMAND, *map(str, arguments), "--out", title, "--workers", "2"]
    with subprocess.Popen(
        command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        while process.poll() is None:
            with suppress(StopIteration):
                record = json.loads(next((folder / title).glob("*/run.json")).read_text())
                left = record["progress"]["seconds_left"]
                looks.append((time.monotonic() - started, record["progress"]["fraction"], left or np.nan))
            time.sleep(0.5)
    total = time.monotonic() - started
    times, shares, left = np.array(looks).T
    later = (times > total / 5) & (times < total - LAST_SECONDS)
    ratios = left[later] / (total - times[later])
    is_near = np.abs(np.log(ratios)) <= np.log(1.5)
    off = 100 * np.abs(shares - times / total).max()
    span = f"{np.nanmin(ratios):.2f} to {np.nanmax(ratios):.2f}"
    row(
        title, f"{total:.0f} s", f"{off:.0f}", span, f"{is_near.mean():.0%}", f"{np.isnan(ratios).mean():.0%}"
    )


def speed() -> None:
    row("Run", "Time", "Most points off", "Time left, over the true one", "Within 1.5", "Not yet known")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        watch("study", folder, "submit", REPOSITORY / "jobs/phoneme.yaml", "--set", "split.replications=1500")
        job = {"kind": "depth", "data": simulated_store(folder, 60_000), "depths": ["mbd", "hmd", "fsd"]}
        (folder / "job.yaml").write_text(json.dumps(job))
        watch("depths", folder, "submit", "job.yaml")
        write_partitions(folder / "use", 1000, range(365))
        watch("fleet", folder, "outliers", "use", "--period", "day")
