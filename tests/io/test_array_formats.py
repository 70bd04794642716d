"""MATLAB, NetCDF, HDF5, ARFF, JCAMP-DX, folders, lists of arrays, and zarr from other tools."""

import bz2
import shutil
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import h5py
import numpy as np
import pandas as pd
import pytest
import rdata
import xarray as xr
import zarr
from helpers import REPOSITORY, in_process
from scipy.io import savemat

import fdepth_dask as fd
from fdepth_dask.io import options as read_options
from fdepth_dask.jobs.data import DataSettings
from fdepth_dask.jobs.sources import Source

pytestmark = pytest.mark.filterwarnings(
    "ignore::fdepth_dask.DepthWarning", "ignore:Consolidated", "ignore:The data type"
)

INPUTS = REPOSITORY / "tests" / "inputs"
# Square, so that only names can tell the curves from the points.
VALUES, GRID, IDS = (
    np.array([[1.5, 0.25, 3.5], [4.5, 6.5, 0.75], [2.5, 8.5, 7.5]]),
    [1, 2, 4],
    ["a", "b", "c"],
)
STATIONS = xr.Dataset(
    {
        "level": (("time", "station"), VALUES.T, {"units": "m"}),
        "time_bounds": (("time", "end"), np.zeros((3, 2))),
    },
    {"time": ("time", GRID, {"bounds": "time_bounds"}), "station": IDS},
)
PACKED = {"level": {"dtype": "int16", "scale_factor": 0.25, "_FillValue": -9999}}


def write_hdf5(path):
    with h5py.File(path, "w") as file:
        file["run/curves"], file["run/time"], file["run/id"], file["other/time"] = (
            VALUES,
            GRID,
            IDS,
            [7, 8, 9],
        )


def write_matlab_7_3(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["Y"], file["t"] = VALUES.T, np.array([GRID], float).T
        for name in IDS:
            file[f"#refs#/{name}"] = np.array([[ord(name)]], "u2")
            file[f"#refs#/{name}"].attrs["MATLAB_class"] = np.bytes_("char")
        file["ids"] = np.array([[file[f"#refs#/{name}"].ref for name in IDS]], h5py.ref_dtype)
    path.write_bytes(b"MATLAB 7.3 MAT-file" + path.read_bytes()[19:])


def write_folder(path):
    path.mkdir()
    (path / "README.md").write_text("About")
    for name, curve in zip(IDS, VALUES, strict=True):
        (path / f"{name}.txt").write_text("Gain,2\nMode,fast\n" + "".join(map("{},{}\n".format, GRID, curve)))


def write_jcamp(path):
    blocks = (
        f"##TITLE={name}\n##YFACTOR=0.25\n##NPOINTS=3\n##XYPOINTS=(XY..XY)\n"
        + "; ".join(map("{}, {}".format, GRID, 4 * curve))
        + " $$ remark\n##END=\n"
        for name, curve in zip(IDS, VALUES, strict=True)
    )
    path.write_text("##TITLE=all\n##DATA TYPE=LINK\n" + "".join(blocks) + "##END=\n")


def write_arff(path):
    rows = "".join(
        f"{name},{','.join(map(str, curve))},'Zoë'\n" for name, curve in zip(IDS, VALUES, strict=True)
    )
    points = "".join(f"@attribute t{point} real\n" for point in GRID)
    path.write_text(
        f"% About\n@relation r\n@attribute id {{a,b,c}}\n{points}@attribute who {{'Zoë'}}\n@data\n{rows}",
        "utf-8",
    )


def write_structs(path):
    savemat(
        path,
        {
            "trial": np.array(
                [(name, GRID, curve) for name, curve in zip(IDS, VALUES, strict=True)],
                [("id", "O"), ("time", "O"), ("force", "O")],
            )
        },
    )


WRITERS = {
    "classic.nc": lambda path: STATIONS.to_netcdf(path, engine="scipy", encoding=PACKED),
    "modern.nc": lambda path: STATIONS.to_netcdf(path, engine="h5netcdf", encoding=PACKED),
    "a.h5": write_hdf5,
    "a.mat": lambda path: savemat(path, {"run": {"Y": VALUES, "t": GRID, "ids": np.array(IDS, object)}}),
    "structs.mat": write_structs,
    "7.3.mat": write_matlab_7_3,
    "a.jdx": write_jcamp,
    "a.arff": write_arff,
    "v2.zarr": lambda path: STATIONS.to_zarr(path, zarr_format=2, encoding=PACKED),
    "nested.zarr": lambda path: STATIONS.to_zarr(path, group="river/upper"),
    "folder": write_folder,
}
FILES = [name for name in WRITERS if not name.endswith(("zarr", "folder"))]


@pytest.mark.parametrize("name", WRITERS)
def test_formats_are_known_by_their_content(name, tmp_path, monkeypatch):
    WRITERS[name](tmp_path / name)
    curves = fd.read((tmp_path / name).rename(tmp_path / "misleading.csv"))
    assert (curves.values.tolist(), curves.grid.tolist(), curves.ids.tolist()) == (VALUES.tolist(), GRID, IDS)
    monkeypatch.setattr(read_options, "MAX_POINTS", 2)
    with pytest.raises(fd.InputError, match="the limit is 2"):
        fd.read(tmp_path / "misleading.csv")


@pytest.mark.parametrize("name", [*FILES, "small.xls"])
@pytest.mark.parametrize("share", [0.3, 0.93])
def test_truncated_files(name, share, tmp_path):
    WRITERS.get(name, lambda to: shutil.copy(INPUTS / name, to))(path := tmp_path / name)
    content = path.read_bytes().rstrip(b"\0\xff") if name == "small.xls" else path.read_bytes()
    path.write_bytes(content[: int(len(content) * share)])
    result = in_process("info", path)
    assert (result.exit_code, name in result.stderr) == (2, True)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", b'{"a": ' * 30 + b"1" + b"}" * 30, "JSON is read to a depth of 20"),
        ("a.hdr", b"ENVI\nbands = 5\n", "an ENVI image"),
        ("a.xls", b"<html><table>", "is XML or a web page"),
        ("a.dat", b"SQLite format 3\0", "is an SQLite database"),
        (
            "a.arff",
            b"@relation r\n@attribute a real\n@attribute b real\n@data\n1,2,3\n",
            "line 5: has 3 values",
        ),
    ],
)
def test_what_is_not_read_is_named(name, content, message, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(fd.InputError, match=message):
        fd.read(tmp_path / name)


def test_compressed_text_under_the_ending_of_a_workbook(tmp_path):
    (tmp_path / "a.xls").write_bytes(bz2.compress(b"id\t1\t2\na\t3.5\t4.5\n"))
    assert fd.read(tmp_path / "a.xls").values.tolist() == [[3.5, 4.5]]


@pytest.mark.parametrize(
    "lines",
    [
        "1 10 22 25 25 20\n6 15 10 -3",
        "1+10+22+25+25\n5+20+15+10-3",
        "1A0J2B5TnT\n6A5nj3\n8c",
        "1 1E+01 B2B5T\n5B0nT\n7A0c",
    ],
)
def test_jcamp_compressions(lines, tmp_path):
    header = "##TITLE=a\n##FIRSTX=1\n##LASTX=8\n##NPOINTS=8\n##XYDATA=(X++(Y..Y))\n"
    (path := tmp_path / "a.jdx").write_text(f"{header}{lines}\n##END=\n")
    assert fd.read(path).values.tolist() == [[10, 22, 25, 25, 20, 15, 10, -3]]


def test_arff_channels(tmp_path):
    (path := tmp_path / "a.arff").write_text(
        "@relation r\n@attribute x relational\n@attribute a numeric\n@attribute b numeric\n@attribute c "
        "numeric\n"
        "@end x\n@attribute kind {u,v}\n@data\n'1,2,3\\n4,5,6',u\n'7,8,9\\n0,1,2',v\n"
    )
    path.write_text(path.read_text().strip())
    with pytest.warns(fd.DepthWarning, match="no final line end"):
        curves = fd.read(path)
    assert (curves.values[1].tolist(), curves.labels.tolist()) == ([[7, 0], [8, 1], [9, 2]], ["u", "v"])


def test_a_store_on_a_web_server_that_lists_nothing(tmp_path):
    class Handler(SimpleHTTPRequestHandler):
        def list_directory(self, path):
            self.send_error(403)

    STATIONS.to_zarr(tmp_path / "a.zarr")
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path)) as server:
        Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            assert fd.read(f"http://127.0.0.1:{server.server_port}/a.zarr").values.tolist() == VALUES.tolist()
        finally:
            server.shutdown()


def test_lists_of_unequal_arrays(tmp_path):
    curves, times = [np.array([0.0, 4]), np.array([0.0, 1, 8])], [np.array([0.0, 2]), np.array([0.0, 0.5, 4])]
    np.savez(tmp_path / "a.npz", *curves)
    savemat(tmp_path / "a.mat", {"cells": np.array(curves, object)})
    pd.DataFrame({"id": ["a", "b"], "force": curves}).to_parquet(tmp_path / "a.parquet")
    (tmp_path / "a.csv").write_text("0,4\n0,1,8\n")
    in_memory = Source(DataSettings(path="x", align="stretch"), arrays=curves).open().load()
    for read in (in_memory, *(fd.read(path, align="stretch", header=False) for path in tmp_path.iterdir())):
        assert read.values.tolist() == [[0, 2, 4], [0, 1, 8]]
    rdata.write_rds(tmp_path / "a.rds", {"Ly": curves, "Lt": times})
    assert fd.read(tmp_path / "a.rds", resample={"points": 3}).values.tolist() == [[0, 2, 4], [0, 2, 4]]


def test_folders_of_classes_channels_and_meters(tmp_path):
    for folder, name, use in (("x", "m2", 1), ("x", "m10", 2), ("y", "m1", 3)):
        (tmp_path / folder).mkdir(exist_ok=True)
        (tmp_path / folder / f"{name}.csv").write_text(
            f"time,use,sun\n2021-01-01 00:00,{use},5\n2021-01-01 12:00,7,8\n"
        )
    curves = fd.read(tmp_path)
    assert (curves.ids.tolist(), "".join(curves.labels), curves.channels) == (
        ["m2", "m10", "m1"],
        "xxy",
        ("use", "sun"),
    )
    days = fd.read(tmp_path / "x" / "*.csv", period="day", value="use")
    assert (days.ids.tolist(), days.values.tolist()) == (
        ["m2 2021-01-01", "m10 2021-01-01"],
        [[1, 7], [2, 7]],
    )


def test_neighbours_tell_where_a_matrix_has_its_curves(tmp_path):
    rdata.write_rda(tmp_path / "a.rda", {"data": {"temp": VALUES[:2], "region": np.array(["n", "n", "s"])}})
    assert fd.read(tmp_path / "a.rda").values.tolist() == VALUES[:2].T.tolist()


@pytest.mark.parametrize("name", ["v2.zarr", "classic.nc", "modern.nc"])
def test_a_code_for_gaps_is_no_value(name, tmp_path):
    gapped, encoding = (
        STATIONS.assign(level=STATIONS.level.where(STATIONS.level != 6.5)),
        {"level": {"_FillValue": -9999.0}},
    )
    if name == "v2.zarr":
        gapped.to_zarr(tmp_path / name, zarr_format=2, encoding=encoding)
    else:
        gapped.to_netcdf(
            tmp_path / name, engine="scipy" if name == "classic.nc" else "h5netcdf", encoding=encoding
        )
    curves = fd.read(tmp_path / name, missing="drop")
    assert (curves.ids.tolist(), curves.axes.values) == (["a", "c"], "level (m)")


def test_what_was_never_written_is_no_zero(tmp_path):
    zarr.create_array(tmp_path / "a.zarr", shape=(3, 3), chunks=(2, 3), shards=(6, 3), dtype="f8")[:2] = (
        VALUES[:2]
    )
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("x", (3, 3), "f8", chunks=(2, 3))[:2] = VALUES[:2]
    for name, message in (("a.zarr", "rows 3 to 3. is missing"), ("a.h5", "never written")):
        with pytest.raises(fd.InputError, match=message):
            fd.read(tmp_path / name)
    zarr.open(tmp_path / "a.zarr")[2] = VALUES[2]
    assert fd.read(tmp_path / "a.zarr").values.tolist() == VALUES.tolist()


def test_a_missing_chunk_of_labels_invents_no_class(tmp_path):
    group = zarr.open_group(tmp_path / "a.zarr")
    group.create_array("x", data=np.ones((4, 3)))
    labels = group.create_array("label", data=np.array([0, 0, 0, 1]), chunks=(2,))
    with pytest.warns(fd.DepthWarning, match="2 entries are in no chunk"):
        assert fd.read(tmp_path / "a.zarr").labels.tolist() == ["0", "0", "0", "1"]
    labels[2] = 2
    with pytest.raises(fd.InputError, match=r"label: chunk c/0 .* is missing"):
        fd.read(tmp_path / "a.zarr")


@pytest.mark.parametrize("version", [2, 3])
def test_appended_rows_show_through_stale_metadata(version, tmp_path):
    group = zarr.open_group(tmp_path / "a.zarr", zarr_format=version)
    array = group.create_group("inner").create_array("x", data=VALUES[:2])
    zarr.consolidate_metadata(tmp_path / "a.zarr")
    array.append(VALUES[2:])
    assert fd.read(tmp_path / "a.zarr").values.tolist() == VALUES.tolist()
