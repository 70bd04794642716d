"""What the benchmarks share."""

import json
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil
from threadpoolctl import threadpool_info

COMMAND = str(Path(sys.executable).with_name("fdepth-dask"))
REPOSITORY = Path(__file__).resolve().parents[1]


@dataclass(frozen=True)
class Measured:
    seconds: float
    # The peak resident memory of the command itself, and of the largest process below it.
    own_bytes: int
    worker_bytes: int
    workers_seen: int


def measure(*arguments: object, cwd: Path | None = None, watch: bool = False) -> Measured:
    """Start to exit. Watching the memory costs a little time, so it is optional."""
    own, below, workers = 0, 0, set()
    start = time.perf_counter()
    with subprocess.Popen(
        [*map(str, arguments)], cwd=cwd, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    ) as process:
        while watch and process.poll() is None:
            with suppress(psutil.Error):
                parent = psutil.Process(process.pid)
                own = max(own, _peak(parent))
                for child in parent.children(recursive=True):
                    below = max(below, _peak(child))
                    if child.ppid() != process.pid and "forkserver" in " ".join(child.cmdline()):
                        workers.add(child.pid)
            time.sleep(0.2)
        errors = process.communicate()[1].decode()
    if process.returncode:
        sys.exit(f"{arguments} failed:\n{errors}")
    return Measured(time.perf_counter() - start, own, below, len(workers))


def _peak(process: psutil.Process) -> int:
    """Linux keeps the high-water mark, so no spike is missed between two looks."""
    with suppress(OSError, IndexError):
        return 1024 * int(Path(f"/proc/{process.pid}/status").read_text().split("VmHWM:")[1].split()[0])
    return process.memory_info().rss


def submit(folder: Path, job: dict[str, object], *options: object, watch: bool = False) -> Measured:
    """The run is in `folder`/runs/job."""
    (folder / "job.yaml").write_text(json.dumps(job))
    return measure(COMMAND, "submit", "job.yaml", "--fresh", *options, cwd=folder, watch=watch)


def simulated_store(folder: Path, count: int, seed: int = 0) -> dict[str, str]:
    """A data block for `count` CGP3 curves of 100 points."""
    path = folder / f"cgp3-{count}-{seed}.zarr"
    if not path.exists():
        measure(COMMAND, "simulate", "cgp3", path, "--per-class", count // 2, "--points", 100, "--seed", seed)
    return {"path": str(path)}


def describe_machine() -> None:
    kernels = {library.get("architecture") for library in threadpool_info()}
    print(f"{psutil.cpu_count()} cores, NumPy {np.__version__}, BLAS kernel {', '.join(map(str, kernels))}\n")


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
