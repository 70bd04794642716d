"""What the benchmarks share."""

import importlib
import io
import json
import os
import subprocess
import sys
import tarfile
import time
import warnings
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from threadpoolctl import threadpool_info

COMMAND = str(Path(sys.executable).with_name("fdepth-dask"))
REPOSITORY = Path(__file__).resolve().parents[1]
# An installed package has its bytecode, so a checkout may write its own.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
LAST_RELEASE = "1d491bf"
# The folder of the public collections, which are not part of the repository.
SHARED = Path(os.environ.get("FDEPTH_DASK_SHARED", REPOSITORY.parent / "shared"))


@dataclass(frozen=True)
class Measured:
    seconds: float
    # The peak resident memory of the command itself, and of the largest process below it.
    own_bytes: int
    worker_bytes: int
    workers_seen: int


def measure(
    *arguments: object, cwd: Path | None = None, watch: bool = False, env: dict[str, str] | None = None
) -> Measured:
    """Start to exit. Watching the memory costs a little time, so it is optional."""
    own, below, workers = 0, 0, set()
    start = time.perf_counter()
    with subprocess.Popen(
        [*map(str, arguments)], cwd=cwd, env=env, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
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


def submit(folder: Path, job: dict[str, object], *options: object, **how: Any) -> Measured:
    """The run is in `folder`/runs/job."""
    folder.mkdir(exist_ok=True)
    (folder / "job.yaml").write_text(json.dumps(job))
    return measure(COMMAND, "submit", "job.yaml", "--fresh", *options, cwd=folder, **how)


def simulated_store(folder: Path, count: int, seed: int = 0) -> dict[str, str]:
    """A data block for `count` CGP3 curves of 100 points."""
    path = folder / f"cgp3-{count}-{seed}.zarr"
    if not path.exists():
        measure(COMMAND, "simulate", "cgp3", path, "--per-class", count // 2, "--points", 100, "--seed", seed)
    return {"path": str(path)}


def product_rate() -> float:
    """Flops a second of a large float64 matrix product, on all cores."""
    matrix, rates = np.random.default_rng(0).random((5000, 5000)), []
    for _ in range(5):
        start = time.perf_counter()
        matrix @ matrix
        rates.append(2 * 5000**3 / (time.perf_counter() - start))
    return float(np.median(rates))


def last_release(folder: Path) -> dict[str, str]:
    """An environment in which the package is that of the last release."""
    code = folder / "last-release"
    if not code.exists():
        command = ["git", "archive", LAST_RELEASE, "fdepth_dask"]
        archive = subprocess.run(command, cwd=REPOSITORY, check=True, stdout=subprocess.PIPE)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(code, filter="data")
    return os.environ | {"PYTHONPATH": str(code)}


def save_walks(folder: Path, count: int) -> None:
    np.save(folder / "curves.npy", np.random.default_rng(0).normal(size=(count, 100)).cumsum(axis=1))


def seconds(python: str, *arguments: object, env: dict[str, str] | None = None) -> float:
    """Of one depth of the saved walks; see contestant.py."""
    command = [python, str(Path(__file__).with_name("contestant.py")), *map(str, arguments)]
    return float(subprocess.run(command, check=True, env=env, stdout=subprocess.PIPE).stdout)


def describe_machine() -> None:
    kernels = {library.get("architecture") for library in threadpool_info()}
    print(f"{psutil.cpu_count()} cores, NumPy {np.__version__}, BLAS kernel {', '.join(map(str, kernels))}\n")


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def run_subjects(part: str) -> None:
    """Call the function `part` of the modules in subjects/ that the command line names, or of them all."""
    warnings.simplefilter("ignore")
    modules = {
        path.stem: importlib.import_module(f"subjects.{path.stem}")
        for path in sorted(Path(__file__).with_name("subjects").glob("*.py"))
        if path.stem in sys.argv[1:] or not sys.argv[1:]
    }
    functions = {name: getattr(module, part) for name, module in modules.items() if hasattr(module, part)}
    for name in sys.argv[1:] or functions:
        if name not in functions:
            sys.exit(f"No module in benchmarks/subjects measures the {part} of '{name}'.")
        print(f"## {name}\n", flush=True)
        functions[name]()
        print()
