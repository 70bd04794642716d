"""Binary formats, stores, URLs, and the commands `import` and `info`."""

import datetime
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
import rdata
import xarray as xr
import zarr
from helpers import SHARED_DATA, awkward_curves, in_process, needs_shared_data, write_curves

import fdepth_dask as fd
from fdepth_dask.curves import store

pytestmark = pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")

VALUES, GRID = awkward_curves("walks", 6, 4, 0), np.array([1, 2, 4.5, 8])
IDS, LABELS = ["007", "=1+1", "é", "d", "e", "f"], ["NA", "-1", "1"] * 2
FRAME = pd.DataFrame(VALUES, columns=GRID.astype(str)).assign(id=IDS, label=LABELS)


def assert_whole(curves, tolerance=0):
    np.testing.assert_allclose(curves.values, VALUES, rtol=tolerance)
    assert (curves.grid.tolist(), curves.ids.tolist(), curves.labels.tolist()) == (GRID.tolist(), IDS, LABELS)


def test_parquet(tmp_path):
    FRAME.set_index("id").to_parquet(tmp_path / "wide.parquet")
    FRAME.melt(["id", "label"], var_name="time").astype({"time": float, "label": "category"}).to_parquet(
        tmp_path / "long.parquet"
    )
    assert_whole(fd.read(tmp_path / "wide.parquet"))
    assert_whole(fd.read(tmp_path / "long.parquet"))


def test_an_index_that_parquet_keeps_as_metadata(tmp_path):
    FRAME.drop(columns="id").set_axis(pd.RangeIndex(101, 107, name="id")).to_parquet(tmp_path / "a.parquet")
    assert fd.read(tmp_path / "a.parquet").ids.tolist() == [str(number) for number in range(101, 107)]


def test_excel(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["A title"])
    book.active.append(["id", "label", *GRID])
    for name, label, row in zip([7, *IDS[1:]], LABELS, VALUES.tolist(), strict=True):
        book.active.append([name, label, *row])
    book.active["A3"].number_format, book.active["A4"].data_type = "000", "s"
    book.save(path := tmp_path / "book.xlsx")
    assert_whole(fd.read(path), 1e-14)
    sheet = book.create_sheet("days")
    for row in (
        ["date", "north", "south"],
        [datetime.date(1970, 1, 2), 1, 2],
        [datetime.datetime(1970, 1, 3, 6), 3, 4],
    ):
        sheet.append(row)
    book.save(path)
    with pytest.raises(fd.InputError, match="Set `sheet` to one of: Sheet, days"):
        fd.read(path)
    days = fd.read(path, sheet="days")
    assert (days.grid.tolist(), days.values.tolist()) == ([1, 2.25], [[1, 3], [2, 4]])


def test_numpy(tmp_path):
    np.save(tmp_path / "a.npy", np.asfortranarray(VALUES))
    assert fd.read(tmp_path / "a.npy", layout="columns").values.tolist() == VALUES.T.tolist()
    np.savez(tmp_path / "a.npz", X=VALUES, grid=GRID, ids=IDS, y=LABELS)
    assert_whole(fd.read(tmp_path / "a.npz"))
    np.savez(tmp_path / "b.npz", first=VALUES, second=VALUES + 1)
    with pytest.raises(fd.InputError, match="`variable` to one of first, second"):
        fd.read(tmp_path / "b.npz")
    assert fd.read(tmp_path / "b.npz", variable="second").values.tolist() == (VALUES + 1).tolist()
    np.save(tmp_path / "pickled.npy", np.array([[{}, {}]]))
    with pytest.raises(fd.InputError, match="without pickled objects"):
        fd.read(tmp_path / "pickled.npy")


def test_r(tmp_path):
    fdata = {"data": VALUES, "argvals": GRID}
    rdata.write_rda(
        tmp_path / "a.rda", {"study": {"curves": fdata, "about": FRAME[["id", "label"]].astype(object)}}
    )
    assert_whole(fd.read(tmp_path / "a.rda"))
    rdata.write_rds(tmp_path / "a.rds", VALUES)
    assert fd.read(tmp_path / "a.rds").values.tolist() == VALUES.tolist()
    rdata.write_rds(tmp_path / "frame.rds", FRAME.astype({"id": object, "label": object}))
    assert_whole(fd.read(tmp_path / "frame.rds"))


def test_a_missing_extra_gives_the_install_command(tmp_path, monkeypatch):
    rdata.write_rda(tmp_path / "a.rda", {"x": VALUES})
    monkeypatch.setitem(sys.modules, "rdata", None)
    with pytest.raises(fd.InputError, match="pip install rdata"):
        fd.read(tmp_path / "a.rda")


@pytest.mark.parametrize("ending", ["xlsx", "parquet", "npy", "npz", "rda"])
def test_truncated_files(ending, tmp_path):
    path = tmp_path / f"a.{ending}"
    writers = {
        "xlsx": FRAME.to_excel,
        "parquet": FRAME.to_parquet,
        "npy": lambda to: np.save(to, VALUES),
        "npz": lambda to: np.savez(to, VALUES),
        "rda": lambda to: rdata.write_rda(to, {"x": VALUES}),
    }
    writers[ending](path)
    path.write_bytes(path.read_bytes()[:-40])
    result = in_process("info", path)
    assert (result.exit_code, f"a.{ending}: cannot be read" in result.stderr) == (2, True)


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning")
@pytest.mark.parametrize("version", [2, 3])
def test_zarr_from_other_tools(version, tmp_path):
    zarr.create_array(tmp_path / "bare.zarr", data=VALUES, chunks=(4, 3), zarr_format=version)
    bare = fd.read(tmp_path / "bare.zarr")
    assert (bare.values.tolist(), bare.grid.tolist()) == (VALUES.tolist(), [0, 1, 2, 3])
    days = np.array(["1970-01-02", "1970-01-03", "1970-01-05", "1970-02-01"], dtype="M8[ns]")
    packed = {"level": {"dtype": "int16", "scale_factor": 0.001, "_FillValue": -9999}}
    xr.Dataset({"level": (("time", "id"), VALUES.T)}, {"time": days, "id": IDS}).to_zarr(
        tmp_path / "x.zarr", zarr_format=version, encoding=packed
    )
    curves = fd.read(tmp_path / "x.zarr")
    np.testing.assert_allclose(curves.values, VALUES, atol=0.001)
    assert (curves.grid.tolist(), curves.ids.tolist()) == ([1, 2, 4, 31], IDS)


@pytest.fixture
def imported(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "CHUNK_BYTES", 8 * 4 * 2)
    result = in_process(
        "import", write_curves(tmp_path / "a.csv", VALUES, LABELS, GRID, IDS), tmp_path / "a.zarr"
    )
    assert (result.exit_code, result.stderr) == (0, "")
    return tmp_path / "a.zarr"


@pytest.mark.filterwarnings("error")
def test_import(imported):
    assert_whole(fd.read(imported))
    assert xr.open_zarr(imported)["id"].values.tolist() == IDS


@pytest.mark.parametrize("chunk", ["values/c/1/0", "id/c/1", "label/c/1"])
@pytest.mark.parametrize("damage", ["missing", "corrupt"])
def test_damaged_stores(chunk, damage, imported):
    content = (imported / chunk).read_bytes()
    (imported / chunk).unlink()
    if damage == "corrupt":
        (imported / chunk).write_bytes(bytes([content[0] ^ 1]) + content[1:])
    result = in_process("info", imported)
    name, _, key = chunk.partition("/")
    assert (result.exit_code, f"a.zarr/{name}: chunk {key} (rows 3 to 4) is {damage}" in result.stderr) == (
        2,
        True,
    )


def test_import_loses_nothing(imported, tmp_path):
    (bad := tmp_path / "bad.csv").write_text("id,1,2\na,1,2\nb,3,\n")
    (other := tmp_path / "other").mkdir()
    before = sorted(tmp_path.rglob("*"))
    for arguments in (
        [bad, tmp_path / "new.zarr"],
        [bad, imported, "--overwrite"],
        [tmp_path / "a.csv", imported],
        [tmp_path / "a.csv", other, "--overwrite"],
    ):
        assert in_process("import", *arguments).exit_code == 2
    assert sorted(tmp_path.rglob("*")) == before
    assert (
        in_process("import", imported, imported, "--overwrite", "--classes", "NA", "--domain", 2, 8).exit_code
        == 0
    )
    assert fd.read(imported).values.tolist() == VALUES[::3, 1:].tolist()


def test_info(tmp_path):
    (path := tmp_path / "a.csv").write_text("id;class;1;2;4\na;x;1;2;3\na;x;1;2;3\nb;y;1;;0\n")
    assert in_process("info", path).stdout.split("\n\n")[0].splitlines() == [
        "layout:     semicolon-separated text, a curve in each row, ids in 'id', labels in 'class'",
        "curves:     3 (a, a, b)",
        "grid:       3 uneven points from 1 to 4",
        "values:     from 0 to 3",
        "classes:    x (2), y (1)",
        "gaps:       1 in 1 curve(s); set `missing` to use the file",
        "duplicates: 1 repeated curve(s), 1 repeated id(s)",
    ]


@pytest.mark.slow
def test_s3(imported, tmp_path, monkeypatch):
    import fsspec
    from moto.server import ThreadedMotoServer

    (server := ThreadedMotoServer("127.0.0.1", 0, verbose=False)).start()
    try:
        endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
        for name, value in (
            ("ENDPOINT_URL", endpoint),
            ("ACCESS_KEY_ID", "a"),
            ("SECRET_ACCESS_KEY", "b"),
            ("EC2_METADATA_DISABLED", "true"),
        ):
            monkeypatch.setenv(f"AWS_{name}", value)
        monkeypatch.setitem(fsspec.config.conf, "s3", {"endpoint_url": endpoint})
        FRAME.to_parquet(tmp_path / "a.parquet")
        (bucket := fsspec.filesystem("s3")).mkdir("curves")
        for name in ("a.csv", "a.parquet", "a.zarr"):
            bucket.put(str(tmp_path / name), f"curves/{name}", recursive=True)
            assert_whole(fd.read(f"s3://curves/{name}"))
        with pytest.raises(fd.InputError, match=r"s3://curves/b\.csv: does not exist"):
            fd.read("s3://curves/b.csv")
    finally:
        server.stop()


@needs_shared_data
def test_public_files():
    phonemes, table = (
        fd.read(SHARED_DATA / "npfda-phoneme.dat"),
        np.loadtxt(SHARED_DATA / "npfda-phoneme.dat"),
    )
    assert np.array_equal(phonemes.values, table[:, :150])
    assert np.array_equal(phonemes.labels.astype(float), table[:, 150])
    growth, shipped = (
        fd.read(SHARED_DATA / "growth.rda", variable=["hgtf", "hgtm"]),
        fd.load_dataset("growth"),
    )
    for part in ("values", "grid", "ids"):
        assert np.array_equal(getattr(growth, part), getattr(shipped, part))
    nox = fd.read(SHARED_DATA / "poblenou.rda")
    assert (nox.values.shape, nox.ids[0], nox.values[0, :3].tolist(), nox.grid[-1]) == (
        (115, 24),
        "2005-02-23",
        [27, 40, 30],
        23,
    )
    meat = fd.read(SHARED_DATA / "tecator.rda")
    assert (meat.values.shape, meat.grid[[0, -1]].tolist(), meat.values[0, 0], meat.labels) == (
        (215, 100),
        [850, 1050],
        2.61776,
        None,
    )
