"""`import` of a 2 GB CSV beside pyarrow's own read of it."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from measuring import COMMAND, measure, row


def write_table(path: Path) -> None:
    values = np.random.default_rng(0).normal(size=(10_000, 100)).cumsum(axis=1).tolist()
    rows = [f",class{index % 2}," + ",".join(map(repr, curve)) + "\n" for index, curve in enumerate(values)]
    with path.open("w") as file:
        file.write("id,label," + ",".join(map(str, range(100))) + "\n")
        while (written := file.tell()) < 2e9:
            file.writelines(f"c{written}-{index}{text}" for index, text in enumerate(rows))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write_table(table := Path(scratch, "curves.csv"))
        commands = {
            "pyarrow": (
                sys.executable,
                "-c",
                "import sys, pyarrow.csv; pyarrow.csv.read_csv(sys.argv[1])",
                table,
            ),
            "import": (COMMAND, "import", table, Path(scratch, "curves.zarr"), "--overwrite"),
        }
        rounds = [[measure(*command, watch=True) for command in commands.values()] for _ in range(3)]
    seconds = np.median([[measured.seconds for measured in turn] for turn in rounds], axis=0)
    row("Reader", "Time", "Ratio", "Peak memory")
    for index, name in enumerate(commands):
        peak = max(turn[index].own_bytes for turn in rounds)
        row(name, f"{seconds[index]:.1f} s", f"{seconds[index] / seconds[0]:.2f}×", f"{peak / 1e9:.2f} GB")
