import pickle
from types import SimpleNamespace

import definitions
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import DEPTHS
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

import fdepth_dask as fd
from fdepth_dask.estimators import DepthClassifier, DepthOutlierDetector, DepthTransformer

pytestmark = pytest.mark.filterwarnings(
    "ignore::fdepth_dask.DepthWarning", "ignore::sklearn.exceptions.SkipTestWarning"
)

GROWTH = fd.load_dataset("growth")


@pytest.mark.parametrize(
    "estimator",
    [
        DepthClassifier(),
        DepthClassifier("dtm", "mbd"),
        DepthClassifier("knn"),
        DepthClassifier("ddg", "fsd"),
        DepthClassifier("multiview"),
        DepthOutlierDetector(),
        DepthTransformer(),
        DepthTransformer("rtd"),
    ],
    ids=repr,
)
def test_scikit_learns_own_checks(estimator):
    results = check_estimator(estimator)
    assert sum(result["status"] == "passed" for result in results) > 30


@pytest.mark.parametrize("method", ["dtm", "wad", "wmd", "ddg"])
@pytest.mark.parametrize("depth", DEPTHS)
@pytest.mark.slow
def test_every_method_with_every_depth_learns_and_pickles(method, depth):
    curves = fd.load_dataset("phoneme")
    fitted = DepthClassifier(method, depth, percentile=15).fit(curves.values[:200], curves.labels[:200])
    predicted = pickle.loads(pickle.dumps(fitted)).predict(curves.values[200:])
    assert predicted.tolist() == fitted.predict(curves.values[200:]).tolist()
    assert (predicted == curves.labels[200:]).mean() > 0.5  # chance is 0.2


def test_fitted_percentile_and_bandwidths():
    fitted = DepthClassifier(percentile=[20, 60]).fit(GROWTH, GROWTH.labels)
    assert fitted.percentile_ in (20, 60)
    w = definitions.weights(GROWTH.grid)
    expected = [
        definitions.bandwidth(GROWTH.values[GROWTH.labels == sex], w, fitted.percentile_, False)
        for sex in ("boy", "girl")
    ]
    np.testing.assert_allclose(fitted.bandwidths_, expected)


def test_containers_bring_their_grid_and_labels_come_back_as_given():
    labels = np.where(GROWTH.labels == "girl", -1, 7)
    expected = DepthTransformer("fsd", grid=GROWTH.grid).fit_transform(GROWTH.values, labels)
    np.testing.assert_allclose(expected[:, 0], fd.depth(GROWTH, "fsd", GROWTH[labels == -1]))
    like_fdatagrid = SimpleNamespace(data_matrix=GROWTH.values[..., None], grid_points=(GROWTH.grid,))
    for held in (
        pd.DataFrame(GROWTH.values, columns=GROWTH.grid),
        xr.DataArray(GROWTH.values[:, ::-1], dims=("child", "age"), coords={"age": GROWTH.grid[::-1]}),
        like_fdatagrid,
    ):
        np.testing.assert_allclose(DepthTransformer("fsd").fit_transform(held, labels), expected)
        assert set(DepthClassifier("wad", "mbd").fit(held, labels).predict(held).tolist()) == {-1, 7}
    with pytest.raises(fd.InputError, match="another grid"):
        DepthClassifier("knn").fit(like_fdatagrid, labels).predict(
            pd.DataFrame(GROWTH.values, columns=GROWTH.grid + 1)
        )


def test_leaving_out_scores_a_curve_among_the_others():
    depths = DepthTransformer("mbd", leave_out=True).fit_transform(GROWTH, GROWTH.labels)
    assert depths[0, 1] == pytest.approx(fd.depth(GROWTH[:1], "mbd", GROWTH[1:54])[0])


def test_pipeline_and_grid_search():
    pipeline = make_pipeline(DepthTransformer("hmd", leave_out=True), LogisticRegression())
    assert (
        pipeline.fit(GROWTH.values[::2], GROWTH.labels[::2]).score(GROWTH.values[1::2], GROWTH.labels[1::2])
        > 0.85
    )
    assert pipeline[0].get_feature_names_out().tolist() == ["hmd_boy", "hmd_girl"]
    search = GridSearchCV(
        DepthClassifier(percentile=15), {"depth": ["fmd", "kfsd"]}, cv=3, error_score="raise"
    )
    assert search.fit(GROWTH, GROWTH.labels).best_params_ == {"depth": "kfsd"}


@pytest.mark.parametrize(
    "options", [{"quadrature": "uniform"}, {"seed": 5}, {"view": "derivative"}, {"projections": 7}]
)
def test_options_reach_the_depths(options):
    girls = GROWTH.labels == "girl"
    expected = fd.depth(GROWTH, "idd", GROWTH[girls], **options)
    assert abs(expected - fd.depth(GROWTH, "idd", GROWTH[girls])).max() > 1e-3
    np.testing.assert_allclose(
        DepthTransformer("idd", **options).fit_transform(GROWTH, girls)[:, 1], expected
    )
    usual, changed = (
        DepthClassifier("wad", "idd", **own).fit(GROWTH, girls).decision_function(GROWTH)
        for own in ({}, options)
    )
    assert not np.allclose(usual, changed)


@pytest.mark.parametrize(
    "options", [{"quadrature": "uniform"}, {"landmarks": 20}, {"view": "derivative"}, {"views": ["raw"]}]
)
def test_the_detector_is_the_multiview_rule(options):
    found = DepthOutlierDetector(false_alarms=0.1, **options).fit(GROWTH[:54]).explain(GROWTH[54:])
    expected = fd.outliers(GROWTH[54:], "multiview", reference=GROWTH[:54], false_alarms=0.1, **options)
    assert (found.score.tolist(), found.p_value.tolist()) == (
        expected.score.tolist(),
        expected.p_value.tolist(),
    )
    assert not np.allclose(
        found.score, DepthOutlierDetector(false_alarms=0.1).fit(GROWTH[:54]).explain(GROWTH[54:]).score
    )


@pytest.mark.parametrize(
    "estimator", [DepthClassifier("knn"), DepthTransformer("mbd"), DepthOutlierDetector()], ids=repr
)
def test_masked_values_and_reordered_columns_are_refused(estimator):
    masked, frame = np.ma.masked_greater(GROWTH.values, 190), pd.DataFrame(GROWTH.values)
    with pytest.raises(fd.InputError, match="a value is missing"):
        estimator.fit(masked, GROWTH.labels)
    apply = getattr(estimator.fit(frame, GROWTH.labels), "predict", None) or estimator.transform
    for new, message in ((masked, "a value is missing"), (frame.iloc[:, ::-1], "another (order|grid)")):
        with pytest.raises(fd.InputError, match=message):
            apply(new)
