"""Partitioned Parquet, and large collections that are read in parts."""

import json

import numpy as np
import pandas as pd
import pytest
import zarr
from fleets import START, fleet

import fdepth_dask as fd
from fdepth_dask.io import parts
from fdepth_dask.runs.parts import IN_PARTS

pytestmark = pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")
USE = fleet(6, 4)
WALKS = np.random.default_rng(0).normal(size=(60, 5)).cumsum(axis=1)


def readings():
    times = START + np.arange(96).astype("m8[h]")
    table = pd.DataFrame(
        {"counter": np.repeat(list("abcdef"), 96), "time": np.tile(times, 6), "use": USE.ravel()}
    )
    return table.assign(date=table["time"].dt.strftime("%F")).sample(frac=1, random_state=0)


@pytest.mark.parametrize("keys", [["counter"], ["date"], ["date", "counter"], ["counter", "date"]])
def test_the_folders_of_partitions_are_columns(tmp_path, keys):
    table = readings()
    for half in (table[::2], table[1::2]):
        half.to_parquet(tmp_path / "p", partition_cols=keys)
    curves = fd.read(tmp_path / "p", period="day")
    order = np.argsort(curves.ids)
    assert curves.ids[order][[0, -1]].tolist() == ["a 2024-01-01", "f 2024-01-04"]
    np.testing.assert_array_equal(curves.values[order], USE.reshape(24, 24))


@pytest.mark.parametrize("year", [1960, 2025, 2045])
def test_zoned_times_keep_their_summer_time_in_any_year(tmp_path, year):
    times = pd.date_range(f"{year}-07-01", periods=72, freq="h", tz="America/New_York")
    pd.DataFrame({"time": times, "use": np.arange(72.0) % 24}).to_parquet(tmp_path / "x.parquet")
    curves = fd.read(tmp_path / "x.parquet", period="day")
    np.testing.assert_array_equal(curves.values, np.tile(curves.grid, (3, 1)))
    assert fd.read(tmp_path / "x.parquet", period="day", time_zone="UTC").values[0, 4] == 0


def source(kind, path):
    """Its data block, and whether its parts can be read by themselves."""
    frame = pd.DataFrame(WALKS, columns=list("01234"))
    if kind == "zarr":
        zarr.create_array(path / "x.zarr", data=WALKS, chunks=(7, 5))
        return {"path": str(path / "x.zarr")}, True
    if kind in ("parquet", "repeated ids"):
        frame.insert(0, "id", [f"c{row % (60 if kind == 'parquet' else 31)}" for row in range(60)])
        frame.assign(label=np.repeat(list("zyx"), 20), who=np.arange(60) % 25).to_parquet(
            path / "x.parquet", row_group_size=9
        )
        return {"path": str(path / "x.parquet"), "group": "who"}, kind == "parquet"
    if kind == "dropped":
        frame.mask(np.eye(60, 5, -20) > 0).to_parquet(path / "x.parquet", row_group_size=9)
        return {"path": str(path / "x.parquet"), "missing": "drop"}, True
    if kind == "files":
        for row, curve in enumerate(WALKS[:16]):
            (path / "x" / "ab"[row // 8]).mkdir(parents=True, exist_ok=True)
            pd.Series(curve, name="y").rename_axis("time").to_csv(path / "x" / "ab"[row // 8] / f"{row}.csv")
        return {"path": str(path / "x")}, True
    readings().assign(batch=np.arange(576) % 5).to_parquet(path / "x", partition_cols=[kind])
    return {
        "path": str(path / "x"),
        "period": "day",
        "value": "use",
        "missing": "reconstruct",
    }, kind == "counter"


@pytest.mark.parametrize(
    "kind", ["zarr", "parquet", "repeated ids", "dropped", "files", "counter", "date", "batch"]
)
@pytest.mark.slow
def test_parts_give_what_the_whole_gives(kind, run, client, tmp_path, monkeypatch):
    data, has_parts = source(kind, tmp_path)
    job = {"kind": "depth", "data": data, "depths": ["mbd"]}
    whole = run(job | {"name": "whole"})
    sizes = {"_STORED_VALUES": 50, "_FILE_BYTES": 20_000}
    before = {name: getattr(parts, name) for name in sizes}
    for name, size in sizes.items():
        monkeypatch.setattr(parts, name, size)

    def set_on_worker(values):
        import fdepth_dask.io.parts

        vars(fdepth_dask.io.parts).update(values)

    # The workers of "dropped" do not see the file as the driver does, which then reads it itself.
    client.run(set_on_worker, before if kind == "dropped" else sizes)
    try:
        in_parts = run(job | {"name": "parts"})
        assert run(job | {"name": "whole"}).conclusion == whole.conclusion
    finally:
        client.run(set_on_worker, before)
    fingerprint = json.loads((in_parts.path / "run.json").read_text())["inputs"]["data"]["fingerprint"]
    assert fingerprint.startswith(IN_PARTS) == has_parts
    pd.testing.assert_frame_equal(in_parts.depths, whole.depths)
