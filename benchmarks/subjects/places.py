"""What a second worker gains where much must be read, and what a time zone and a bucket cost.

The bucket is made at AWS_ENDPOINT_URL, which must be on this machine; .ci/s3.sh starts such a server.
"""

import os
import tempfile
import uuid
from pathlib import Path
from statistics import median

import pyarrow as pa
from measuring import COMMAND, REPOSITORY, measure, row, simulated_store, submit
from pyarrow import parquet
from subjects.fleets import write_fleet, write_partitions

from fdepth_dask.support import s3


def _compared(title: str, seconds: float, baseline: float) -> None:
    row(title, f"{seconds:.1f} s", f"{baseline:.1f} s", f"{seconds / baseline:.2f}")


def ranks(folder: Path, count: int = 5_000_000) -> None:
    job = {"kind": "depth", "data": simulated_store(folder, count), "depths": ["mbd", "fmd"]}
    one, two = (submit(folder, job, "--workers", workers).seconds for workers in (1, 2))
    _compared(f"Rank depths of {count:,} curves, one worker against two", one, two)


def fleet(folder: Path, meters: int = 2000) -> None:
    write_partitions(folder / "use", meters, range(365))
    command = (COMMAND, "outliers", "use", "--period", "day", "--fresh", "--workers")
    one, two = (measure(*command, workers, cwd=folder).seconds for workers in (1, 2))
    _compared(f"outliers of {meters:,} partitions, one worker against two", one, two)


def zone(folder: Path, meters: int = 1000) -> None:
    write_fleet(folder / "bare.parquet", meters, range(365))
    table = parquet.read_table(folder / "bare.parquet")
    zoned = table["time"].cast(pa.timestamp("ms", "Europe/Paris"))
    parquet.write_table(table.set_column(1, "time", zoned), folder / "zoned.parquet")
    parquet.write_table(table, folder / "bare.parquet")
    options = ("x.zarr", "--period", "day", "--overwrite")
    times = [
        median(measure(COMMAND, "import", f"{name}.parquet", *options, cwd=folder).seconds for _ in range(3))
        for name in ("zoned", "bare")
    ]
    _compared("Importing zoned times, against bare ones", *times)


def bucket(folder: Path) -> None:
    if "//127.0.0.1:" not in os.environ.get("AWS_ENDPOINT_URL", ""):
        print("No bucket is timed, as AWS_ENDPOINT_URL names no server on this machine.")
        return
    name = f"benchmark-{uuid.uuid4().hex[:8]}"
    s3.request("create_bucket", Bucket=name)
    places = (f"s3://{name}", folder / "runs")
    phoneme = (COMMAND, "submit", REPOSITORY / "jobs/phoneme.yaml", "--fresh", "--out")
    _compared(
        "The phoneme study in a bucket, against a disk", *(measure(*phoneme, out).seconds for out in places)
    )
    for count, depths in ((10_000, ["kfsd"]), (1_000_000, ["mbd"])):
        job = {"kind": "depth", "data": simulated_store(folder, count), "depths": depths}
        _compared(
            f"The same for {depths[0]} of {count:,}",
            *(submit(folder, job, "--out", out).seconds for out in places),
        )


def speed() -> None:
    row("Work", "Time", "Baseline", "Ratio")
    for part in (ranks, fleet, zone, bucket):
        with tempfile.TemporaryDirectory() as folder:
            part(Path(folder))
