"""Covariates, targets and the mask of what was observed: from files, through streams, into stores."""

import json
import shutil
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import REPOSITORY, in_process

import fdepth_dask as fd
from fdepth_dask.cli.files import info
from fdepth_dask.curves import store
from fdepth_dask.curves.collection import CurveStream
from fdepth_dask.curves.inventory import take_inventory
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.jobs.data import DataSettings
from fdepth_dask.jobs.second_files import for_new_curves

pytestmark = pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")

FILES = {
    "rows": "id,site,heat,1,2,3,fat\na,north,10.5,1,2,4,0.5\nb,south,,2,3,5,1.5\n",
    "columns": "time,a,b\nsite,north,south\nheat,10.5,\nfat,0.5,1.5\n1,1,2\n2,2,3\n3,4,5\n",
    "long": "id,time,value,site,heat,fat\n"
    "a,1,1,north,10,0.5\nb,1,2,south,,1.5\na,2,2,north,11,0.5\na,3,4,,,\nb,2,3,south,,1.5\nb,3,5,south,,1.5\n",
}
WANTED = {"covariates": ["site", "heat"], "target": "fat"}


def written(tmp_path, text, name="curves.csv"):
    (tmp_path / name).write_text(text)
    return tmp_path / name


def check_columns(curves):
    assert (curves.ids.tolist(), curves.labels, curves.target.tolist()) == (["a", "b"], None, [0.5, 1.5])
    assert list(curves.covariates) == ["site", "heat"]
    assert curves.covariates["site"].tolist() == ["north", "south"]
    np.testing.assert_array_equal(curves.covariates["heat"], [10.5, np.nan])


@pytest.mark.parametrize("layout", FILES)
def test_every_layout_gives_its_columns(layout, tmp_path):
    curves = fd.read(written(tmp_path, FILES[layout]), **WANTED)
    assert curves.values.tolist() == [[1, 2, 4], [2, 3, 5]]
    check_columns(curves)


def test_a_second_file_gives_them_by_id_or_by_position(tmp_path):
    path = written(tmp_path, "id,site,1,2,3\na,north,1,2,4\nb,south,2,3,5\n")
    for text in ("id,heat,fat\nb,,1.5\na,10.5,0.5\n", "heat,fat\n10.5,0.5\nNA,1.5\n"):
        check_columns(fd.read(path, labels=written(tmp_path, text, "facts.csv"), **WANTED))


def test_a_target_of_words_is_refused_at_its_place(tmp_path):
    with pytest.raises(fd.InputError, match="line 2, column 2: 'north' is not a finite number"):
        fd.read(written(tmp_path, FILES["rows"]), target="site")


def test_tecator_and_ts_files_have_targets():
    meat = fd.load_dataset("tecator", target="water", covariates=["protein"])
    assert (meat.shape, meat.labels) == ((215, 100), None)
    assert (meat.target[0], meat.covariates["protein"][0]) == (60.5, 16.7)
    series = fd.read(REPOSITORY / "tests" / "inputs" / "regression.ts", target="label")
    assert series.target.tolist() == series.labels.astype(float).tolist()


def test_new_curves_may_lack_the_target(tmp_path):
    block = {"path": str(written(tmp_path, "id,1,2\na,1,2\nb,2,4\n"))}
    assert for_new_curves(block | {"target": "fat"}) == block


def test_curves_take_a_frame_and_select_its_rows():
    frame = pd.DataFrame({"site": ["n", None, "s"], "age": pd.array([1, None, 3], "Int64")})
    curves = fd.Curves(np.eye(3), covariates=frame, target=[4, 5, 6], observed=np.tri(3))
    some = curves[[1, 2]]
    assert (some.covariates["site"].tolist(), some.target.tolist()) == (["", "s"], [5, 6])
    np.testing.assert_array_equal(some.covariates["age"], [np.nan, 3])
    assert (some.observed[0].tolist(), curves[2].observed) == ([True, True, False], None)


def with_late_gaps(channels):
    random = np.random.default_rng(0)
    values = random.normal(size=(23, 4, *channels))
    observed = np.ones(values.shape, dtype=bool)
    observed[[12, 14], 1] = False
    covariates = {"a/b": random.normal(size=23), "site": list("xy" * 12)[:23]}
    return fd.Curves(values, covariates=covariates, target=np.arange(23), observed=observed)


def in_batches(curves, size):
    def batches():
        return (curves[start : start + size] for start in range(0, len(curves), size))

    return CurveStream("curves", curves.grid, False, batches, channels=curves.channels)


@pytest.mark.parametrize("channels", [(), (2,)])
def test_a_store_keeps_a_mask_that_starts_late(channels, tmp_path, monkeypatch):
    monkeypatch.setattr(store, "CHUNK_BYTES", 320)
    curves = with_late_gaps(channels)
    store.write_store(in_batches(curves, 3), tmp_path / "curves.zarr")
    again = fd.read(tmp_path / "curves.zarr")
    for name in ("values", "target", "observed", "covariates"):
        np.testing.assert_equal(getattr(again, name), getattr(curves, name))
    assert xr.open_zarr(tmp_path / "curves.zarr")["observed"].values.tolist() == curves.observed.tolist()
    assert (
        fd.read(tmp_path / "curves.zarr", domain=[1, 2]).observed.tolist() == curves.observed[:, 1:3].tolist()
    )


@pytest.mark.parametrize(("options", "version"), [([], 1), (["--target", "fat"], 3)])
def test_a_store_has_the_lowest_format_that_holds_it(options, version, tmp_path):
    assert (
        in_process("import", written(tmp_path, FILES["rows"]), tmp_path / "s.zarr", *options).exit_code == 0
    )
    assert (
        json.loads((tmp_path / "s.zarr" / "zarr.json").read_text())["attributes"][store.FORMAT_KEY] == version
    )


def test_the_stored_sample_of_format_3_opens(tmp_path):
    shutil.unpack_archive(REPOSITORY / "tests" / "stored" / "format-3.tar.gz", tmp_path, filter="data")
    curves = fd.read(tmp_path / "columns.zarr")
    check_columns(curves)
    assert curves.values.tolist() == [[1, 2, 4], [2, 3, 5]]
    assert curves.observed.tolist() == [[True, False, True], [True, True, True]]
    assert fd.read(tmp_path / "columns.zarr", target="heat").target[0] == 10.5


def test_fingerprints_follow_the_columns_and_not_the_batches():
    curves = with_late_gaps(())
    found = take_inventory(in_batches(curves, 5))
    assert found.fingerprint == take_inventory(in_batches(curves, 23)).fingerprint
    assert (found.observed[11:13].tolist(), found.target[-1], found.covariates["site"][1]) == (
        [1, 0.75],
        22,
        "y",
    )
    parts = [{}, {"target": curves.target}, {"covariates": curves.covariates}, {"observed": curves.observed}]
    streams = [in_batches(fd.Curves(curves.values, **part), 23) for part in parts]
    assert len({take_inventory(stream).fingerprint for stream in streams}) == 4


def test_each_reading_option_is_a_key_and_a_flag():
    names = {option.name for option in fields(ReadOptions)} - {"unfinished", "settled", "part", "ideas"}
    assert names <= set(DataSettings.model_fields)
    assert names <= {parameter.name for parameter in info.params}


def test_an_unknown_time_zone_is_refused(tmp_path):
    with pytest.raises(fd.InputError, match="Europe/Paris"):
        fd.read(written(tmp_path, FILES["rows"]), time_zone="europe/pari")
