"""Faulty days and lasting changes of meters, and what a fleet's first call and one more night cost."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import COMMAND, SHARED, measure, row
from sklearn.metrics import average_precision_score

import fdepth_dask as fd

FLEETS = ("Simulated", "Auckland2019", "Auckland2023")
START = np.datetime64("2023-01-02")


def as_curves(fleet: dict[str, np.ndarray]) -> fd.Curves:
    """The days that have readings."""
    has_readings = ~np.isnan(fleet["curves"]).all(axis=2)
    meters, days = np.nonzero(has_readings)
    values = fleet["curves"][has_readings].astype(float)
    ids = np.char.add(np.char.add(fleet["meter"][meters], " "), fleet["date"][days].astype(str))
    grid = np.arange(values.shape[1]) * 24 / values.shape[1]
    return fd.Curves(values, grid, ids=ids, observed=~np.isnan(values))


def _days(name: str, fleet: dict[str, np.ndarray], folder: Path) -> None:
    """The command on a table of readings, with no option but the period."""
    meters, days, points = fleet["curves"].shape
    times = fleet["date"][0] + np.arange(days * points) * np.timedelta64(86400 // points, "s")
    use = fleet["curves"].astype(np.float32).ravel()
    readings = pd.DataFrame(
        {"meter": fleet["meter"].repeat(len(times)), "time": np.tile(times, meters), "use": use}
    )
    readings.dropna().to_parquet(folder / f"{name}.parquet", index=False)
    measure(COMMAND, "outliers", f"{name}.parquet", "--period", "day", cwd=folder)
    run = fd.open_run(folder / "runs" / f"{name}-outliers")
    cells = pd.MultiIndex.from_product([fleet["meter"], fleet["date"].astype(str)])
    judged = run.depths.astype({"date": str}).set_index(["meter", "date"]).reindex(cells)
    scores = judged["outlier_score"].fillna(0).to_numpy().reshape(meters, days)
    flagged = judged["outlier"].eq(True).to_numpy().reshape(meters, days)
    counted = ~np.isnan(fleet["curves"]).any(axis=2)
    if "change" in fleet:
        counted &= (fleet["change"] == "")[:, None]
    is_fault, healthy = fleet["fault"] > 0, counted & (fleet["fault"] == 0)
    shared = ["", ""]
    if "shared" in fleet:
        days = np.flatnonzero(fleet["shared"])
        worst = max(flagged[healthy[:, day], day].mean() for day in days)
        listed = np.isin(fleet["date"][days].astype(str), run.table("shared_days")["date"].astype(str))
        shared = [f"{worst:.1%}", f"{listed.sum()} of {len(days)}, among {len(run.table('shared_days'))}"]
    precision = average_precision_score(is_fault[counted], scores[counted])
    row(
        name,
        f"{100 * precision:.1f}",
        f"{flagged[counted & is_fault].mean():.0%}",
        f"{flagged[healthy].mean():.2%}",
        *shared,
    )


def _changes(name: str, fleet: dict[str, np.ndarray]) -> None:
    found = fd.changes(as_curves(fleet)).reindex(fleet["meter"])
    if "change" not in fleet:
        print(f"\n{name}: {found['changed'].sum()} of {len(found)} are called changed.")
        for meter, own in found[found["changed"]].iterrows():
            row(meter, own["since"].date(), own["kind"], own["detail"])
        return
    print()
    row("Planted", "Called changed", "Named so", "Most days off")
    late = (found["since"] - fleet["date"][fleet["since"]]).dt.days.abs()
    for kind in np.unique(fleet["change"]):
        own = fleet["change"] == kind
        called = f"{found['changed'][own].sum()} of {own.sum()}"
        row(kind or "none", called, (found["kind"][own] == kind).sum(), late[own].max())


def accuracy() -> None:
    fleets = {name: dict(np.load(SHARED / "benchmarks/fleets" / f"{name}.npz")) for name in FLEETS}
    row(
        "Fleet", "Average precision", "Found", "False alarms", "On the worst shared day", "Shared days listed"
    )
    with tempfile.TemporaryDirectory() as folder:
        for name, fleet in fleets.items():
            _days(name, fleet, Path(folder))
    for name, fleet in fleets.items():
        _changes(name, fleet)


def hourly_use(meters: range, days: range) -> np.ndarray:
    """As (meter, hour): meters of many sizes, which share weekends and the weather."""
    weather = np.random.default_rng(0).lognormal(0, 0.1, 1000)[days]
    level = np.where(np.array(days) % 7 > 4, 0.6, 1) * weather
    profile = np.outer(level, 0.3 + np.exp(-np.square((np.arange(24) - 13) / 4))).ravel()
    noise = np.random.default_rng([meters.start, days.start]).lognormal(0, 0.1, (len(meters), len(profile)))
    return ((10 + np.array(meters) % 90)[:, None] * profile * noise).astype(np.float32)


def write_fleet(path: Path, meters: int, days: range) -> None:
    """A Parquet file of meter, time and use."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    times = START + np.arange(24 * days.start, 24 * days.stop).astype("m8[h]").astype("m8[s]")
    schema = pa.schema([("meter", pa.string()), ("time", pa.timestamp("s")), ("use", pa.float32())])
    with pq.ParquetWriter(path, schema) as writer:
        for start in range(0, meters, 100):
            some = range(start, min(start + 100, meters))
            names = pa.array([f"m{meter}" for meter in some]).take(np.arange(len(some)).repeat(len(times)))
            writer.write_table(
                pa.table([names, np.tile(times, len(some)), hourly_use(some, days).ravel()], schema=schema)
            )


def write_partitions(folder: Path, meters: int, days: range) -> None:
    """The same as a folder of Parquet files, one for each meter."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    times = START + np.arange(24 * days.start, 24 * days.stop).astype("m8[h]").astype("m8[s]")
    for meter in range(meters):
        (folder / f"meter=m{meter}").mkdir(parents=True, exist_ok=True)
        table = pa.table({"time": times, "use": hourly_use(range(meter, meter + 1), days)[0]})
        pq.write_table(table, folder / f"meter=m{meter}" / "0.parquet")


def _timed(title: str, folder: Path, *command: object, first: float | None = None) -> float:
    own = measure(COMMAND, *command, "--period", "day", cwd=folder, watch=True)
    peaks = (f"{size / 2**30:.2f} GiB" for size in (own.own_bytes, own.worker_bytes))
    row(title, f"{own.seconds:.1f} s", f"{own.seconds / first:.3f}" if first else "", *peaks)
    return own.seconds


def learning(folder: Path, meters: int) -> None:
    write_partitions(folder / "use", meters, range(365))
    _timed(f"outliers of {meters:,}", folder, "outliers", "use", "--workers", 2, "--memory-limit", "2GiB")


def watching(folder: Path, meters: int, years: int) -> None:
    first = None
    for year in range(years):
        write_fleet(folder / "use.parquet", meters, range(366 * year, 366 * year + 365))
        seconds = _timed(f"watch of {meters:,}, year {year + 1}", folder, "watch", "fleet", "use.parquet")
        first = first or seconds
        write_fleet(folder / "use.parquet", meters, range(366 * year + 365, 366 * year + 366))
        _timed("one more night", folder, "watch", "fleet", "use.parquet", first=first)


def speed() -> None:
    """Years of hourly readings, from Parquet."""
    row("Work", "Time", "Over the first call's", "Driver peak", "Worker peak")
    for part, *sizes in ((learning, 2000), (learning, 10_000), (watching, 10_000, 1), (watching, 1000, 2)):
        with tempfile.TemporaryDirectory() as folder:
            part(Path(folder), *sizes)
