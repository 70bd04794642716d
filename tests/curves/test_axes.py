"""Grids that are dates, times and months: reading their names, and showing them again."""

import json
from dataclasses import asdict

import pytest
from helpers import in_process

import fdepth_dask as fd
from fdepth_dask.curves.axes import Axes

pytestmark = pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")


@pytest.mark.parametrize(
    ("names", "grid", "span"),
    [
        (
            "2025-01-01,2025-01-02,2025-01-03 06:00",
            [20089, 20090, 20091.25],
            "2025-01-01 to 2025-01-03 06:00",
        ),
        ("23:00,00:00,00:30:36", [23, 24, 24.51], "23:00 to 00:30:36"),
        ("0:15,12:15,36:15", [0.25, 12.25, 36.25], "00:15 to 36:15"),
        ("JAN,february,Sept.", [1, 2, 9], "Jan to Sep"),
        ("Nov,Dec,Jan", [11, 12, 13], "Nov to Jan"),
        ("Mon,Tue,Sunday", [0, 1, 6], "Mon to Sun"),
        ("jan30,jan31,mar01", [30, 31, 60], "Jan 30 to Mar 1"),
        ("<1,1-4,5+", [0, 1, 5], "0 to 5"),
        ("0-4 years,5-14 years,15+ years", [0, 5, 15], "0 to 15"),
        ("1-2,1-3,1-4", [2, 3, 4], "2 to 4"),
        ("Jan20,Feb20,Mar20", [0, 1, 2], "0 to 2"),
        ("850nm,860nm,880nm", [850, 860, 880], "850 to 880, called 'nm'"),
    ],
)
def test_names_give_a_grid_that_prints_as_they_did(names, grid, span, tmp_path):
    (path := tmp_path / "a.csv").write_text(f"id,{names}\na,1.5,2.5,0.5\n")
    curves = fd.read(path)
    assert (curves.grid.tolist(), curves.values.tolist()) == (pytest.approx(grid), [[1.5, 2.5, 0.5]])
    assert f" points from {span}\n" in in_process("info", path).stdout


@pytest.mark.parametrize(
    ("kind", "first", "last", "most", "ticks"),
    [
        ("number", 0, 9, 5, None),
        ("time of day", 0, 23.5, 5, {0: "00:00", 6: "06:00", 12: "12:00", 18: "18:00"}),
        ("weekday", 0, 2.9, 4, {0: "Mon", 1: "Tue", 2: "Wed"}),
        ("month", 1, 12, 5, {1: "Jan", 4: "Apr", 7: "Jul", 10: "Oct"}),
        ("day of year", 1, 365, 5, {1: "Jan", 91: "Apr", 182: "Jul", 274: "Oct"}),
        ("date", 20089, 20090, 3, {20089: "2025-01-01", 20089.5: "2025-01-01 12:00", 20090: "2025-01-02"}),
        ("date", 20090, 20180, 3, {20120: "2025-02", 20148: "2025-03", 20179: "2025-04"}),
        ("date", -10, 800, 4, {0: "1970", 365: "1971", 730: "1972"}),
        ("date", 0, 1e12, 4, None),
    ],
)
def test_ticks_are_round(kind, first, last, most, ticks):
    axes = Axes(**json.loads(json.dumps(asdict(Axes("a", "b", kind)))))
    assert axes.ticks(first, last, most) == ticks
