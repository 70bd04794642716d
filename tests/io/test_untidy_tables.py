"""Files that were misread or refused. Each gives its right result at once, or after one message's advice."""

import shlex

import numpy as np
import pandas as pd
import pytest
from helpers import REPOSITORY, SHARED_DATA, in_process, needs_shared_data

import fdepth_dask as fd
from fdepth_dask.cli.files import data_block, info

pytestmark = pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")

INPUTS = REPOSITORY / "tests" / "inputs"
MONTHS, HOURS, DAYS = range(1, 13), range(0, 24, 4), "2021-03-01|2021-03-02|2021-03-03"
YEARS, WELLS, STATIONS = "2001|2002|2003|2004|2005", "A1|A2|B1|B2", "Aby|Bex|Cor|Dun"
WAVES = [1000, 1250, 1600, 2000, 2500]

# The command's arguments, the advice to follow, and the grid, ids, labels and last value that are right.
CASES = [
    ("fts.rda", "", [1, 2, 3, 4], YEARS + "|2006", None, 8.8),
    ("frame_year.csv", "", [1, 2, 3, 4], "1950|1960|1970|1980|1990|2000|2010", None, 24.2),
    ("unequal.ts --resample 5", "--align stretch", np.linspace(0, 1, 5), "1|2|3", "a|b|b", 0),
    ("two_grid_rows.csv", "", WAVES, "s1|s2|s3|s4", None, 0.64),
    ("one_series_two_meters.csv --value solar", "--period day", HOURS, DAYS, None, 3.21),
    ("one_series_two_meters.csv", "--period day", HOURS, DAYS, None, 3.21),
    ("one_series.csv", "--period day", HOURS, DAYS, None, 7.45),
    ("plate.csv", "", np.arange(0.25, 8), WELLS, None, 0.888),
    ("plate.csv --skip 6", "", np.arange(0.25, 8), WELLS, None, 0.888),
    ("age_groups.csv --id first", "", [0, 1, 5, 10, 15, 20], YEARS, None, 0.313),
    ("regression.ts", "--cut 0.5", [0, 1, 2], "1|2|3", "at most 0.5|over 0.5|over 0.5", 4),
    ("months_by_station.rda", "--label region", MONTHS, STATIONS, "n|n|s|s", 4.0),
    ("ucr_sci.txt --label 1 --classes 1", "", [0, 1, 2], "1|2", "1|1", 0.14),
    ("places_dates.csv", "", range(18283, 18287), "Aby|Bex North|Bex South|Cor", None, 6),
    ("places_dates.csv --id Country", "", range(18283, 18287), "Aby|Bex|Bex|Cor", None, 6),
    ("months_annual.csv", "", MONTHS, STATIONS, None, 58.6),
    ("matrix_column.rda", "--label fat", range(900, 910, 2), "1|2|3", "1.5|2.5|3.5", 4.7),
    ("array3d.rda --channels hip", "", [0.1, 0.3, 0.5, 0.7, 0.9], "p1|p2|p3", None, 6.1),
    ("stamped_days.ts --resample 3", "--align start", [0, 1, 2], "1|2|3", "1.25|2.25|3.25", 6.5),
    (
        "padded.tsv --resample 5 --missing interpolate",
        "--align stretch",
        np.linspace(0, 1, 5),
        "1|2|3|4",
        "1|2|1|2",
        0.3,
    ),
    ("ages_open.txt --layout long --id Year --time Age", "", range(4), YEARS[:14], None, 0.442),
    (
        "title_words.txt --layout long --value Total",
        "--id Year --time Age",
        range(4),
        YEARS[:14],
        None,
        0.279,
    ),
    ("ages_open.txt", "--layout long --id Year --time Age", range(4), YEARS[:14], None, 0.442),
    ("year_months.csv", "", MONTHS, YEARS, None, 25.5),
    ("year_months_means.csv --layout rows --id first", "", MONTHS, YEARS, None, 0.3),
    ("units_row.csv --layout columns", "", range(400, 480, 10), "s1|s2|s3", None, 0.24),
    ("type_rows.csv", "", range(1770, 1810, 10), "1|2|3|4", "fat|fat|sugar|sugar", 0.42),
    ("xy_pairs.csv --layout columns", "", range(410, 490, 10), "s1|s2|s3", None, 0.2),
    ("xy_pairs.csv", "", range(410, 490, 10), "s1|s2|s3", None, 0.2),
    ("blank_column.csv", "", range(0, 160, 20), WELLS, None, 0.226),
    ("plate_map_first.xlsx", "", np.arange(0.25, 6), WELLS, None, 4.1),
    ("ignore_number.csv", "--ignore 2", [1, 2, 3, 4], "a|b|c", None, 0.3),
    ("empty_last_year.csv --missing drop", "", [2001, 2002, 2003], STATIONS[:11], None, 72.3),
    ("empty_last_year.csv --missing interpolate", "", [2001, 2002, 2003], STATIONS[:11], None, 72.3),
    (
        "spectra.csv --labels spectra_labels.csv --label labels",
        "",
        range(400, 440, 10),
        "1|2|3|4",
        "red|red|blue|blue",
        0.72,
    ),
    ("small.arff", "", range(40), "1|2|3|4", "1|2|1|2", 0.8),
    ("small.jdx", "", range(400, 412), "made up", None, 0.37),
    ("small.nc", "", range(5), "1|2|3", None, 1.8),
    ("small.mat", "", range(5), "1|2|3", None, 8.6),
    ("small.xls", "", [1, 2, 4], "a|b", None, 0.75),
    ("folder", "", range(400, 450, 10), "a|b|c", None, 0.44),
]


def following(arguments, advice):
    """The curves after the advice, each option of which the command's messages must have named."""
    said = in_process("info", *arguments).stderr
    assert [
        option
        for option in shlex.split(advice)
        if option.startswith("--") and f"`{option[2:]}`" not in said and option not in said
    ] == []
    with info.make_context("info", [*map(str, arguments), *shlex.split(advice)]) as context:
        options = context.params
    block = data_block(options.pop("source"), **options)
    return fd.read(block.pop("path"), **block)


@pytest.mark.parametrize(
    ("arguments", "advice", "grid", "ids", "labels", "last"), CASES, ids=[case[0] for case in CASES]
)
def test_cases(arguments, advice, grid, ids, labels, last, monkeypatch):
    monkeypatch.chdir(INPUTS)
    curves = following(shlex.split(arguments), advice)
    assert (curves.grid.tolist(), "|".join(curves.ids), curves.values.flat[-1]) == (list(grid), ids, last)
    assert labels == (None if curves.labels is None else "|".join(curves.labels))


@pytest.mark.parametrize(
    ("name", "options", "note"),
    [
        ("unequal.ts", {"resample": {"points": 5}}, "from 0 to 10, and were cut to 0 to 2"),
        ("repeated_ids.csv", {}, "40 curve.s. repeat an earlier id: 'k0', 'k1', 'k2', 'k3', 'k4'"),
    ],
)
def test_notes(name, options, note):
    with pytest.warns(fd.DepthWarning, match=note):
        fd.read(INPUTS / name, **options)


def test_a_frame_with_its_years():
    frame = pd.read_csv(INPUTS / "frame_year.csv")
    with pytest.raises(fd.InputError, match=r"'YEAR'.*make it the index"):
        fd.depth(frame, "fsd")
    assert frame.YEAR[fd.depth(frame.set_index("YEAR"), "fsd").argmin()] == 1980


def test_twin_files_have_the_same_classes():
    twins = [fd.read(INPUTS / name, label=1) for name in ("ucr_sci.txt", "ucr_plain.tsv")]
    assert [curves.labels.tolist() for curves in twins] == [["1", "1", "2", "2"]] * 2


@needs_shared_data
@pytest.mark.parametrize(
    ("name", "advice", "shape", "first_id", "first_value"),
    [
        ("CanadianWeather.rda", "--variable dailyAv", (35, 365, 3), "St. Johns", -3.6),
        ("ECG200_TRAIN.txt", "", (100, 96), "1", 0.50205548),
        ("ElNino_ERSST_region_1and2.rda", "", (69, 12), "1950", 23.01),
        ("GLB.csv", "--missing drop", (142, 12), "1880", -0.17),
        ("GunPoint_TRAIN.arff", "", (50, 150), "1", -0.6478854),
        ("PickupGestureWiimoteZ_TRAIN.ts", "--align stretch", (50, 361), "1", 1),
        ("elnino.csv", "", (61, 12), "1950", 23.11),
        ("ex_kinematics.mat", "", (30, 101), "1", 5.707158423813098),
        ("gasoline.RData", "--label octane", (60, 401), "1", -0.050193),
        ("nyc_taxi.csv", "--period day", (215, 48), "2014-07-01", 10844),
        ("worldbank_fert.csv", "--missing drop", (234, 55), "Aruba", 4.82),
    ],
)
@pytest.mark.slow
def test_public_files(name, advice, shape, first_id, first_value):
    if "missing" in advice:
        with pytest.raises(fd.InputError, match="`missing` to drop"):
            fd.read(SHARED_DATA / name)
    curves = (
        fd.read(SHARED_DATA / name, missing="drop")
        if "missing" in advice
        else following([SHARED_DATA / name], advice)
    )
    assert (curves.shape, curves.ids[0], curves.values.flat[0]) == (
        shape,
        first_id,
        pytest.approx(first_value),
    )
