"""Studies of tests, rules and bands, and studies with several scenarios."""

import json
import signal

import numpy as np
import pandas as pd
import pytest
from helpers import command, in_process, record_of, saved_units, started, wait_until, write_curves
from scipy.stats import norm

import fdepth_dask as fd
from fdepth_dask.curves.space import random_stream
from fdepth_dask.kinds.study import fan_out

pytestmark = pytest.mark.usefixtures("own_depths")


def two_groups(random, shift=0.0, size=8):
    labels = np.repeat([0, 1], size)
    return fd.Curves(random.normal(size=(2 * size, 6)) + shift * labels[:, None], labels=labels)


def some_odd(random, odd=3):
    values = random.normal(size=(40, 10)).cumsum(axis=1)
    values[:odd] += 8
    return fd.Curves(values, labels=["bad"] * odd + ["good"] * (40 - odd))


def study(model, **keys):
    fd.register_generator("mine", model)
    return {"kind": "study", "data": {"simulate": {"model": "mine"}}} | keys


def draws(generator, count, first=0, **parameters):
    return [generator(random_stream(0, first + own, "simulator"), **parameters) for own in range(count)]


def row(done, **keys):
    table = done.measures
    (found,) = table[(table[list(keys)] == pd.Series(keys)).all(axis=1)].itertuples()
    return found


@pytest.mark.slow
def test_levels_and_powers_are_those_of_a_plain_loop(run):
    # Five curves a group have 252 arrangements, so a p-value has no randomness of its own.
    vary = {"data.simulate.shift": [0, 1, 2.5]}
    job = study(two_groups, tests=["envelope", "joint"], alpha=0.1, replications=25, vary=vary)
    job["data"]["simulate"]["size"] = 5
    done = run(job)
    assert [*done.measures] == [*vary, "method", "measure", "value", "standard_error", "replications"]
    powers = []
    for shift in vary["data.simulate.shift"]:
        samples = draws(two_groups, 25, shift=shift, size=5)
        power = np.mean([fd.group_test(own, method="envelope").p_value <= 0.1 for own in samples])
        found = row(done, method="envelope", **{"data.simulate.shift": shift})
        assert (found.measure, found.value, found.replications) == ("rejected", power, 25)
        assert found.standard_error == pytest.approx(np.sqrt(power * (1 - power) / 25))
        powers.append(power)
    reach = np.interp(0.8, powers, vary["data.simulate.shift"])
    assert f"envelope has a power of 80% from about shift = {reach:.2g}." in done.conclusion
    assert "shift = 2.5" in (done.path / "tables/rejected.tex").read_text()
    assert (done.path / "figures/sweep-shift.svg").exists()


def average_precision(is_odd, scores):
    return np.mean([is_odd[scores >= score].mean() for score in scores[is_odd]])


@pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")
@pytest.mark.slow
def test_rules_are_measured_as_in_a_plain_loop(run):
    rules = ["boxplot", {"name": "multiview", "false_alarms": 0.1}]
    vary = {"data.simulate.odd": [0, 3]}
    done = run(study(some_odd, outliers=rules, depths=["mbd", "fsd"], odd="bad", replications=6, vary=vary))
    samples, others = draws(some_odd, 6), draws(some_odd, 6, first=2**30)
    verdicts = {
        "boxplot+fsd": [fd.outliers(own, "boxplot", depth="fsd") for own in samples],
        "multiview": [
            fd.outliers(own, "multiview", reference=other[3:], false_alarms=0.1)
            for own, other in zip(samples, others, strict=True)
        ],
    }
    is_odd = np.arange(40) < 3
    for method, found in verdicts.items():
        expected = {
            "found": [own.flagged[:3].mean() for own in found],
            "false_alarms": [own.flagged[3:].mean() for own in found],
            "average_precision": [average_precision(is_odd, own.score) for own in found],
        }
        for measure, values in expected.items():
            ours = row(done, method=method, measure=measure, **{"data.simulate.odd": 3})
            assert ours.value == pytest.approx(np.mean(values))
            assert ours.standard_error == pytest.approx(np.std(values, ddof=1) / 6**0.5, abs=1e-12)
    assert row(done, method="multiview", measure="found", **{"data.simulate.odd": 0}).replications == 0


def test_bands_are_measured_as_in_a_plain_loop(run):
    split = {"scheme": "forward", "train": 25}
    done = run(study(some_odd, bands=[0.8], odd="bad", split=split, replications=10))
    held, widths = [], []
    for curves in draws(some_odd, 10):
        lower, upper = fd.prediction_band(curves[3:28], 0.8)
        held.append(((lower <= curves.values[28:]) & (curves.values[28:] <= upper)).all(axis=1).mean())
        widths.append((upper - lower).mean())
    assert row(done, measure="coverage").value == pytest.approx(np.mean(held))
    assert row(done, measure="width").value == pytest.approx(np.mean(widths))


def test_each_replication_draws_its_own_sample_of_a_file(run, tmp_path):
    labels = np.repeat([0, 1], 400)
    values = norm.ppf((np.arange(800) % 400 + 0.5) / 400)[:, None] + labels[:, None] + np.zeros(4)
    data = write_curves(tmp_path / "x.csv", values, labels)
    job = {"kind": "study", "data": data, "tests": "envelope", "permutations": 199, "replications": 60}
    done = run(job | {"vary": {"data.sample": [5, 30]}})
    # The power of the t-test at a shift of one deviation.
    assert done.measures["value"].tolist() == pytest.approx([0.29, 0.97], abs=0.15)
    with pytest.raises(fd.InputError, match="every replication would have the same curves"):
        run(job)


def test_methods_compete_only_within_a_scenario(run):
    job = {"kind": "study", "data": {"dataset": "growth"}, "depths": ["mbd"], "methods": ["wmd", "knn"]}
    split = {"scheme": "holdout", "replications": 8}
    listed = run(job | {"name": "listed", "split": split | {"train": [10, 25]}})
    varied = run(job | {"name": "varied", "split": split, "vary": {"split.train": [10, 25]}})
    pd.testing.assert_frame_equal(listed.measures, varied.measures)
    np.testing.assert_allclose(100 * listed.measures["value"], listed.summary["mean"])
    assert varied.summary["split.train"].tolist() == ["10", "10", "25", "25"]
    for done in (listed, varied):
        assert done.conclusion.count("KNN errs least") == 2
        assert (done.path / "tables/errors.tex").read_text().count("textbf") == 2


@pytest.mark.slow
def test_scenarios_may_have_other_files_and_a_table_has_all_its_rows(run, tmp_path):
    for name, points in (("short", 6), ("long", 9)):
        write_curves(tmp_path / f"{name}.csv", np.random.default_rng(0).normal(size=(40, points)))
    vary = {"data.path": ["short.csv", "long.csv"], "seed": list(range(26))}
    job = {"kind": "study", "bands": 0.8, "split": {"scheme": "holdout", "train": 20}, "vary": vary}
    (tmp_path / "job.yaml").write_text(json.dumps(job))
    done = run(tmp_path / "job.yaml")
    assert done.measures.query("measure == 'width'")["value"].nunique() == 52
    latex = (done.path / "tables/coverage.tex").read_text()
    assert (latex.count("short.csv"), latex.count("long.csv")) == (26, 26)


def test_only_what_is_new_is_computed(run, tmp_path):
    log = str(tmp_path / "log")

    def logging(name):
        def rule(curves, reference):
            with open(log, "a") as file:  # noqa: PTH123
                file.write(f"{name}\n")
            return curves.max(axis=1)

        return rule

    def calls(job, name="grown"):
        (tmp_path / "log").write_text("")
        done = run(job | {"name": name})
        return done, pd.Series((tmp_path / "log").read_text().split()).value_counts().to_dict()

    for name in ("first", "second"):
        fd.register_rule(name, logging(name))
    job = study(some_odd, odd="bad", outliers=["first"], replications=4)
    assert calls(job)[1] == {"first": 4}
    job["vary"] = {"data.simulate.odd": [1, 3]}
    with pytest.raises(fd.InputError, match="differs from this one"):
        calls(job | {"vary": {"data.simulate.odd": [1, 2]}})
    assert calls(job)[1] == {"first": 4}
    job |= {"outliers": ["second", "first"], "replications": 7}
    grown, counted = calls(job)
    assert counted == {"first": 2 * 3, "second": 2 * 7}
    assert calls(job)[1] == {}
    whole, _ = calls(job, "whole")
    assert (grown.path / "measures.csv").read_bytes() == (whole.path / "measures.csv").read_bytes()
    fd.register_rule("first", logging("edited"))
    with pytest.raises(fd.InputError, match="differs from this one"):
        calls(job | {"replications": 9})


@pytest.mark.slow
def test_a_classifier_can_be_added_to_a_finished_study(run):
    job = {"kind": "study", "data": {"dataset": "growth"}, "split": {"scheme": "k-fold"}, "depths": ["kfsd"]}
    run(job | {"name": "grown", "methods": ["wmd"], "replications": 2})
    grown, whole = (
        run(job | {"name": name, "methods": ["knn", "wmd"], "replications": 3}) for name in ("grown", "whole")
    )
    for name in ("summary.csv", "misclassified.csv", "measures.csv"):
        assert (grown.path / name).read_bytes() == (whole.path / name).read_bytes()


def test_a_method_that_fails_at_times_is_counted_and_named(run):
    def moody(train, labels, new):
        return np.zeros(len(new), dtype=int) + 0 // int(train[0, 0] > 0)

    fd.register_classifier("moody", moody)
    job = study(two_groups, split={"scheme": "forward", "train": 12}, replications=20)
    done = run(job | {"methods": ["moody", "knn"]})
    works = sum(curves.values[0, 0] > 0 for curves in draws(two_groups, 20))
    assert 0 < works < 20
    assert (row(done, method="moody").replications, row(done, method="moody").value) == (works, 1)
    assert done.summary["tested"].tolist() == [4 * works, 80]
    assert (
        row(done, method="knn").value
        == row(run(job | {"name": "alone", "methods": "knn"}), method="knn").value
    )
    assert f"moody in {20 - works}" in done.conclusion
    assert any("ZeroDivisionError" in note and "test_scenarios.py, line" in note for note in done.notes)
    fd.register_classifier("broken", lambda train, labels, new: 1 / 0)
    with pytest.raises(fd.InputError, match=r"no method worked in any replication.*broken failed"):
        run(job | {"name": "broken", "methods": "broken"})


def test_a_spread_replication_measures_the_same(run, monkeypatch):
    job = study(
        some_odd, outliers=["boxplot", {"name": "multiview", "false_alarms": 0.2}], odd="bad", replications=2
    )
    usual = run(job | {"name": "usual"}).measures
    monkeypatch.setattr(fan_out, "_LONGEST_REPLICATION", 0)
    pd.testing.assert_frame_equal(run(job | {"name": "spread"}).measures, usual)


def test_users_text_in_a_scenario_stays_text(run):
    def named(random, name=""):
        return some_odd(random)

    done = run(study(named, bands=0.8, odd="bad", vary={"data.simulate.name": ["<b>&", "=1+$x_1"]}))
    assert "<b>&" not in done.report.read_text()
    assert r"=1+\$x\_1" in (done.path / "tables/coverage.tex").read_text()
    assert "\n=1" not in (done.path / "measures.csv").read_text()


PLUGIN = """
import numpy as np
import fdepth_dask as fd

fd.register_generator("bare", lambda random: np.zeros((20, 5)))
fd.register_generator("raising", lambda random: 1 / 0)
fd.register_generator("holes", lambda random: fd.Curves(np.full((20, 5), np.nan), labels=[0, 1] * 10))
"""
SHIFTED = "data: {simulate: {model: shifted}}\ntests: envelope\n"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (SHIFTED + "vary:\n  data.simulate.shfit: [0, 1]", "line 5 (data.simulate.shfit = 0): data.simulate"),
        (SHIFTED + "vary: {alhpa: [0.1]}", "unknown key 'alhpa'. Did you mean 'alpha'?"),
        (SHIFTED + "vary: {alpha: [0.1, 7]}", "line 4 (alpha = 7): alpha: alpha must be"),
        (SHIFTED + "vary: {data.simulate.shape: [level, bmp]}", "shape = bmp): unknown shape 'bmp'"),
        (SHIFTED + "vary: {alpha: 0.1}", "line 4: vary: alpha needs a list"),
        (SHIFTED + "vary: {data: {sample: [1]}}", "with dots, as in data.sample"),
        (SHIFTED + "vary: {name: [a, b]}", "Set it outside `vary`"),
        (SHIFTED + f"vary: {{seed: {[*range(40)]}, permutations: {[*range(40)]}}}", "1,600 scenarios"),
        (SHIFTED + "bands: [0.9]", "line 4: bands: this key is for a study of `bands`"),
        (SHIFTED + "split: {scheme: k-fold}", "a test takes all curves"),
        ("data: {simulate: {model: [shifted, mine]}}\ntests: envelope", "with --plugin FILE"),
        ("data: {simulate: {model: bare}}\ntests: envelope", "line 2: the generator bare returned ndarray"),
        ("data: {simulate: {model: raising}}\ntests: envelope", "by zero, in mine.py, line 6"),
        ("data: {simulate: {model: holes}}\ntests: envelope", "observed=~np.isnan(values)"),
        ("data: {simulate: {model: planted}}\noutliers: boxplot\nodd: outliers", "Did you mean 'outlier'?"),
        ("data: {simulate: {model: planted, curves: 9}}\nbands: 0.99", "line 3: a band of 99% needs"),
        ("data: {dataset: growth}\nbands: 0.9", "Add a `split`"),
        ("data: {dataset: growth}", "the key 'split' is missing"),
    ],
)
def test_a_bad_study_gets_the_place_and_the_cure(tmp_path, text, expected):
    (tmp_path / "mine.py").write_text(PLUGIN)
    (tmp_path / "job.yaml").write_text(f"kind: study\n{text}\n")
    result = in_process("submit", tmp_path / "job.yaml", "--plugin", tmp_path / "mine.py", "--dry-run")
    assert result.exit_code == 2
    assert expected in result.stderr


@pytest.mark.slow
def test_a_killed_study_resumes_and_no_result_depends_on_the_workers(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import fdepth_dask as fd\nfrom fdepth_dask.curves.generators import shifted\n"
        "fd.register_generator('mine', lambda random, shift=0: shifted(random, shift=shift))"
    )
    (tmp_path / "job.yaml").write_text(
        "kind: study\ndata: {simulate: {model: mine, shift: [0, 0.4, 0.8]}}\ntests: [envelope, spread]\n"
        "permutations: 499\nreplications: 300"
    )
    options = ["submit", "job.yaml", "--plugin", "mine.py", "--dashboard", "none"]
    with started(*options, "--workers", 2, cwd=tmp_path) as process:
        wait_until(lambda: len(saved_units(tmp_path / "runs/job")) > 8)
        process.send_signal(signal.SIGKILL)
    assert command(*options, "--workers", 2, cwd=tmp_path).returncode == 0
    assert record_of(tmp_path / "runs/job")["progress"]["units_reused"] > 8
    assert command(*options, "--workers", 1, "--out", "one", cwd=tmp_path).returncode == 0
    assert (tmp_path / "runs/job/measures.csv").read_text() == (tmp_path / "one/job/measures.csv").read_text()


def test_a_varied_key_without_its_path_is_told_so(tmp_path):
    job = {"kind": "study", "data": {"simulate": {"model": "shifted"}}, "tests": ["envelope"]}
    with pytest.raises(fd.InputError, match=r"'per_class'.*needs its path"):
        fd.submit(job | {"vary": {"per_class": [5, 9]}}, out=tmp_path)


def test_the_conclusion_tells_of_the_sweep_in_which_the_power_is_reached(client, tmp_path):
    job = {"kind": "study", "data": {"simulate": {"model": "shifted"}}, "tests": ["envelope"]}
    vary = {"data.simulate.per_class": [2, 6, 12, 20], "data.simulate.shift": [0, 0.01, 3]}
    done = fd.submit(job | {"vary": vary, "replications": 5, "permutations": 99}, out=tmp_path, client=client)
    assert done.conclusion.startswith("With shift = 3, envelope has a power of 80% from about per_class")
