"""Reading curves with gaps, and long tables of irregular visits."""

import numpy as np
import pytest
from helpers import REPOSITORY

import fdepth_dask as fd
from fdepth_dask.curves.precedent import Precedent
from fdepth_dask.jobs.data import DataSettings
from fdepth_dask.jobs.sources import Source

pytestmark = pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")

VISITS = REPOSITORY / "tests" / "inputs" / "visits_long.csv"
GAPPED = "id,0,1,2,3,4\nwhole,0,1,2,3,4\ninner,0,,4,6,8\nshort,1,2,3,,\nempty,,,,,\n"
nan = np.nan


def unfilled(path, other_grid=None, **options):
    """The curves as the readers hand them on."""
    settings = DataSettings(path=str(path), missing="reconstruct", **options)
    return Source(settings, precedent=None if other_grid is None else Precedent(other_grid)).open().load()


def long_table(path, grids, function=np.sin, time="time"):
    rows = [f"s{row},{at!r},{function(at)}\n" for row, grid in enumerate(grids) for at in map(float, grid)]
    path.write_text(f"id,{time},value\n" + "".join(rows))
    return path


@pytest.fixture
def gapped(tmp_path):
    (tmp_path / "gapped.csv").write_text(GAPPED)
    return tmp_path / "gapped.csv"


def test_gaps_are_handed_on_and_an_empty_curve_is_named(gapped):
    with pytest.warns(fd.DepthWarning, match="with no value: 'empty'"):
        curves = unfilled(gapped)
    np.testing.assert_array_equal(curves.values, [[0, 1, 2, 3, 4], [0, nan, 4, 6, 8], [1, 2, 3, nan, nan]])
    assert curves.observed.tolist() == (~np.isnan(curves.values)).tolist()


def test_resampling_bridges_no_gap_and_loses_no_value(gapped):
    curves = unfilled(gapped, resample={"grid": [0.25, 1, 2.25, 3.5, 9]})
    expected = [[0.25, 1, 2.25, 3.5, nan], [0, nan, 4.5, 7, nan], [1.25, 2, 3, nan, nan]]
    np.testing.assert_array_equal(curves.values, expected)


def test_inner_gaps_are_interpolated_and_short_curves_dropped(gapped):
    with pytest.warns(fd.DepthWarning, match="2 curve.s. that do not cover the grid: 'short', 'empty'"):
        curves = fd.read(gapped, missing="interpolate-or-drop")
    assert (curves.values.tolist(), curves.observed) == ([[0, 1, 2, 3, 4], [0, 2, 4, 6, 8]], None)
    assert fd.read(gapped, missing="interpolate-or-drop", domain=[1, 2]).values.tolist() == [
        [1, 2],
        [2, 4],
        [2, 3],
    ]


@pytest.mark.parametrize("missing", ["drop", "interpolate-or-drop"])
def test_only_visits_that_cover_the_domain_are_kept(missing):
    with pytest.warns(fd.DepthWarning, match="dropped 2 curve.*'c', 'e'"):
        curves = fd.read(VISITS, missing=missing, resample={"points": 5}, domain=[0, 730])
    assert curves.ids.tolist() == ["a", "b", "d"]
    expected = np.interp(np.linspace(0, 730, 5), [0, 190, 360, 735], [2.0, 2.2, 2.5, 2.4])
    np.testing.assert_allclose(curves.values[1], expected)


def test_a_visit_counts_for_its_nearest_point():
    curves = unfilled(VISITS, resample={"points": 3})
    assert curves.grid.tolist() == [0, 380, 760]
    np.testing.assert_allclose(curves.values[[0, 2, 4]], [[1.2, 1.2, 1.6], [3.05, nan, nan], [2.5, nan, nan]])


def test_the_chosen_grid(tmp_path):
    random = np.random.default_rng(0)
    shared = [np.sort(random.choice(30, 4, replace=False)) ** 2 for _ in range(100)]
    curves = unfilled(long_table(tmp_path / "a.csv", shared))
    assert (curves.grid.tolist(), curves.observed.sum()) == ([at**2 for at in range(30)], 400)
    ages = [np.sort(start + random.uniform(0, 3, 3)) for start in random.uniform(9, 22, 100)]
    curves = unfilled(long_table(tmp_path / "a.csv", ages, function=float))
    assert 45 < len(curves.grid) <= 50
    assert np.nanmax(np.abs(curves.values - curves.grid)) <= np.diff(curves.grid).min() / 2


def test_the_chosen_grid_has_no_point_where_nobody_was_seen(tmp_path):
    random = np.random.default_rng(0)
    hours = [np.add([1, 2, 4, 12, 24], random.uniform(0, 0.3, 5)) for _ in range(30)]
    with pytest.warns(fd.DepthWarning, match="no point near"):
        curves = unfilled(long_table(tmp_path / "a.csv", hours))
    assert curves.observed.any(axis=0).all() and curves.observed.sum() == 150


def test_visits_beside_what_describes_each_subject(tmp_path):
    header = "id,age,sex,drug,stage,site,futime,day,bili,albumin\n"
    rows = [
        f"{s},{40 + s},f,D,2,x,{900 + s},{day},{s + day}.5,{day}.25\n" for s in range(9) for day in (0, 3)
    ]
    (tmp_path / "a.csv").write_text(header + "".join(rows))
    curves = fd.read(tmp_path / "a.csv", covariates="age")
    assert (curves.channels, curves.values[2].tolist()) == (("bili", "albumin"), [[2.5, 0.25], [5.5, 3.25]])
    assert curves.covariates["age"].tolist() == list(range(40, 49))


@pytest.mark.parametrize("grids", [[[2.1]], [[2.1, 7.8], [5]]])
def test_new_visits_go_onto_the_training_grid(grids, tmp_path):
    curves = unfilled(long_table(tmp_path / "a.csv", grids), other_grid=np.arange(10.0), layout="long")
    assert (curves.grid.tolist(), curves.values[0, 2]) == (list(range(10)), np.sin(2.1))


def test_recordings_are_interpolated_between_their_own_points(tmp_path):
    grids = [np.linspace(0, 5, 30), np.delete(np.linspace(1, 5, 41), range(11, 20))]
    curves = unfilled(long_table(tmp_path / "a.csv", grids, function=float), resample={"points": 101})
    assert curves.observed[0].all()
    assert curves.observed[1, [10, 30, 50, 70]].tolist() == [False, True, False, True]
    assert np.nanmax(np.abs(curves.values - curves.grid)) < 1e-9


@pytest.mark.parametrize(
    ("grids", "first_named", "never_named"),
    [
        ([[9.1, 10.3, 11], [15.2, 16.5], [12.2, 13, 14.7]], "`missing` to reconstruct", "`align`"),
        ([[0, 180, 370], [0, 190, 365, 700], [0, 120]], "`missing` to reconstruct", "`align`"),
        ([np.linspace(400, 700, 40), np.linspace(410, 720, 50)], "`resample` to 45", "`align`"),
        ([range(30), range(40), range(45)], "`align` to stretch", "`domain`"),
        ([range(30), range(100, 140)], "`align` to start", "`domain`"),
    ],
)
def test_a_refusal_names_the_option_that_suits(grids, first_named, never_named, tmp_path):
    with pytest.raises(fd.InputError) as refusal:
        fd.read(long_table(tmp_path / "a.csv", grids))
    message = str(refusal.value).partition("\n")[0]
    assert message[message.index("`") :].startswith(first_named)
    assert never_named not in message


def test_aligning_an_axis_with_a_meaning_gets_a_note(tmp_path):
    with pytest.warns(fd.DepthWarning, match="start between 9 and 15, and `align` moved them"):
        fd.read(long_table(tmp_path / "a.csv", [[9, 10, 11], [15, 16, 17]], time="age"), align="start")
