"""Every row of inputs/cases.csv gives its right result, at once or with the first printed options."""

import csv
import shlex
from typing import NamedTuple

import pytest
from helpers import REPOSITORY, in_process

import fdepth_dask as fd

INPUTS = REPOSITORY / "tests" / "inputs"


class Right(NamedTuple):
    """What a file holds. The pairs are the first and the last of each."""

    shape: tuple
    ids: tuple
    grid: tuple
    values: tuple | None
    classes: set | None = None
    # What the command must say on the way.
    says: str = ""


DAYS = ("2021-01-04", "2021-01-06")
TREES = {"shape": (4, 4), "ids": ("alder", "elm"), "grid": (0, 2), "values": (832.14, 818.99)}
INCOMES = {"High income", "Low income", "Upper middle income"}

# For each file, the options that the row's user gave or tried, and the result.
CASES = {
    "plate_temp_row.csv": ([""], Right((8, 6), ("A1", "B4"), (0, 3000), (0.132, 0.253), says="'Temp. [°C]'")),
    "posixct_tz.rds": (["--period day"], Right((3, 24), DAYS, (0, 23), (0.5, 23.5))),
    "sunday_na.csv": (
        ["--period day"],
        Right((13, 24), ("2021-04-10", "2021-04-24"), (0, 23), None, says="3 incomplete"),
    ),
    "strain_names.csv": ([""], Right((4, 10), ("AB1200 1 10", "AB1200 2 0"), (0, 2.25), (0.1005, 0.5575))),
    "blank_header_row.xlsx": (
        ["", "--layout columns --header-rows 3"],
        Right((4, 8), ("wt 0", "mut 1"), (0, 3.5), (0.103, 0.455)),
    ),
    "noleap.nc": (["--period year"], Right((3, 365), ("2001-01-01", "2003-01-01"), (1, 365), (0.77, 0.29))),
    "visits_long.csv": (
        ["--missing drop --resample 5 --domain 0 730", "--resample 5 --domain 0 730"],
        Right((3, 5), ("a", "d"), (0, 730), (1.1, 1.8 + 0.1 * 350 / 380), says="'c', 'e'"),
    ),
    "countries.csv": (
        ["--id 'Country Code' --labels countries_meta.csv --label IncomeGroup"],
        Right((4, 4), ("AAA", "DDD"), (2000, 2003), (50.3, 52.7), INCOMES),
    ),
    "two_blocks.csv": (
        ["", "--layout columns"],
        Right((6, 6), ("A1", "B3"), (0, 50 / 60), (0.031, 0.228), says="another table"),
    ),
    "markers_xyz.csv": (
        ["", "--time Frame"],
        Right((2, 12, 3), ("Heel", "Toe"), (1, 12), (49.72, 44.06), says="left out 'Sub Frame'"),
    ),
    "ymdh_no_hint.csv": (
        ["", "--layout columns"],
        Right((3, 24, 8), DAYS, (0, 23), (13.1, 38.5), says="`period`"),
    ),
    "hour_ending.csv": (["--period day"], Right((3, 24), DAYS, (1, 24), (401, 624))),
    "points_by_curves.mat": ([""], Right((4, 30), ("1", "4"), (0.5, 29.5), (0.633512, 0.523192))),
    "zyx_profiles.nc": (
        ["", "--missing drop", "--time Z --missing drop"],
        Right((11, 5), ("-1 1", "1 3"), (0, 100), None),
    ),
    "repeat_x.jdx": ([""], Right((1, 4), ("made up", "made up"), (200, 203), (1, 0.9), says="averaged")),
    "series.tsf": ([""], Right((2, 4), ("T1", "T2"), (10957, 12053), (1, 4))),
    "channel_lengths.ts": (
        ["", "--align stretch"],
        Right((2, 4, 2), ("1", "2"), (0, 1), (1, 1), {"Up", "down"}),
    ),
    "cp1251_labels.csv": ([""], Right(**TREES, classes={"Себа Витибе", "dry"})),
    "nfd_once.csv": ([""], Right(**TREES, classes={"Dadati\u00e9", "dry"})),
}


def test_every_row_is_a_case():
    with (INPUTS / "cases.csv").open(encoding="utf-8") as file:
        assert {row["file"] for row in csv.DictReader(file)} == set(CASES)


def imported(name, options, store):
    """The curves and messages of `import`. After a refusal, only its first printed options are given."""
    result = in_process("import", name, store, *shlex.split(options))
    said = result.stderr
    if result.exit_code:
        printed = said.partition("and work:\n")[2].splitlines()[0]
        result = in_process("import", name, store, *shlex.split(printed))
        said += result.stderr
    assert result.exit_code == 0, said
    return fd.read(store), said


@pytest.mark.parametrize(("name", "options"), [(name, given) for name in CASES for given in CASES[name][0]])
def test_the_right_result_takes_at_most_one_message(name, options, tmp_path, monkeypatch):
    monkeypatch.chdir(INPUTS)
    right = CASES[name][1]
    curves, said = imported(name, options, tmp_path / "a.zarr")
    assert (curves.shape, tuple(curves.ids[[0, -1]])) == (right.shape, right.ids)
    assert curves.grid[[0, -1]] == pytest.approx(right.grid)
    if right.values is not None:
        assert curves.values.ravel()[[0, -1]] == pytest.approx(right.values, abs=1e-6)
    assert right.classes == (None if curves.labels is None else set(curves.labels))
    assert right.says in said
    notes = [line for line in said.partition("Error:")[0].splitlines() if line.startswith("Note:")]
    assert len(set(notes)) == len(notes)


def test_a_grid_does_not_turn_the_strains(tmp_path):
    curves, _ = imported(INPUTS / "strain_names.csv", "--grid 0 3", tmp_path / "a.zarr")
    assert (curves.shape, curves.grid[-1], curves.values[1, 0]) == ((4, 10), 3, 0.101)
