"""Groups, classes cut from numbers, and the spellings of a numeric label."""

import jsonschema
import numpy as np
import pytest
import zarr
from helpers import SHARED_DATA, in_process, needs_shared_data

import fdepth_dask as fd
from fdepth_dask.cli.files import data_block
from fdepth_dask.jobs.data import DataSettings
from fdepth_dask.jobs.sources import Source

pytestmark = pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")


@pytest.fixture
def table(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "id,who,fat,1,2\na,ann,10,1,2\na,bob,20,3,4\nb,ann,20.5,5,6\nc,cy,NA,7,8\n"
    )
    return path


def test_groups_survive_a_selection_and_an_import(table, tmp_path):
    assert fd.read(table).groups is None
    assert fd.read(table, group="id").groups.tolist() == ["a", "a", "b", "c"]
    assert fd.read(table, group="who", label="fat", classes=[20, 20.5]).groups.tolist() == ["bob", "ann"]
    in_process("import", table, store := tmp_path / "a.zarr", "--group", "who")
    assert fd.read(store).groups.tolist() == ["ann", "bob", "ann", "cy"]
    assert (zarr.open(store).attrs["fdepth_dask_format"], fd.read(store, group="none").groups) == (1, None)
    assert "groups:     3 (ann, bob, cy)" in in_process("info", store).stdout


def test_groups_of_a_long_table_and_of_a_second_file(tmp_path):
    (long := tmp_path / "long.csv").write_text("id,who,time,value\na,p,1,5\nb,q,1,6\na,p,2,7\nb,q,2,8\n")
    assert fd.read(long, group="who").groups.tolist() == ["p", "q"]
    (labels := tmp_path / "labels.csv").write_text("id,home,label\nb,x,1\na,y,2\n")
    assert fd.read(long, labels=labels, group="home").groups.tolist() == ["y", "x"]
    long.write_text(long.read_text().replace("b,q,2", "b,r,2"))
    with pytest.raises(fd.InputError, match="line 5, column 2: curve 'b' has two groups"):
        fd.read(long, group="who")


def test_a_column_of_labels_is_joined_by_position(table, tmp_path):
    (labels := tmp_path / "labels.csv").write_text("colour\nred\nred\nblue\nred\n")
    assert fd.read(table, labels=labels, label="colour").labels.tolist() == ["red", "red", "blue", "red"]
    with pytest.raises(fd.InputError, match=r"5 labels for 4 curves.*`label`"):
        fd.read(table, labels=labels)


def test_cut(table):
    names = ["at most 10", "between 10 and 20", "over 20", ""]
    assert fd.read(table, label="fat", cut=[10, 20]).labels.tolist() == names
    assert fd.read(table, label="fat", cut=20, classes="over 20").ids.tolist() == ["b"]
    for options, message in (({"label": "id", "cut": 1}, "is no number"), ({"cut": [2, 1]}, "must increase")):
        with pytest.raises(fd.InputError, match=message):
            fd.read(table, **options)


def test_one_number_is_one_class_and_codes_stay_as_typed(tmp_path):
    (path := tmp_path / "a.csv").write_text("label,1,2\n-1.0000000e+00,1,2\n007,3,4\n2.0,5,6\n2E5,7,8\n")
    assert fd.read(path).labels.tolist() == ["-1", "007", "2.0", "2E5"]
    assert fd.read(path, classes=["-1.0000000e+00", 2]).labels.tolist() == ["-1.0000000e+00", "2"]
    twin = Source(DataSettings(path=str(path)), other_classes=("2", "7", "200000")).open().load()
    assert twin.labels.tolist() == ["-1", "007", "2", "2E5"]


@pytest.mark.parametrize("label", [{}, {"label": "Fat"}])
def test_tecator(label):
    meat = Source(DataSettings(dataset="tecator", cut=[20], **label)).open().load()
    assert (meat.values[0, 0], meat.grid[[0, -1]].tolist(), meat.axes.grid) == (
        2.61776,
        [850, 1050],
        "Wavelength (nm)",
    )
    assert [np.sum(meat.labels == name) for name in ("at most 20", "over 20")] == [138, 77]


@needs_shared_data
def test_tecator_is_that_of_r():
    bundled, of_r = (
        fd.load_dataset("tecator", label="Water"),
        fd.read(SHARED_DATA / "tecator.rda", label="Water"),
    )
    np.testing.assert_allclose(bundled.values, of_r.values)
    np.testing.assert_allclose(bundled.grid, of_r.grid)
    assert bundled.labels.astype(float).tolist() == of_r.labels.astype(float).tolist()


def test_a_data_block_from_a_path_or_from_options():
    assert DataSettings.model_validate("a.csv") == DataSettings(path="a.csv")
    schema = DataSettings.model_json_schema()
    assert [jsonschema.Draft202012Validator(schema).is_valid(block) for block in ("a.csv", 3)] == [
        True,
        False,
    ]
    assert all(key["description"] for key in schema["properties"].values())
    assert "file" in schema["properties"]["path"]["description"]
    block = data_block(
        "a.csv", seed=3, value=("use",), ignore=(), header=False, resample=5, resample_method=None
    )
    assert block == {
        "path": "a.csv",
        "value": ["use"],
        "header": False,
        "resample": {"points": 5, "method": "linear"},
    }
    assert DataSettings(**block).model_dump()["value"] == "use"
