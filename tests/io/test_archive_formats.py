"""ARFF, .ts, .tsf and JCAMP-DX as they come, legacy encodings, and which axis of a matrix is the grid."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import rdata
from helpers import REPOSITORY
from scipy.io import savemat

import fdepth_dask as fd

pytestmark = pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")

INPUTS = REPOSITORY / "tests" / "inputs"


@pytest.fixture
def read(tmp_path):
    def reading(content, **options):
        (tmp_path / "a.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
        return fd.read(tmp_path / "a.txt", **options)

    return reading


ARFF = """@RELATION r
@attribute name string
@attribute 't 1' numeric
@attribute "t 2" REAL
@attribute class {a,'b c', "d,e",'it\\'s'}
@data
'Ann, 1',1,2,a
bob, 3.5, ?, 'b c'
% a remark
cy\t5\t6\t"d,e"
di,7,8e-1,'it\\'s'
"""


def test_arff_with_quotes_of_every_kind(read):
    curves = read(ARFF.replace("?", "4"))
    assert curves.labels.tolist() == ["a", "b c", "d,e", "it's"]
    assert (curves.ids[0], curves.values.tolist()) == ("Ann, 1", [[1, 2], [3.5, 4], [5, 6], [7, 0.8]])
    assert read(ARFF, missing="drop").ids.tolist() == ["Ann, 1", "cy", "di"]
    with pytest.raises(fd.InputError, match="line 7: 'z' is no value of 'class'"):
        read(ARFF.replace("2,a", "2,z"))


def test_arff_dates_in_a_format_of_their_own(read):
    header = "@relation r\n@attribute time date \"dd/MM/yyyy'T'HH\"\n@attribute use real\n@data\n"
    days = read(header + "01/02/2021T00,1\n01/02/2021T12,2\n", period="day")
    assert (days.ids.tolist(), days.values.tolist()) == (["2021-02-01"], [[1, 2]])


def test_ts_lines_count_more_than_the_headers_length(read):
    content = (
        "@problemName x\n@equalLength true\n@seriesLength 4\n@classLabel true a\n@data\n1,2,3:a\n4,5,7:a\n"
    )
    with pytest.warns(fd.DepthWarning, match="line 6: has 3 values where the header says 4"):
        assert read(content).values.tolist() == [[1, 2, 3], [4, 5, 7]]
    with pytest.raises(fd.InputError, match="`align`"):
        read(content.replace("5,7", "5,6,7,8"))


def test_each_channel_of_a_ts_is_stretched_whole():
    curves = fd.read(INPUTS / "channel_lengths.ts", align="stretch")
    np.testing.assert_allclose(curves.values[0].T, [[1, 2, 3, 4], [4, 13 / 3, 14 / 3, 5]])
    assert curves.shape == (2, 4, 2)


def test_tsf(read):
    curves = fd.read(INPUTS / "series.tsf")
    assert (curves.ids.tolist(), curves.values.tolist()) == (["T1", "T2"], [[1, 2, 3, 4], [2, 3, 5, 4]])
    assert curves.axes.text(curves.grid[-1]) == "2003-01-01"
    content = (
        "# about\n@relation r\n@attribute series_name string\n@attribute state string\n"
        "@attribute size numeric\n@attribute start_timestamp date\n@frequency monthly\n@data\n"
        "T1:NSW:5:2000-01-31 00-00-00:1,2,3\nT2:QLD:7:2000-03-31 00-00-00:4,5,7\n"
    )
    aligned = read(content, align="start", label="state", target="size")
    assert (aligned.values.tolist(), aligned.grid.tolist()) == ([[1, 2, 3], [4, 5, 7]], [0, 1, 2])
    assert (aligned.labels.tolist(), aligned.target.tolist()) == (["NSW", "QLD"], [5, 7])
    months = read(content.replace("03-31", "01-31"))
    assert [months.axes.text(point) for point in months.grid] == ["2000-01-31", "2000-02-29", "2000-03-31"]
    days = read(content.replace("monthly", "daily"), period=3, id="state")
    assert days.ids.tolist() == ["NSW 2000-01-31", "QLD 2000-03-31"]
    with pytest.raises(fd.InputError, match="line 10: has 3 of 4 attributes"):
        read(content.replace("QLD:", ""))


def test_a_repeated_x_of_a_spectrum_is_averaged():
    with pytest.warns(fd.DepthWarning, match="1 x value.s. repeat"):
        curves = fd.read(INPUTS / "repeat_x.jdx")
    assert (curves.grid.tolist(), curves.values.tolist()) == ([200, 201, 202, 203], [[1, 1.25, 1.1, 0.9]])


@pytest.mark.parametrize(
    ("encoding", "labels"),
    [
        ("cp1251", ["Себа Витибе", "dry"]),
        ("cp1251", ["рожь", "Овёс"]),
        ("koi8_r", ["весна", "осень"]),
        ("cp866", ["город", "деревня"]),
        ("gbk", ["甲组", "乙组"]),
        ("gbk", ["苹果", "香蕉"]),
        ("big5", ["蘋果", "香蕉"]),
        ("cp932", ["晴れ", "くもり"]),
        ("cp949", ["사과", "포도"]),
        ("cp1253", ["μήλο", "σταφύλι"]),
        ("cp1252", ["määrää", "[µm²]"]),
    ],
)
def test_labels_in_legacy_encodings(encoding, labels, read):
    content = f"id,label,1,2\na,{labels[0]},1.5,2\nb,{labels[1]},3,4.5\n"
    assert read(content.encode(encoding)).labels.tolist() == labels


def test_the_file_with_a_cyrillic_label():
    assert fd.read(INPUTS / "cp1251_labels.csv").labels.tolist() == ["Себа Витибе", "dry"] * 2


CURVES, GRID = np.random.default_rng(0).normal(size=(4, 12)), np.arange(0.5, 12)


@pytest.mark.parametrize("name", ["daytime", "pinchtime", "TimeVec", "wavelen"])
@pytest.mark.parametrize("turned", [False, True])
def test_a_vector_of_times_is_the_grid_of_the_axis_that_it_fits(name, turned, tmp_path):
    objects = {"force": CURVES.T if turned else CURVES, name: GRID}
    savemat(tmp_path / "a.mat", objects)
    rdata.write_rda(tmp_path / "a.rda", objects)
    np.savez(tmp_path / "a.npz", **objects)
    for path in tmp_path.iterdir():
        curves = fd.read(path)
        assert (curves.values.tolist(), curves.grid.tolist()) == (CURVES.tolist(), GRID.tolist())


def test_other_vectors_tell_the_axis_only_if_they_look_like_a_grid(tmp_path):
    savemat(tmp_path / "a.mat", {"force": CURVES.T, "s": GRID})
    with pytest.warns(fd.DepthWarning, match="s went unused"):
        assert fd.read(tmp_path / "a.mat").values.tolist() == CURVES.tolist()
    for name, vector in (("dose", [0.5, 1, 1.5, 2]), ("survivaltime", [3, 9, 1, 4])):
        savemat(tmp_path / "a.mat", {"force": CURVES, name: vector})
        assert fd.read(tmp_path / "a.mat").values.tolist() == CURVES.tolist()


def test_public_shapes_of_arrays():
    days = fd.read(INPUTS / "points_by_curves.mat")
    assert (days.shape, days.grid[[0, -1]].tolist()) == ((4, 30), [0.5, 29.5])
    profiles = fd.read(INPUTS / "zyx_profiles.nc", missing="drop")
    assert (profiles.shape, profiles.grid.tolist()) == ((11, 5), [0, 10, 20, 50, 100])


def test_a_lazy_frame_of_polars():
    frame = pd.DataFrame(CURVES, columns=GRID.astype(str))
    np.testing.assert_array_equal(fd.depth(pl.from_pandas(frame).lazy(), "mbd"), fd.depth(frame, "mbd"))
