"""Preambles, further header rows, pairs, columns that are no curves, gaps and unequal lengths."""

import numpy as np
import pandas as pd
import pytest

import fdepth_dask as fd
from fdepth_dask.io.formats import delimited

pytestmark = pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")

VALUES = [[1.5, 0.25, 3.5], [4.5, 6.5, 0.75], [2.5, 8.5, 7.5]]
BY_ROW = "a,1.5,0.25,3.5\nb,4.5,6.5,0.75\nc,2.5,8.5,7.5\n"
BY_COLUMN = "1,1.5,4.5,2.5\n2,0.25,6.5,8.5\n4,3.5,0.75,7.5\n"
PAIRS = "1,1.5,1,4.5,4,7.5\n2,0.25,2,6.5,2,8.5\n4,3.5,4,0.75,1,2.5\n"
SETTINGS = "".join(
    f"Setting {name},{value}\n" for name in "abcdefghijklmnopqrstuvwxyz" for value in ("on", 5, "0.5", "off")
)


@pytest.fixture(params=[2**18, 0], ids=["careful", "pyarrow"])
def read(request, tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "ARROW_FROM_BYTES", request.param)

    def reading(content, **options):
        (tmp_path / "a.csv").write_text(content, encoding="utf-8")
        return fd.read(tmp_path / "a.csv", **options)

    return reading


def beside(header, rows, *cells):
    return (
        header + "\n" + "".join(f"{row},{cell}\n" for row, cell in zip(rows.splitlines(), cells, strict=True))
    )


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("Device,X 200\nGain,1,2\n\nid,1,2,4\n" + BY_ROW, {}),
        (SETTINGS + "time,a,b,c\n" + BY_COLUMN, {}),
        ("time,a,b,c\n" + BY_COLUMN + "\nOperator,Zoë\nGain,2\n", {}),
        ("sep=,\nGain,1\n\ntime,a,b,c\n,-,-,-\n" + BY_COLUMN, {}),
        ("id,1,2,4\n,mV,mV,mV\n" + BY_ROW, {}),
        ("time,a,b,c\ns,mV,mV,mV\n,Avg,Avg,Avg\n" + BY_COLUMN, {}),
        ("Hz,4,2,1\nperiod,1,2,4\n" + BY_ROW, {"header_rows": 2, "time": "period"}),
        ("Hz,4,2,1\nms,1,2,4\n" + BY_ROW, {"time": 2}),
        ("a,,b,,c,\nx,y,x,y,x,y\n" + PAIRS, {}),
        ("a,,b,,c\nnm,Abs,nm,Abs,nm,Abs\n" + PAIRS, {}),
        ("time,a,time.1,b,time.2,c\n" + PAIRS, {}),
        (beside("time,a,b,c,Total", BY_COLUMN, 8.5, 15.25, 11.75), {}),
        (beside("time,a,b,c,Temperature (°C)", BY_COLUMN, 20, 21, 20), {}),
        (
            beside(
                ",time,Temp,a,b,c", ",1,20,1.5,4.5\n,2,21,0.25,6.5\n,4,20,3.5,0.75", 2.5, 8.5, 7.5
            ).replace("\n", "\r"),
            {},
        ),
        (beside("time,a,b,c,d", BY_COLUMN, "", "", ""), {}),
        (beside("id,1,2,4,8", BY_ROW, "", "NA", "n.d."), {"gaps": "n.d."}),
        (beside("id,1,2,4,8", BY_ROW, -99, "-99.0", ""), {"gaps": -99}),
        ("id,1,2,4\n" + BY_ROW + "Mean,2.83,5.08,3.92\nSD,1.53,4.3,3.39\n", {}),
        ("Cycle Nr.,1,2,3\nTime [s],1,2,4\nTemp. [°C],37,37.1,37\n" + BY_ROW + "\nEnd Time:,12:00,,\n", {}),
        ("OD\nwell,1,2,4\n" + BY_ROW + "GFP\nwell,1,2,4\n" + BY_ROW.replace("5", "1"), {"header": True}),
        ("id,1,2,4\n" + BY_ROW + "-99.99\nSource: a survey\n", {}),
        ("depth,a,b,c\n" + BY_COLUMN, {}),
        (beside("time (s),a,b,c,time (ms)", BY_COLUMN, 1000, 2000, 4000), {}),
        (beside("time,a,b,c,mean,sd", BY_COLUMN, "2.8,1.5", "5.1,4.3", "3.9,3.4"), {}),
        ("a,,b,,c,,note\n" + beside("x,y,x,y,x,y,", PAIRS, "fine", "fine", "odd"), {}),
        (beside("id,spring,summer,autumn,Latitude", BY_ROW, 50, 51, 49), {"grid": [1, 2, 4]}),
    ],
)
def test_the_same_curves(content, options, read):
    curves = read(content, **options)
    assert (curves.values.tolist(), curves.grid.tolist(), curves.ids.tolist()) == (
        VALUES,
        [1, 2, 4],
        [*"abc"],
    )


@pytest.mark.parametrize(
    ("header", "options", "labels"),
    [
        ("id,a,b,c\nlabel,1,1,2\n", {}, "112"),
        ("kind,x,x,y\nname,a,b,c\n", {"id": "name", "label": "kind"}, "xxy"),
        ("time,a,b,c\ndose,5,5,0\n", {"header_rows": 2, "label": "dose"}, "550"),
    ],
)
def test_labels_above_curves_in_columns(header, options, labels, read):
    curves = read(header + BY_COLUMN, **options)
    assert (curves.values.tolist(), "".join(curves.ids), "".join(curves.labels)) == (VALUES, "abc", labels)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Gain,1\nMode,a\ntime,a,b,c\n0,1,2,oops\n" + BY_COLUMN, "line 4, column 4"),
        ("id,time,a,b\nx", "line 2: has 1 cells"),
        ("id,t1,t2,t3\nx,1\n" + BY_ROW, "line 2: has 2 cells"),
        ("id,t1,t2,t3\nx,1,2,oops\n" + BY_ROW, "line 2, column 4.*`gaps`"),
        ("time,a\n0,x\n1,y\n2,5\n3,6\n4,7\n5,1\n", "line 2, column 2"),
        ("id,1,2,4\n" + BY_ROW + "\nd,1.5", "line 6: has 2 cells"),
        ("time,a,b,c\ndose,5,5,0\n" + BY_COLUMN, "line 2, column 1.*`header_rows` to 2"),
    ],
)
def test_no_curve_is_taken_for_a_preamble_or_a_remark(content, message, read):
    with pytest.raises(fd.InputError, match=message):
        read(content)


def test_what_stays_a_curve_or_a_point(read):
    assert len(read(beside("time,a,b,c,Total", BY_COLUMN, 1, 2, 3), ignore="none")) == 4
    assert len(read("time,Aby,Bex,Long Beach\n" + BY_COLUMN)) == 3
    assert read("time,0-4,5-9,10+\n" + BY_COLUMN).values.tolist() == VALUES
    visits = "id,age,V1,V2\n" + "".join(f"a,{age},1.5,2.5\n" for age in range(5))
    assert read(visits).shape == (5, 2)
    german = "id,Jan,Feb,Mär,Apr,Mai,Jun,Jul,Aug,Sep,Okt,Nov,Dez\na" + ",1.5" * 12 + "\n"
    assert read(german).grid.tolist() == list(range(12))
    with pytest.warns(fd.DepthWarning, match="line 2: .* second grid, set `header_rows`"):
        assert len(read("id,1,2,3,4\nx,9,7,6,5\na,1,3,2,1\nb,2,1,2,1\n")) == 3


def test_channels_side_by_side(read):
    cube = np.arange(12.0).reshape(2, 3, 2) ** 2 / 4
    frame = pd.concat(
        {name: pd.DataFrame(cube[..., at], ["a", "b"], [1, 2, 4]) for at, name in enumerate("uv")}, axis=1
    )
    flat = frame.set_axis([f"{name}_{point}" for name, point in frame], axis=1)
    for curves in (read(frame.to_csv()), read(flat.to_csv(), channels=["u_*", "v_*"])):
        assert (curves.values.tolist(), curves.grid.tolist(), curves.channels) == (
            cube.tolist(),
            [1, 2, 4],
            ("u", "v"),
        )


def test_padded_curves(read):
    padded = "id,0,1,2,3,4\na,0,1,2,3,4\nb,0,2,4,,\nc,,1,,5,\n"
    with pytest.raises(fd.InputError, match=r"`missing` to reconstruct.*`domain` to 1 to 2"):
        read(padded)
    stretched = read(padded, align="stretch", missing="interpolate")
    assert stretched.grid.tolist() == [0, 0.25, 0.5, 0.75, 1]
    assert stretched.values.tolist() == [[0, 1, 2, 3, 4], [0, 1, 2, 3, 4], [1, 2, 3, 4, 5]]
    with pytest.warns(fd.DepthWarning, match="from 0 to 4, and were cut to 0 to 2"):
        started = read(padded, align="start", missing="interpolate", resample={"points": 3})
    assert started.values.tolist() == [[0, 1, 2], [0, 2, 4], [1, 3, 5]]


def test_a_curve_called_mean_stays_unless_it_is_the_mean(read):
    assert read("id,1,2,4\n" + BY_ROW + "Mean,9.5,9.5,9.5\n").ids.tolist() == ["a", "b", "c", "Mean"]
    assert len(read("id,1,2,4\n" + BY_ROW + "Total,8.5,15.25,11.75\n", ignore="none")) == 4


def test_a_grid_may_group_its_thousands(read):
    assert read('id,600,"1,200","1,800"\n' + BY_ROW).grid.tolist() == [600, 1200, 1800]
    with pytest.warns(fd.DepthWarning, match="'1,200' was read as 1.2"):
        read('id,"1,200","1,800","2,400"\n' + BY_ROW)
    assert read('id,"1,200","1,800","2,400"\n' + BY_ROW, decimal=".").grid.tolist() == [1200, 1800, 2400]


def test_a_point_without_a_grid_value_is_not_taken_for_ids(read):
    with pytest.raises(fd.InputError, match="column 2: this column of numbers has no grid value"):
        read("Time [s],,2,4\n" + BY_ROW)


def test_meters_that_are_mostly_zero_are_no_long_table(read):
    rows = "".join(f"{hour},{int(hour == 3)},{2 * (hour == 5)}\n" for hour in range(8))
    assert read("time,north,south\n" + rows).values.argmax(axis=1).tolist() == [3, 5]


def test_classes_that_look_alike_get_a_note(read):
    with pytest.warns(fd.DepthWarning, match="'Girl' and 'girl' are two classes"):
        read(beside("id,1,2,4,label", BY_ROW, "girl", "boy", "Girl"))
