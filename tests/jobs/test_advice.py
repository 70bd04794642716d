"""The options that a refusal lists have been tried, and `info` shows what it read."""

import ast
import re
import shlex

import numpy as np
import pytest
from helpers import REPOSITORY, in_process

import fdepth_dask as fd

pytestmark = pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")

INPUTS = REPOSITORY / "tests" / "inputs"
UNSURE = "stage,ann,bob,cy\n1.5,0.5,0.25,0.75\n4,0.125,1.5,0.5\n4.5,2.5,0.75,1.25\n6,0.25,0.5,3.5\n"


def listed(message):
    """The printed options, each with the summary under it."""
    lines = re.split(r"and work:\n|Other readings of .*\n", message)[1].splitlines()
    return [
        (options.strip(), summary.strip()) for options, summary in zip(lines[::2], lines[1::2], strict=True)
    ]


@pytest.mark.parametrize("name", ["ymdh_no_hint.csv", "title_words.txt", "unequal.ts", "visits_long.csv"])
def test_all_listed_options_give_the_shape_that_is_printed(name):
    with pytest.raises(fd.InputError) as refusal:
        fd.read(INPUTS / name, gaps="n.d.")
    for options, (printed, summary) in zip(refusal.value.cures, listed(str(refusal.value)), strict=True):
        assert ast.literal_eval(printed) == options
        assert list(options["gaps"]) == ["n.d."]
        count, points, *_ = fd.read(INPUTS / name, **options).shape
        assert re.match(rf"{count} curve\(s\) \(.*\) of {points} points", summary)


@pytest.mark.parametrize(
    ("header", "row", "first"),
    [
        ("Date,Hour,Demand", "2021-01-0{day},{hour},{value}", {"period": "day"}),
        ("Date,load", "{serial:.6f},{value}", {"period": "day"}),
        ("idnum,age,sex,density", "{day},{hour},f,{value}", {"layout": "long", "id": "idnum"}),
        ("patient,850nm,852nm,854nm", "{serial:.3f},{value},1.5,{value}", {"layout": "rows"}),
    ],
)
def test_the_likeliest_reading_is_listed_first(header, row, first, tmp_path):
    rows = [
        row.format(day=at // 24 + 1, hour=at % 24 + 1, serial=44200 + at / 24, value=at * 7 % 30 + 0.5)
        for at in range(72)
    ]
    (tmp_path / "a.csv").write_text("\n".join([header, *rows, ""]))
    with pytest.raises(fd.InputError) as refusal:
        fd.read(tmp_path / "a.csv")
    assert ast.literal_eval(listed(str(refusal.value))[0][0]) == first


def test_a_command_prints_flags_that_a_shell_passes_on(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text(UNSURE)
    refusal = in_process("outliers", path, "--ignore", "cy", "--gaps", "not done", "--out", tmp_path / "runs")
    flags, summary = listed(refusal.stderr)[0]
    assert (refusal.exit_code, summary) == (2, "2 curve(s) (ann, bob) of 4 points from 1.5 to 6")
    assert shlex.split(flags) == ["--ignore", "cy", "--gaps", "not done", "--layout", "columns"]


def test_a_large_file_is_tried_on_its_start(tmp_path):
    values = np.random.default_rng(0).uniform(size=(6000, 3))
    table = np.column_stack([np.arange(6000) / 2 + 3, values])
    np.savetxt(tmp_path / "a.csv", table, "%.6f", ",", header="stage,ann,bob,cy", comments="")
    with pytest.raises(fd.InputError, match=r"tried on its first 3,\d{3} lines") as refusal:
        fd.read(tmp_path / "a.csv")
    options = ast.literal_eval(listed(str(refusal.value))[0][0])
    np.testing.assert_allclose(fd.read(tmp_path / "a.csv", **options).values, values.T, atol=1e-6)


def test_what_an_option_loses_is_said_beside_it():
    options, summary = listed(in_process("info", INPUTS / "visits_long.csv").stderr)[0]
    assert options == "--domain 0 735 --resample 4 --missing interpolate-or-drop"
    assert summary.endswith("dropped 2 curve(s)")


def test_spectra_on_their_own_grids_keep_their_peaks(tmp_path):
    grids = [np.linspace(400, 700, 61), np.linspace(450, 720, 91), np.linspace(380, 650, 46)]
    rows = [f"s{at},{x},{np.exp(-(((x - 550) / 20) ** 2))}\n" for at, grid in enumerate(grids) for x in grid]
    (tmp_path / "a.csv").write_text("id,wavelength,value\n" + "".join(rows))
    with pytest.raises(fd.InputError) as refusal:
        fd.read(tmp_path / "a.csv")
    for printed, _ in listed(str(refusal.value)):
        curves = fd.read(tmp_path / "a.csv", **ast.literal_eval(printed))
        np.testing.assert_allclose(curves.grid[np.nanargmax(curves.values, axis=1)], 550, atol=5)


def test_info_lists_other_readings_where_it_guessed():
    said = in_process("info", INPUTS / "noleap.nc").stdout
    assert listed(said)[0][0] == "--period year"
    assert "Other readings" not in in_process("info", INPUTS / "nfd_once.csv").stdout


def test_info_shows_a_corner_without_control_characters(tmp_path):
    rows = "".join(f"c{at},{at},1.5,2.5,3.5,4.5,{at}.25\n" for at in range(1, 5))
    (tmp_path / "a.csv").write_text("id,0,1,2,3,4,8\na\x1b[2J,,1.5,2.5,3.5,4.5,7\n" + rows)
    corner = in_process("info", tmp_path / "a.csv").stdout.split("\n\n")[1].splitlines()
    assert corner[0].split() == ["id", "0", "1", "2", "3", "...", "8"]
    assert corner[1].split()[1:] == ["(gap)", "1.5", "2.5", "3.5", "...", "7"]
    assert (corner[2].split()[::6], corner[-1], "\x1b" in corner[1]) == (["c1", "1.25"], "...", False)


def test_several_matrices_are_offered_as_classes_and_a_target_is_found_in_any_case(tmp_path):
    random = np.random.default_rng(0)
    np.savez(tmp_path / "two.npz", boys=random.normal(size=(5, 9)), girls=random.normal(size=(7, 9)))
    assert (
        "--variable boys --variable girls\n      12 curve(s)"
        in in_process("differ", tmp_path / "two.npz").stderr
    )
    np.savez(tmp_path / "meat.npz", spectra=random.normal(size=(5, 9)), Fat=np.arange(5.0))
    assert fd.read(tmp_path / "meat.npz", target="fat").target.tolist() == [0, 1, 2, 3, 4]


def test_an_option_that_chooses_the_layout_is_refused_in_another_case(tmp_path):
    random = np.random.default_rng(0)
    np.savez(tmp_path / "two.npz", boys=random.normal(size=(5, 9)), girls=random.normal(size=(7, 9)))
    with pytest.raises(fd.InputError, match=r"`variable` names 'GIRLS'.*girls"):
        fd.read(tmp_path / "two.npz", variable="GIRLS")
    np.savez(tmp_path / "list.npz", a=random.normal(size=9), b=random.normal(size=9), when=np.arange(9.0))
    with pytest.raises(fd.InputError, match=r"`time` names 'WHEN'.*when"):
        fd.read(tmp_path / "list.npz", time="WHEN")
