"""Delimited text in every layout and dialect."""

import csv
import gzip
import io
import warnings

import numpy as np
import pytest
from helpers import in_process
from hypothesis import given, settings
from hypothesis import strategies as st

import fdepth_dask as fd
from fdepth_dask.io.conventions.numbers import NumberStyle
from fdepth_dask.io.formats import delimited, text

pytestmark = pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")

VALUES = [[1.5, -2.25, 3.125], [4.75, 0.5, 6.5], [0.25, 8.5, 7.75]]
ROWS = "id,label,1,2,4\n007,NA,1.5,-2.25,3.125\n2005-03-18,-1,4.75,0.5,6.5\nZoë,1,0.25,8.5,7.75\n"
COLUMNS = "time,007,2005-03-18,Zoë\n1,1.5,4.75,0.25\n2,-2.25,0.5,8.5\n4,3.125,6.5,7.75\n"
IDS, LABELS = ["007", "2005-03-18", "Zoë"], ["NA", "-1", "1"]
LONG = "value,time,id,label\n" + "".join(
    f"{VALUES[row][point]},{(1, 2, 4)[point]},{IDS[row]},{LABELS[row]}\n"
    for point in (2, 0, 1)
    for row in range(3)
)


@pytest.fixture(params=["careful", "pyarrow"])
def read(request, tmp_path, monkeypatch):
    """Each case goes through both converters."""
    if request.param == "pyarrow":
        monkeypatch.setattr(delimited, "ARROW_FROM_BYTES", 0)

    def reading(content, name="curves.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return fd.read(tmp_path / name, **options)

    return reading


def european(content):
    return content.replace(",", ";").replace(".", ",")


DIALECTS = {
    "plain": str.encode,
    "gzip": lambda content: gzip.compress(content.encode()),
    "bom": lambda content: content.encode("utf-8-sig"),
    "utf-16": lambda content: content.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": lambda content: content.encode("utf-16-be"),
    "cp1252": lambda content: european(content).encode("cp1252"),
    "returns": lambda content: content.replace("\n", "\r"),
    "spaces": lambda content: content.replace(",", "   "),
    "spaces and decimal commas": lambda content: european(content).replace(";", " "),
    "padded": lambda content: content.replace(",", " , "),
    "bars": lambda content: content.replace(",", "|"),
    "quoted": lambda content: "".join(
        '"' + '","'.join(european(line).split(";")) + '"\n' for line in content.splitlines()
    ),
    "title": lambda content: "Growth study, 2020\n\n" + content,
    "padded title": lambda content: "Growth study,,,\n,,,\n" + content,
    "empty rows": lambda content: content.replace("\n", "\n\n,,,,\n"),
    "margins": lambda content: "".join(f",{line},,\n" for line in content.splitlines()),
    "sep line": lambda content: "sep=;\n" + european(content),
    "upper case": lambda content: (
        content.replace("id", "ID").replace("label", "Label").replace("time", "TIME")
    ),
    "no final line end": str.strip,
}


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize("content", [ROWS, COLUMNS, LONG], ids=["rows", "columns", "long"])
def test_dialects(content, dialect, read):
    curves = read(DIALECTS[dialect](content))
    assert (curves.values.tolist(), curves.grid.tolist(), curves.ids.tolist()) == (VALUES, [1, 2, 4], IDS)
    assert content == COLUMNS or curves.labels.tolist() == LABELS


def table(header, before=("", "", ""), after=("", "", "")):
    rows = [b + ",".join(map(str, row)) + a for b, row, a in zip(before, VALUES, after, strict=True)]
    return "\n".join([header, *rows, ""])


@pytest.mark.parametrize(
    ("content", "options", "grid", "ids", "labels"),
    [
        (table(""), {}, [0, 1, 2], "123", None),
        (table("23:00,00:00,01:00"), {}, [23, 24, 25], "123", None),
        (table("19700130,19700131,19700201"), {"header": True}, [29, 30, 31], "123", None),
        (table("X.1,X0,X1"), {"grid": [-1, 0, 1]}, [-1, 0, 1], "123", None),
        (table("", ("sample,", "b,", "c,")), {}, [0, 1, 2], "samplebc", None),
        (table("X1,X2,X3"), {}, [1, 2, 3], "123", None),
        (table("ch001,ch002,ch003,fat", after=(",1", ",2", ",3")), {}, [1, 2, 3], "123", None),
        (
            table("850nm,852.5nm,855nm,Class,ID", after=(",x,a", ",y,b", ",x,c")),
            {},
            [850, 852.5, 855],
            "abc",
            "xyx",
        ),
        (table('"","V1","V2","V3"', ('"a",', '"b",', '"c",')), {}, [1, 2, 3], "abc", None),
        (table('"V1","V2","V3"', ('"a",', '"b",', '"c",')), {}, [1, 2, 3], "abc", None),
        (table(",0,1,2", ("0,", "1,", "2,")), {}, [0, 1, 2], "012", None),
        (table("sex,t=-1,t=0,t=1", ("f,", "m,", "f,")), {}, [-1, 0, 1], "123", "fmf"),
        (table("", ("a,", "b,", "c,"), (",x", ",y", ",x")), {}, [0, 1, 2], "abc", "xyx"),
        (table("", after=(",1", ",2", ",1")), {"label": "last"}, [0, 1, 2], "123", "121"),
        (table("1,2,5"), {"header": True}, [1, 2, 5], "123", None),
        (table("00:00,00:30,1:00 PM"), {}, [0, 0.5, 13], "123", None),
        (table("1970-01-02,1970-01-03T12:00,1970-01-05T01:00+01:00"), {}, [1, 2.5, 4], "123", None),
        (table("02/01/1970,13/01/1970,01/02/1970"), {}, [1, 12, 31], "123", None),
        (table("01/02/1970,01/03/1970,02/01/1970"), {"date_format": "%m/%d/%Y"}, [1, 2, 31], "123", None),
        (table("id,Jan,Feb,Mar", ("a,", "b,", "c,")), {"grid": [10, 30]}, [10, 20, 30], "abc", None),
        (table("a1,a2,a3,b1,b2", after=(",1,2",) * 3), {"ignore": "b*"}, [1, 2, 3], "123", None),
    ],
)
def test_headers(content, options, grid, ids, labels, read):
    curves = read(content, **options)
    assert (curves.values.tolist(), curves.grid.tolist(), "".join(curves.ids)) == (VALUES, grid, ids)
    assert labels == (None if curves.labels is None else "".join(curves.labels))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("id,1,2\n", "no curves"),
        ("id,1\na,2\nb,3\n", "a curve needs two"),
        (ROWS.replace("0.5", "oops"), "line 3, column 4: 'oops' is not a number"),
        (ROWS.replace("0.5", "1_0"), "line 3, column 4: '1_0' is not a number"),
        (ROWS.replace("0.5", "-Inf"), "line 3, column 4 .*infinite"),
        (ROWS.replace("0.5", "1e999"), "line 3, column 4 .*infinite"),
        (
            ROWS.replace("\nZoë", "\n\nZoë").replace("8.5", "NA"),
            r"line 5, column 4 \(curve 'Zoë'\).*`missing`",
        ),
        (ROWS.replace(",0.5", ""), "line 3: has 4 cells where the table has 5"),
        (ROWS.replace(",0.5", ",0.5,1"), "line 3: has 6 cells"),
        (ROWS.replace(",-2.25", ""), "line 2: has 4 cells"),
        (ROWS[:-10], "line 4: has 3 cells.*cut short"),
        (ROWS.replace(",4\n", "\n"), "line 1: has 4 cells"),
        (ROWS.replace("1,2,4", "1,2,2"), "the grid has 2 twice"),
        (ROWS.replace("label,1,", "label,,"), "line 1, column 3: this column of numbers has no grid value"),
        (ROWS.replace(",4\n", ",inf\n"), "line 1, column 5: this column of numbers has no grid value"),
        (ROWS.encode().replace(b"NA", b"N\xe9"), "line 2: is not UTF-8"),
        (ROWS.replace("Zoë", ""), "line 4.*no id"),
        (gzip.compress(ROWS.encode(), mtime=0)[:-12], "Check that it is whole"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "is not text"),
        (COLUMNS.replace("8.5", "x"), "line 3, column 4: 'x'"),
        (COLUMNS.replace("\n2,", "\ntwo,"), "line 3, column 1: 'two' is not a grid value"),
        (LONG + "9,2,007,NA\n", "line 11, column 2: curve '007' has this time twice"),
        (LONG + "9,3,007,1\n", "line 11, column 4: curve '007' has two labels"),
        (LONG + "9,3,007,NA\n", "curve '007' is on another grid.*`resample`"),
        (LONG + "9,3,lone,1\n", "curve 'lone' has one point"),
        ("id,1,2,x,4\na,1,2,3,4\n", "'x' interrupts the grid"),
        # Ambiguous files name the option that settles them.
        (table("1,2,5"), "`header`"),
        (table("year,1,2,3", ("1990,", "1991,", "1992,")), "`layout`"),
        (table("age,t1,t2,t3", ("20,", "31,", "45,")), "`layout`"),
        (table('"",depth,ann,bob', ("1,", "2,", "3,")), "`layout`"),
        ("ann,bob\n74.1,76.3\n86.5,88\n102,104.2\n", "`layout`"),
        ("id,year,month,value\na,2019,12,1.5\na,2020,1,2.5\n", "`time`"),
        ("id,time,signal,y\na,1,0.5,1\na,2,0.7,1\n", "`value`"),
        (table("X.1,X0,X1"), "column 1: this column of numbers has no grid value"),
        ("ann,0.3,,,\nbob,0.5,0.9,0.2,0.1\ncy,0.4,0.2,0.6,0.3\n", "line 1, column 3.*missing"),
        (table("", after=(",1", ",2", ",1")), "`label`"),
        (table("01/02/1970,01/03/1970,02/01/1970"), "`date_format`"),
        (table("a1,a2,a3,b1,b2", after=(",1,2",) * 3), "`ignore`"),
        (table("date,s1,s2,s3", ("2020-01-01,", "2020-01-02,", "2020-01-03,")), "`layout`"),
        ("a,1,5.5\na,2,4.5\nb,1,3.5\nb,2,0.5\n", "`layout`|`header`"),
        ("id\t1\t2\na\t1,234\t2,345\n", "`decimal`"),
    ],
)
def test_faults_name_their_place(content, message, read):
    with pytest.raises(fd.InputError, match=rf"curves\.csv.*({message})"):
        read(content)


def test_a_likely_reading_is_announced(read):
    rows = np.column_stack([np.random.default_rng(0).normal(size=(40, 4)), np.arange(40) % 2])
    with pytest.warns(fd.DepthWarning, match="column 5 .* may be labels.*`label`"):
        assert read("".join(" ".join(f"{value:g}" for value in row) + "\n" for row in rows)).values.shape == (
            40,
            4,
        )
    with pytest.warns(fd.DepthWarning, match="repeat an earlier id: '007'"):
        assert len(read(ROWS.replace("Zoë", "007"))) == 3


def test_the_grid_may_be_any_column_beside_unrelated_ones(read):
    curves = read("a,b,date\n1,2,1970-01-02\n3,4,1970-01-04\n")
    assert (curves.grid.tolist(), curves.values.tolist()) == ([1, 3], [[1, 3], [2, 4]])
    assert read('"","age","a","note"\n1,5,7,fine\n2,6,8,late\n', layout="columns").values.tolist() == [[7, 8]]


def test_other_scripts_in_a_legacy_encoding(read):
    assert (
        read(ROWS.replace("Zoë", "Светлана Иванова").encode("cp1251"), encoding="cp1251").ids[2]
        == "Светлана Иванова"
    )
    with pytest.warns(fd.DepthWarning, match="`encoding`"):
        assert read(ROWS.replace("Zoë", "王小明").encode("gbk")).values.tolist() == VALUES


@pytest.mark.parametrize(
    ("content", "options", "note"),
    [
        (table("X1,X3,X2"), {}, "was sorted"),
        (table("201911,201912,202001"), {"header": True}, "`date_format`"),
        ("id;1;2\na;1.200;950\n", {}, "`decimal`"),
        ("age,M1,M2\n1,5,6\n2,7,8\n", {}, "`layout`"),
        ("ann,bob\n1.5,2\n2.5,3\n", {"layout": "columns"}, "'ann' was read as the grid"),
        ("id,week,value,age\na,1,5,30\na,2,6,30\n", {}, "left out 'age'"),
        (table(""), {"resample": {"grid": [0.5, 1.5]}}, "may only number the points"),
    ],
)
def test_no_guess_is_silent(content, options, note, read):
    with pytest.warns(fd.DepthWarning, match=note):
        read(content, **options)


def test_columns_without_a_grid_or_behind_row_numbers(read):
    with pytest.raises(fd.InputError, match=r"'a' is not in order.*`time`"):
        read(table("a,b,c"), layout="columns")
    assert read(table("a,b,c"), layout="columns", time="none").values.T.tolist() == VALUES
    assert read(",depth,ann\n0,2.5,7\n1,10,6\n", layout="columns").grid.tolist() == [2.5, 10]


def test_a_descending_grid_is_sorted(read):
    curves = read("id,4000,3000,1000\na,1,2,3\n", domain=[900, 3000])
    assert (curves.grid.tolist(), curves.values.tolist()) == ([1000, 3000], [[3, 2]])


def test_gaps(read):
    gapped = ROWS.replace(",0.5,", ",,")
    assert read(gapped, missing="interpolate").values[1].tolist() == pytest.approx(
        [4.75, 4.75 + 1.75 / 3, 6.5]
    )
    assert read(gapped, missing="drop").ids.tolist() == ["007", "Zoë"]
    at_the_end = ROWS.replace(",6.5", ",NaN")
    with pytest.raises(fd.InputError, match=r"line 3, column 5.*never extrapolated"):
        read(at_the_end, missing="interpolate")
    assert len(read(at_the_end, domain=[1, 2])) == 3
    lost_row = LONG.replace("0.5,2,2005-03-18,-1\n", "")
    assert (
        read(lost_row, missing="interpolate").values.tolist()
        == read(gapped, missing="interpolate").values.tolist()
    )


def test_curves_on_their_own_grids_are_resampled_on_request(read):
    content = "id,time,value\n" + "".join(
        f"{name},{t},{slope * t}\n"
        for name, slope, times in (("a", 1, (0, 3, 9)), ("b", 2, (1, 4, 7)))
        for t in times
    )
    curves = read(content, resample={"points": 4})
    assert curves.grid.tolist() == [1, 3, 5, 7]
    np.testing.assert_allclose(curves.values, np.outer([1, 2], curves.grid))
    with pytest.raises(fd.InputError, match=r"curve 'b' covers 1 to 7.*never extrapolated"):
        read(content, resample={"points": 4}, domain=[0, 9])


def test_natural_cubic_spline(read):
    curves = read("id,0,1,2\na,0,1,0\n", resample={"points": 5, "method": "natural-cubic"})
    np.testing.assert_allclose(curves.values[0], [0, 0.6875, 1, 0.6875, 0], atol=1e-15)


def test_labels_from_a_second_file_are_joined_by_id(read, tmp_path):
    (labels := tmp_path / "labels.csv").write_text(
        "child;sex;town\nZoë;f;x\nother;m;x\n007;m;y\n2005-03-18;f;y\n", encoding="utf-8"
    )
    assert read(COLUMNS, labels=labels, label="sex").labels.tolist() == ["m", "f", "f"]
    labels.write_text("id,label\n7,m\n")
    with pytest.raises(fd.InputError, match=r"labels\.csv: has no label for curve '007'"):
        read(COLUMNS, labels=labels)


def test_ucr_files(read):
    tsv = "".join(
        f"{label}\t" + "\t".join(map(str, row)) + "\n" for label, row in zip((-1, 1, 2), VALUES, strict=True)
    )
    lines = [",".join(map(str, row)) for row in VALUES]
    ts = "# about\n@problemName x\n@classLabel true -1 1 2\n@data\n" + "".join(
        map("{}:{}\n".format, lines, (-1, 1, 2))
    )
    for curves in (read(tsv, "Coffee_TRAIN.tsv"), read(ts, "a.ts")):
        assert (curves.values.tolist(), curves.labels.tolist()) == (VALUES, ["-1", "1", "2"])
    assert read("@classLabel false\n@data\n" + "\n".join(lines), "a.ts").labels is None
    stamped = read("@timeStamps true\n@classLabel true a\n@data\n(5,1.5),(2,3):a\n", "a.ts")
    assert (stamped.grid.tolist(), stamped.values.tolist()) == ([2, 5], [[3, 1.5]])
    for content, message in (
        (ts.replace(":1\n", ":1,2,3:1\n"), "line 6: has 2 channel.s. where the file has 1"),
        (ts[:-6], "line 7: does not end in a label"),
    ):
        with pytest.raises(fd.InputError, match=message):
            read(content, "a.ts")


def test_limits(read, monkeypatch):
    monkeypatch.setattr(text, "MAX_LINE_BYTES", 50)
    with pytest.raises(fd.InputError, match="line 1: is longer than"):
        read("1.5," * 100)


NAMES = st.text(st.sampled_from('ab ,;"\n\té7-=#'), min_size=1, max_size=6).map(lambda name: f"x{name}x")


@settings(max_examples=150)
@given(
    st.lists(
        st.tuples(NAMES, NAMES, st.lists(st.floats(-1e90, 1e90), min_size=3, max_size=3)),
        min_size=1,
        max_size=30,
    ),
    st.sampled_from(",;\t|"),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from(["utf-8", "utf-16"]),
    st.integers(1, 300),
    st.booleans(),
)
def test_whatever_the_csv_module_writes_comes_back(
    tmp_path_factory, rows, separator, line_end, encoding, block, arrow
):
    content = io.StringIO()
    writer = csv.writer(content, delimiter=separator, lineterminator=line_end)
    writer.writerows([["id", "label", 1, 2, 3], *([name, label, *values] for name, label, values in rows)])
    (path := tmp_path_factory.getbasetemp() / "random.csv").write_bytes(content.getvalue().encode(encoding))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text, "HEAD_BYTES", 200)
        patch.setattr(text, "BLOCK_BYTES", block)
        patch.setattr(delimited, "ARROW_FROM_BYTES", 0 if arrow else 10**9)
        curves = fd.read(path)
    assert list(zip(curves.ids, curves.labels, curves.values.tolist(), strict=True)) == rows


@settings(max_examples=400)
@given(
    st.sampled_from([ROWS, COLUMNS, LONG, table(""), "@classLabel true a\n@data\n1,2:a\n"]),
    st.integers(0, 90),
    st.integers(0, 60),
    st.text(',;"\n\r \t:@.-1ax\0é', max_size=6),
)
@pytest.mark.slow
def test_damage_never_ends_in_a_traceback(tmp_path_factory, content, start, length, inserted):
    path = tmp_path_factory.getbasetemp() / ("damaged.ts" if "@" in content else "damaged.csv")
    path.write_bytes((content[:start] + inserted + content[start + length :]).encode())
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        result = in_process("info", path)
    assert result.exit_code == 0 or (result.exit_code == 2 and path.name in result.stderr)


@given(st.floats(allow_nan=False), st.sampled_from(["{!r}", "{:.17E}", " {!r} "]))
def test_numbers_keep_every_digit(number, form):
    assert (
        NumberStyle().parse(form.format(number))
        == NumberStyle(",").parse(form.format(number).replace(".", ","))
        == number
    )
