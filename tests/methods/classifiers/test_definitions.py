"""Both engines against the brute-force classifiers."""

import definitions
import numpy as np
import pytest
from helpers import DEPTHS, SHAPES, awkward_curves, uneven_grid
from hypothesis import given
from hypothesis import strategies as st
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis, QuadraticDiscriminantAnalysis
from sklearn.neighbors import KNeighborsClassifier

from fdepth_dask.curves.space import Space
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.dense import DenseEngine
from fdepth_dask.engine.rows import ArrayRows
from fdepth_dask.engine.runners.base import Runner
from fdepth_dask.engine.sizing import Runtime, Sizing
from fdepth_dask.kinds.study.classifiers.design import ClassifierDesign, Entrant
from fdepth_dask.kinds.study.design import Draw
from fdepth_dask.kinds.study.splits import Holdout
from fdepth_dask.methods.classifiers import make_method
from fdepth_dask.methods.classifiers.choosing import Classifier, choose, predict, stratified_folds
from fdepth_dask.methods.classifiers.ddg import training_depths
from fdepth_dask.methods.classifiers.training import Training
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.depths import make_depth
from fdepth_dask.methods.depths.samples import sample_on
from fdepth_dask.numerics.ranking import deepest, kept_count

pytestmark = pytest.mark.filterwarnings("error", "ignore:Percentile")

PERCENTILES = tuple(make_depth("kfsd", percentile=p) for p in (15, 50, 85))


def engine_for(curves, space, block_size):
    """The matrix engine for a block size of None."""
    if block_size is None:
        return DenseEngine(curves, {}, space), np.arange(len(curves))
    return BlockEngine(Runtime(Runner(), Sizing(2**28, 2, block_size=block_size), space)), ArrayRows(curves)


def prepared(curves, labels, space, block_size):
    """Trained on the first curves, with the rest as queries."""
    engine, rows = engine_for(curves, space, block_size)
    return Training(engine, rows.take(np.arange(len(labels))), labels), rows.take(
        np.arange(len(labels), len(curves))
    )


@pytest.mark.parametrize("name", DEPTHS)
@pytest.mark.parametrize("shape", ["walks", "ties", "duplicates"])
def test_depth_methods_follow_their_definitions(name, shape):
    curves, labels = awkward_curves(shape, 24, 4, 5), np.array([0, 1, 2, 0, 1, 2, 0, 1, 0, 1, 0, 1, 0, 1, 0])
    space = Space.on(uneven_grid(4, 0), "uniform" if shape == "ties" else "trapezoid")
    for method, ties in (("dtm", None), ("wad", None), ("wmd", "first"), ("wmd", "nearest-mean")):
        arguments = (curves[:15], labels, curves[15:], space.weights, space.directions(50))
        expected, costs = definitions.classify(method, name, *arguments, ties=ties)
        for block_size in (None, 4):
            training, queries = prepared(curves, labels, space, block_size)
            decision = make_method(method, **({"ties": ties} if ties else {})).decide(
                training, [make_depth(name)], queries
            )
            assert decision.predicted[0].tolist() == expected.tolist()
            if method != "wmd":
                np.testing.assert_allclose(decision.misfit[0].T, costs, atol=1e-10)


@given(
    st.sampled_from(["walks", "ties", "duplicates", "offset"]),
    st.integers(1, 9),
    st.sampled_from([None, 1, 3, 50]),
    st.integers(0, 999),
)
def test_knn_with_tied_votes_and_distances(shape, k, block_size, seed):
    curves, labels, space = (
        awkward_curves(shape, 30, 3, seed),
        np.arange(18) % 3,
        Space.on(np.arange(3.0), "trapezoid"),
    )
    training, queries = prepared(curves, labels, space, block_size)
    expected = definitions.knn(curves[:18], labels, curves[18:], space.weights, k)
    assert make_method("knn", k=k).decide(training, [], queries).predicted[0].tolist() == expected.tolist()


@given(st.sampled_from(SHAPES[:5]), st.integers(2, 12), st.integers(0, 999))
def test_engines_predict_alike(shape, block_size, seed):
    curves, labels, space = (
        awkward_curves(shape, 24, 4, seed),
        np.arange(16) % 2,
        Space.on(uneven_grid(4, seed), "trapezoid"),
    )
    candidates = [(make_depth(name),) for name in DEPTHS] + [PERCENTILES]
    classifiers = [Classifier(make_method(m), c, folds=2) for m in ("dtm", "wad", "wmd") for c in candidates]
    results = []
    for size in (None, block_size):
        training, queries = prepared(curves, labels, space, size)
        choices = choose(training, classifiers, space)
        results.append((choices, predict(training, classifiers, choices, queries).tolist()))
    assert results[0] == results[1]


@pytest.mark.parametrize("method", ["dtm", "wad", "wmd"])
@pytest.mark.parametrize("seed", range(3))
def test_cross_validation_and_its_tie_breaks(method, seed):
    labels, space = np.arange(16) % 2, Space.on(np.arange(3.0), "uniform", seed)
    curves = awkward_curves("walks", 17, 3, seed) + 1.5 * (np.arange(17) % 2)[:, None]
    folds = stratified_folds(labels, 4, space.random("folds"))
    assert np.bincount(folds * 2 + labels).tolist() == [2] * 8
    scores = np.zeros((3, 2))
    for row, depth in zip(scores, PERCENTILES, strict=True):
        for held in (folds == fold for fold in range(4)):
            arguments = (curves[:16][~held], labels[~held], curves[:16][held], space.weights)
            predicted, costs = definitions.classify(method, "kfsd", *arguments, percentile=depth.percentile)
            own = costs[np.arange(4), labels[held]]
            row += [
                (predicted != labels[held]).sum(),
                (-own / costs.sum(axis=1) if method == "wmd" else own).sum(),
            ]
    (choice,) = choose(
        prepared(curves, labels, space, None)[0], [Classifier(make_method(method), PERCENTILES, 4)], space
    )
    assert tuple(scores.round(9)[choice]) == min(map(tuple, scores.round(9)))


def test_a_full_tie_is_drawn_by_the_seed():
    curves, labels = awkward_curves("walks", 11, 3, 0), np.arange(10) % 2
    untrimmed = Classifier(make_method("dtm", alpha=0), PERCENTILES)
    spaces = [Space.on(np.arange(3.0), "uniform", seed) for seed in range(20)]
    draws = [
        [choose(prepared(curves, labels, space, None)[0], [untrimmed], space)[0] for space in spaces]
        for _ in "12"
    ]
    assert draws[0] == draws[1]
    assert set(draws[0]) == {0, 1, 2}


def test_test_curves_have_no_part_in_bandwidth_or_percentile():
    curves, labels, space = (
        awkward_curves("walks", 60, 5, 0),
        np.arange(60) % 2,
        Space.on(np.arange(5.0), "uniform"),
    )
    entrants = tuple(Entrant(Classifier(make_method(m), PERCENTILES), False) for m in ("dtm", "wad", "wmd"))
    design = ClassifierDesign(methods=entrants, split=Holdout((12, 12)), preprocessing=None, in_view=True)
    tested = np.flatnonzero(design.split.test_sets(labels, space)[0])
    changed = curves.copy()
    changed[tested[18:]] *= 1000
    before, after = (
        design.replicate(
            DenseEngine(values, {}, space), Draw(CurveSet(ArrayRows(values), labels=labels), None)
        )
        for values in (curves, changed)
    )
    assert before["choices"].tolist() == after["choices"].tolist()
    unchanged = [
        outcome["mistakes"][outcome["mistakes"]["curve"] < tested[18]].tolist() for outcome in (before, after)
    ]
    assert unchanged[0] == unchanged[1] != []


@pytest.mark.parametrize("name", DEPTHS)
def test_two_curves_in_a_class(name):
    curves, labels = (
        np.array([[0, 0.1], [1, 1.2], [9, 9.1], [10, 10.3], [0.5, 0.6], [9.5, 9.7]]),
        np.array([0, 0, 1, 1]),
    )
    space = Space.on(np.arange(2.0), "trapezoid")
    candidates = PERCENTILES if name == "kfsd" else (make_depth(name),)
    classifiers = [Classifier(make_method(method), candidates) for method in ("dtm", "wad", "wmd")]
    training, queries = prepared(curves, labels, space, None)
    assert (
        predict(training, classifiers, choose(training, classifiers, space), queries).tolist() == [[0, 1]] * 3
    )


def test_trimming_takes_the_exact_ceiling_and_input_order():
    assert [kept_count(10, 0.7), kept_count(25, 0.2), kept_count(11, 0.2), kept_count(5, 1)] == [3, 20, 9, 1]
    assert deepest(np.array([0.3, 0.1 + 0.2, 0.9, 0.3]), 2).tolist() == [True, False, True, False]


@pytest.mark.parametrize("name", DEPTHS)
@pytest.mark.parametrize("block_size", [None, 3])
def test_ddg_leaves_a_curve_out_of_its_own_class(name, block_size):
    curves, labels, space = (
        awkward_curves("walks", 15, 4, 1),
        np.arange(14) % 2,
        Space.on(np.arange(4.0), "uniform"),
    )
    own = curves[:14][labels == 0]
    function = definitions.depth_function(name, own, space.weights, space.directions(50))
    expected = [
        function(x, np.delete(own, index, axis=0)) * (7 / 6 if name == "hmd" else 1)
        for index, x in enumerate(own)
    ]
    found = training_depths(prepared(curves, labels, space, block_size)[0], [make_depth(name)])[0, 0]
    np.testing.assert_allclose(found[labels == 0], expected, atol=1e-10)
    np.testing.assert_allclose(
        found[labels == 1], [function(x, own) for x in curves[:14][labels == 1]], atol=1e-10
    )


@pytest.mark.parametrize(
    ("name", "peer"),
    [
        ("lda", LinearDiscriminantAnalysis()),
        ("qda", QuadraticDiscriminantAnalysis(tol=0)),
        ("knn", KNeighborsClassifier(5)),
    ],
)
def test_ddg_agrees_with_scikit_learn_on_the_same_depths(name, peer):
    labels, space = (np.arange(300) % 3 == 0).astype(int), Space.on(np.arange(6.0), "uniform")
    curves = (
        awkward_curves("walks", 400, 6, 0) * (1 + (np.arange(400) % 3 == 0))[:, None]
        + (np.arange(400) % 3 == 0)[:, None]
    )
    training, queries = prepared(curves, labels, space, None)
    depths = [make_depth("fsd")]
    new = training.by_class(lambda sample: sample.depths(depths, queries))[0].T
    expected = peer.fit(training_depths(training, depths)[0].T, labels).predict(new)
    assert len(set(expected)) == 2
    # scikit-learn's versions differ in dividing by n or n - 1, which can move a curve on the boundary.
    assert (
        make_method("ddg", classifier=name).decide(training, depths, queries).predicted[0] != expected
    ).sum() <= 1


def test_the_matrix_engine_refuses_what_it_cannot_compute():
    engine, rows = engine_for(awkward_curves("walks", 9, 3, 0), Space.on(np.arange(3.0), "uniform"), None)
    with pytest.raises(NotImplementedError, match="needs a BlockSample"):
        sample_on(engine, rows).depths([make_depth("kfsd", rank=2)])
