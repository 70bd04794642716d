"""Studies with groups, sweeps, views, baselines and data from Python."""

import numpy as np
import pandas as pd
import pytest
from helpers import awkward_curves
from scipy import stats
from sklearn.metrics import balanced_accuracy_score
from sklearn.neighbors import KNeighborsClassifier

import fdepth_dask as fd

LABELS = np.array(["a"] * 30 + ["b"] * 15)
CURVES = fd.Curves(awkward_curves("walks", 45, 12, 0) + 2 * (LABELS == "b")[:, None], labels=LABELS)
HOLDOUT = {"scheme": "holdout", "train": 10, "replications": 6}


def study(name, **keys):
    return {
        "kind": "study",
        "name": name,
        "data": CURVES,
        "split": HOLDOUT,
        "depths": "fsd",
        "methods": "knn",
    } | keys


@pytest.fixture
def recordings(tmp_path):
    """Five alike for each of 40 subjects, whose labels are random."""
    random = np.random.default_rng(0)
    values = np.repeat(random.normal(size=(40, 8)), 5, axis=0) + 0.05 * random.normal(size=(200, 8))
    names = {
        "id": np.repeat([f"s{n}" for n in range(40)], 5),
        "label": np.repeat(random.permutation(["x", "y"] * 20), 5),
    }
    pd.concat([pd.DataFrame(names), pd.DataFrame(values)], axis=1).to_csv(
        tmp_path / "subjects.csv", index=False
    )
    return {"path": str(tmp_path / "subjects.csv")}


@pytest.mark.parametrize(
    "split", [{"scheme": "k-fold", "replications": 3}, {"scheme": "leave-one-out"}, HOLDOUT | {"train": 0.7}]
)
@pytest.mark.slow
def test_no_split_divides_a_subject(split, recordings, run):
    apart = run(study("apart", data=recordings | {"group": "id"}, split=split, methods=["knn", "multiview"]))
    assert apart.summary["mean"].min() > 30
    assert not any("group" in note for note in apart.notes)


def test_repeated_ids_without_a_group_get_a_note(recordings, run):
    done = run(study("mixed", data=recordings, split={"scheme": "k-fold"}))
    assert done.summary["mean"][0] < 15
    assert any("errors are too low for new subjects" in note for note in done.notes)


@pytest.mark.slow
def test_sweeps_and_views_equal_studies_of_their_own(run):
    methods = [{"name": "knn", "k": [1, 3]}, {"name": "dtm", "alpha": [0.1, 0.4]}]
    done = run(study("all", view=["raw", "derivative"], split=HOLDOUT | {"train": [6, 10]}, methods=methods))
    alone = run(
        study(
            "one",
            view="derivative",
            split=HOLDOUT | {"train": 6},
            methods=[{"name": "knn", "k": 3}, {"name": "dtm", "alpha": 0.4}],
        )
    )
    own = done.summary.query("view == 'derivative' and train == '6' and (k == '3' or alpha == '0.4')")
    assert (len(done.summary), own["mean"].tolist()) == (16, alone.summary["mean"].tolist())
    assert {f"sweep-{key}.svg" for key in ("k", "alpha", "train")} < {
        path.name for path in (done.path / "figures").iterdir()
    }
    errors = (done.path / "tables" / "errors.md").read_text()
    assert "| method | train = 6 | train = 10 |" in errors
    assert "| DTM+FSD (alpha=0.1, derivative) |" in errors


@pytest.mark.slow
def test_baselines_share_the_splits(run):
    named = {
        "name": "sklearn",
        "estimator": "KNeighborsClassifier",
        "parameters": {"n_neighbors": 3},
        "as": "named",
    }
    done = run(
        study(
            "peers", quadrature="uniform", methods=[{"name": "knn", "k": 3}, named, KNeighborsClassifier(3)]
        )
    )
    assert done.summary["method"].tolist() == ["knn", "named", "kneighborsclassifier"]
    assert done.results["error"].std("replication").min() > 0
    assert (done.results["error"] == done.results["error"][0]).all()
    with pytest.raises(fd.InputError, match="differs from this one"):
        run(
            study(
                "peers",
                quadrature="uniform",
                methods=[{"name": "knn", "k": 3}, named, KNeighborsClassifier(5)],
            )
        )
    with pytest.raises(fd.InputError, match="estimator"):
        run(study("other", methods=[{"name": "sklearn", "estimator": "os.system"}]))


def test_errors_by_class_and_their_interval(run):
    done = run(study("classes", split={"scheme": "leave-one-out"}))
    wrong = done.misclassified.set_index("id")["predicted"]
    predicted = np.array([wrong.get(name, label) for name, label in zip(CURVES.ids, LABELS, strict=True)])
    assert done.summary["balanced_error"][0] == pytest.approx(
        100 - 100 * balanced_accuracy_score(LABELS, predicted)
    )
    assert done.results["confusion"][0].values.tolist() == pd.crosstab(LABELS, predicted).to_numpy().tolist()
    errors = 100.0 * (predicted != LABELS)
    low, high = stats.t.interval(0.95, 44, errors.mean(), np.sqrt((1 / 45 + 1 / 44) * errors.var(ddof=1)))
    assert f"{low:.2f} to {high:.2f}" in (done.path / "tables" / "differences.md").read_text()


@pytest.mark.slow
def test_a_simulator_draws_anew_in_each_replication(run):
    def simulator(shift):
        return lambda random: fd.Curves(
            random.normal(size=(40, 5)) + shift * (np.arange(40) % 2)[:, None], labels=[0, 1] * 20
        )

    job = study("simulated", data=simulator(1), methods=["wmd", "knn"], split=HOLDOUT | {"replications": 30})
    done, in_blocks = run(job), run(job | {"name": "blocks", "block_size": 7})
    assert done.summary["mean"].tolist() == in_blocks.summary["mean"].tolist()
    # No rule beats Bayes's 13%, and no fixed sample would have every position wrong at some time.
    assert 13 < done.summary["mean"].min() < 30
    assert done.misclassified["id"].nunique() > 35
    with pytest.raises(fd.InputError, match="has changed"):
        run(job | {"data": simulator(2)})
    with pytest.raises(fd.InputError, match=r"Return fd\.Curves"):
        run(study("bare", data=lambda random: random.normal(size=(9, 3))))


@pytest.mark.parametrize("block_size", [None, 8])
@pytest.mark.slow
def test_raising_replications_computes_only_the_new_ones(block_size, run, tmp_path):
    calls = tmp_path / "calls"

    def simulator(random):
        with calls.open("a") as file:
            file.write(".")
        return fd.Curves(random.normal(size=(30, 4)), labels=[0, 1] * 15)

    def job(name, replications):
        return study(
            name, data=simulator, split=HOLDOUT | {"replications": replications}, block_size=block_size
        )

    run(job("grown", 30))
    calls.unlink()
    grown = run(job("grown", 34))
    # Reading the data and drawing the six hardest curves call it too.
    assert 4 <= len(calls.read_text()) <= 4 + 8
    whole = run(job("whole", 34))
    assert (grown.path / "misclassified.csv").read_text() == (whole.path / "misclassified.csv").read_text()
    assert grown.results["error"].shape == (1, 34)
    with pytest.raises(fd.InputError, match="replications: was 34, is now 20"):
        run(job("grown", 20))


@pytest.mark.slow
def test_replications_of_other_code_are_not_reused(run, tmp_path, monkeypatch):
    calls = tmp_path / "calls"

    def simulator(random):
        with calls.open("a") as file:
            file.write(".")
        return fd.Curves(random.normal(size=(30, 4)), labels=[0, 1] * 15)

    run(study("grown", data=simulator, split=HOLDOUT | {"replications": 20}))
    calls.unlink()
    monkeypatch.setattr("fdepth_dask.kinds.study.kept.package_digest", lambda: "another release")
    run(study("grown", data=simulator, split=HOLDOUT | {"replications": 21}))
    assert len(calls.read_text()) >= 21


@pytest.mark.slow
def test_the_conclusion_says_how_sure_the_ranking_is(run):
    folds = {"scheme": "k-fold", "replications": 2}
    twins = ["knn", {"name": "knn", "as": "twin"}]
    apart = fd.Curves(CURVES.values + 50 * (LABELS == "b")[:, None], labels=LABELS)
    tied = run(study("tied", data=apart, split=folds, methods=twins))
    assert tied.conclusion == (
        "KNN errs least, on 0.0% of the test curves. These curves cannot tell it apart from twin."
    )
    guesser = {"name": "sklearn", "estimator": "DummyClassifier", "as": "guess"}
    clear = run(study("clear", data=apart, split=folds, methods=[guesser, "knn"]))
    assert clear.conclusion.endswith("That is clearly better than the next, guess with 33.3%.")
    wrong = (clear.path / "tables" / "curves.md").read_text()
    assert (wrong.count("| 50 |"), wrong.count("| 0 |")) == (len(LABELS) / 3, 2 * len(LABELS) / 3)
    useless = run(study("useless", data=apart, split=folds, methods=[guesser]))
    assert useless.conclusion.endswith("always naming the commonest class, which errs on 33.3%.")


def test_a_classify_job_is_not_sure_of_subjects_that_it_has_only_seen_itself(recordings, run):
    data = recordings | {"group": "id"}
    done = run({"kind": "classify", "train": data, "data": data, "methods": "multiview"})
    # The labels are random, so nothing is learnt that holds for a subject who is left out.
    assert done.predictions["multiview:x"].between(0.1, 0.9).all()
