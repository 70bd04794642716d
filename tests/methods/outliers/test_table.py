"""What every rule must do, given its traits; and the detector and the results that serve them all."""

import pickle

import numpy as np
import pytest
from days import daily_curves

import fdepth_dask as fd
from fdepth_dask.engine.rows import ArrayRows
from fdepth_dask.estimators import DepthOutlierDetector
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.outliers import OUTLIER_RULES
from fdepth_dask.methods.outliers.unfinished import judged_so_far
from fdepth_dask.support.parameters import parameter_names

pytestmark = pytest.mark.filterwarnings("error", "ignore::fdepth_dask.DepthWarning")

DAYS = daily_curves(126)
ODD = 110
DAYS.values[ODD] += 30 * np.cos(np.arange(24))
REFERENCE, NEW = DAYS[:98], DAYS[98:]


def quick(name):
    return {"resamples": 5} if "resamples" in parameter_names(OUTLIER_RULES[name]) else {}


@pytest.mark.parametrize("name", OUTLIER_RULES)
def test_a_rule_does_what_its_traits_say(name):
    rule = OUTLIER_RULES[name]
    found = fd.outliers(NEW, name, reference=REFERENCE, **quick(name))
    assert (found.p_value is not None) == rule.gives_p_values
    if rule.plot is not None:
        assert {rule.plot.across, rule.plot.up} <= set(found.statistics)
    by_another_depth = fd.outliers(NEW, name, "hmd", reference=REFERENCE, **quick(name))
    assert np.allclose(by_another_depth.score, found.score) != rule.uses_depth
    if rule.fewest_curves > 1:
        with pytest.raises(fd.InputError, match=f"{name} needs at least {rule.fewest_curves} curves"):
            fd.outliers(DAYS[: rule.fewest_curves - 1], name)


@pytest.mark.parametrize("name", OUTLIER_RULES)
@pytest.mark.parametrize("context", ["none", "calendar"])
def test_a_rule_fits_is_saved_and_then_judges(name, context, monkeypatch):
    # A rule that looks at its sample again, and does not say so, then scores otherwise once it is saved.
    monkeypatch.setattr("fdepth_dask.methods.outliers.detector._KEPT_CURVES", 30)
    expected = fd.outliers(NEW, name, reference=REFERENCE, context=context, **quick(name))
    fitted = DepthOutlierDetector(method=name, context=context, parameters=quick(name)).fit(REFERENCE)
    detector = pickle.loads(pickle.dumps(fitted))
    found = detector.explain(NEW)
    np.testing.assert_allclose(found.score, expected.score, atol=1e-9)
    assert found.flagged.tolist() == expected.flagged.tolist() == (found.detail != "").tolist()
    assert found.flagged.tolist() == (detector.decision_function(NEW) < 0).tolist()
    assert found.flagged[ODD - len(REFERENCE)]


@pytest.mark.parametrize("depth", [{"depth": "kfsd"}, {"depth": "hmd", "landmarks": 40}, {"depth": "rtd"}])
def test_a_saved_detector_keeps_its_depth(depth, tmp_path):
    DepthOutlierDetector(method="bootstrap", parameters=depth | {"resamples": 2}).fit(REFERENCE).save(
        tmp_path / "m"
    )
    expected = fd.outliers(NEW, "bootstrap", reference=REFERENCE, resamples=2, **depth)
    np.testing.assert_allclose(fd.load_model(tmp_path / "m").explain(NEW).score, expected.score, atol=1e-9)


def test_a_saved_detector_keeps_its_context_and_can_be_saved_again(tmp_path):
    fitted = DepthOutlierDetector(context="calendar", false_alarms=0.02).fit(REFERENCE)
    fitted.save(tmp_path / "first.zarr")
    fd.load_model(tmp_path / "first.zarr").save(tmp_path / "second.zarr")
    loaded = fd.load_model(tmp_path / "second.zarr")
    assert loaded.explain(NEW).to_frame().equals(fitted.explain(NEW).to_frame())
    with pytest.raises(fd.InputError, match="calendar needs dates"):
        loaded.predict(NEW.values)


def test_a_day_in_progress_is_judged_on_its_hours_so_far():
    detector = DepthOutlierDetector(context="calendar").fit(REFERENCE)
    today = daily_curves(100)[98:]
    today.values[1, 6:11] += 5
    today.values[:, 11:] = np.nan
    raw = CurveSet(ArrayRows(today.values), today.ids)
    found = judged_so_far(detector._model, raw, 11)
    mornings = [fd.Curves(own.values[:, :11], ids=own.ids) for own in (today, REFERENCE)]
    expected = fd.outliers(mornings[0], "multiview", reference=mornings[1], context="calendar")
    np.testing.assert_allclose(found.score, expected.score, atol=1e-9)
    assert found.flagged.tolist() == [False, True]
    with pytest.raises(fd.InputError, match="needs 3 points"):
        judged_so_far(detector._model, raw, 2)


def test_results_print_as_a_short_table_and_keep_text_as_text():
    values = np.random.default_rng(0).normal(size=(400, 12))
    values[:15] *= np.linspace(20, 8, 15)[:, None]
    found = fd.outliers(fd.Curves(values, ids=[f"<b>{row}" for row in range(400)]), "multiview")
    lines = repr(found).splitlines()
    assert (
        lines[0]
        == f"multiview flags {found.flagged.sum()} of 400 curves. Chance alone would flag up to about 8."
    )
    assert len(lines) <= 13
    assert lines[2].startswith(found.ids[found.score.argmax()])
    assert "<b>" not in found._repr_html_()
    frame = found.to_frame()
    assert frame.columns.tolist() == ["outlier", "outlier_score", "outlier_reason", "outlier_detail"]
    assert frame.loc["<b>3", "outlier_score"] == found.score[3]
