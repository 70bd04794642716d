"""`import` of a large CSV beside pyarrow's own read of it: a table of curves, and a series cut into days."""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
from measuring import COMMAND, measure, row

READ = "import sys, pyarrow.csv; pyarrow.csv.read_csv(sys.argv[1])"


def write_table(path: Path, size: float) -> None:
    values = np.random.default_rng(0).normal(size=(10_000, 100)).cumsum(axis=1).tolist()
    rows = [f",class{index % 2}," + ",".join(map(repr, curve)) + "\n" for index, curve in enumerate(values)]
    with path.open("w") as file:
        file.write("id,label," + ",".join(map(str, range(100))) + "\n")
        while (written := file.tell()) < size:
            file.writelines(f"c{written}-{index}{text}" for index, text in enumerate(rows))


def write_series(path: Path, size: float) -> None:
    """A reading every ten seconds, in time order."""
    random, start = np.random.default_rng(0), np.datetime64("2000-01-01", "s")
    with path.open("wb") as file:
        file.write(b"timestamp,use\n")
        while file.tell() < size:
            stamps = start + np.arange(0, 30 * 86400, 10)
            month = pa.table({"timestamp": stamps, "use": random.gamma(2, size=len(stamps)).round(3)})
            pyarrow.csv.write_csv(month, file, pyarrow.csv.WriteOptions(include_header=False))
            start = stamps[-1] + 10


CASES = {"table": (write_table, ()), "series": (write_series, ("--period", "day"))}


def compare(case: str, size: float) -> None:
    write, options = CASES[case]
    with tempfile.TemporaryDirectory() as scratch:
        write(path := Path(scratch, "curves.csv"), size)
        commands = {
            "pyarrow": (sys.executable, "-c", READ, path),
            "import": (COMMAND, "import", path, Path(scratch, "curves.zarr"), "--overwrite", *options),
        }
        rounds = [[measure(*command, watch=True) for command in commands.values()] for _ in range(3)]
    seconds = np.median([[measured.seconds for measured in turn] for turn in rounds], axis=0)
    for index, name in enumerate(commands):
        peak = max(turn[index].own_bytes for turn in rounds)
        row(
            case,
            name,
            f"{seconds[index]:.1f} s",
            f"{seconds[index] / seconds[0]:.2f}×",
            f"{peak / 1e9:.2f} GB",
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("gigabytes", type=float, nargs="?", default=2, help="each file's size (default: 2)")
    parser.add_argument("--case", choices=CASES, help="only this one")
    arguments = parser.parse_args()
    row("File", "Reader", "Time", "Ratio", "Peak memory")
    for name in [arguments.case] if arguments.case else CASES:
        compare(name, arguments.gigabytes * 1e9)
