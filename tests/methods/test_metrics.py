"""Every user of a metric, against its formula on the matrix of distances."""

import dask.array as da
import numpy as np
import pytest
from elastic_reference import moving_peaks
from scipy.stats import spearmanr

import fdepth_dask as fd
from fdepth_dask.curves.space import Space
from fdepth_dask.engine.dense import DenseEngine
from fdepth_dask.estimators import DepthClassifier, DepthTransformer
from fdepth_dask.methods import depths
from fdepth_dask.methods.depths.bandwidth import order_statistics
from fdepth_dask.methods.depths.dense_sample import DenseSample

CURVES = moving_peaks(40, points=30) * np.random.default_rng(0).uniform(1, 3, (40, 1))
LABELS = (CURVES.max(axis=1) + np.sin(np.arange(40)) / 2 > 2).astype(int)
NEW = 2 * moving_peaks(9, points=30, seed=1)


pytestmark = [pytest.mark.usefixtures("own_depths"), pytest.mark.filterwarnings("ignore:Percentile 15")]


class MeanDistance(fd.DistanceDepth):
    def term(self, distances):
        return -distances


def distances(x, y=None, metric="elastic"):
    return fd.pairwise_distances(x, y, metric=metric)


def kfsd(to_sample, within):
    sigma = np.percentile(within[~np.eye(len(within), dtype=bool)], 15)
    kernel = np.exp(-((within / sigma) ** 2))
    found = []
    for row in np.exp(-((to_sample / sigma) ** 2)):
        others = row < 1
        own = row[others]
        products = 1 + kernel[np.ix_(others, others)] - own - own[:, None]
        total = (products / np.sqrt(np.outer(2 - 2 * own, 2 - 2 * own))).sum()
        found.append(max(0, 1 - np.sqrt(max(total, 0)) / len(row)))
    return found


def hmd(to_sample, within):
    sigma = np.percentile(within, 15) or np.percentile(within[within > 0], 15)
    return np.exp(-((to_sample / sigma) ** 2) / 2).sum(axis=1) * np.sqrt(2 / np.pi)


FORMULAS = {
    "hmd": hmd,
    "kfsd": kfsd,
    "mean-distance": lambda to_sample, within: -to_sample.mean(axis=1),
    "median": lambda to_sample, within: 1 / (1 + np.median(to_sample, axis=1)),
}


@pytest.mark.parametrize("metric", ["elastic", "phase"])
@pytest.mark.parametrize("name", FORMULAS)
def test_depths_in_every_engine(name, metric):
    fd.register_depth("mean-distance", MeanDistance)
    within = distances(CURVES, metric=metric)
    own, new = (FORMULAS[name](rows, within) for rows in (within, distances(NEW, CURVES, metric)))
    name, keys = (
        (metric.replace("elastic", "amplitude"), {}) if name == "median" else (name, {"metric": metric})
    )
    for block_size in (None, 13):
        np.testing.assert_allclose(fd.depth(CURVES, name, block_size=block_size, **keys), own, atol=1e-8)
        np.testing.assert_allclose(fd.depth(NEW, name, CURVES, block_size=block_size, **keys), new, atol=1e-8)
    np.testing.assert_allclose(fd.depth(da.from_array(CURVES, (15, -1)), name, **keys), own, atol=1e-8)

    engine = DenseEngine(np.vstack([CURVES, NEW]), {}, Space.on(np.arange(30.0), "trapezoid"))
    dense = DenseSample(engine, np.arange(40))
    both = [depths.make_depth("hmd"), depths.make_depth(name, **keys)]
    np.testing.assert_allclose(dense.depths(both), [fd.depth(CURVES, "hmd"), own], atol=1e-8)
    np.testing.assert_allclose(dense.depths(both, np.arange(40, 49))[1], new, atol=1e-8)


def test_a_member_can_be_left_out_of_its_median():
    within = distances(CURVES)
    expected = [1 / (1 + np.median(np.delete(row, at))) for at, row in enumerate(within)]
    found = DepthTransformer("amplitude", leave_out=True).fit_transform(CURVES)
    np.testing.assert_allclose(found[:, 0], expected)


def test_the_bandwidth_of_more_pairs_than_are_kept(monkeypatch):
    monkeypatch.setattr(order_statistics, "KEPT_AT_MOST", 5000)
    curves = moving_peaks(300, points=16)
    within = distances(curves)
    np.testing.assert_allclose(fd.depth(curves, "hmd", metric="elastic"), hmd(within, within))


@pytest.mark.parametrize("name", ["hmd", "kfsd"])
def test_landmarks_stand_in_under_the_metric(name):
    curves = moving_peaks(500, points=30) * np.random.default_rng(0).lognormal(0, 0.3, (500, 1))
    with pytest.warns(fd.DepthWarning, match="by 128 landmarks"):
        quick = fd.depth(curves, name, metric="elastic", landmarks=128)
    assert spearmanr(quick, fd.depth(curves, name, metric="elastic")).statistic > 0.98


def test_knn_and_wad_and_their_saved_models(tmp_path):
    to_training = distances(NEW, CURVES)
    knn = DepthClassifier("knn", k=1, metric="elastic").fit(CURVES, LABELS)
    assert knn.predict(NEW).tolist() == LABELS[to_training.argmin(axis=1)].tolist()

    wad = DepthClassifier("wad", "hmd", metric={"name": "elastic"}).fit(CURVES, LABELS)
    means = [
        np.average(to_training[:, own], axis=1, weights=hmd(*[distances(CURVES[own])] * 2))
        for own in (LABELS == 0, LABELS == 1)
    ]
    np.testing.assert_allclose(wad.decision_function(NEW), means[0] - means[1])
    wad.save(tmp_path / "wad")
    np.testing.assert_allclose(fd.load_model(tmp_path / "wad").decision_function(NEW), means[0] - means[1])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.slow
def test_jobs_on_a_cluster_give_the_same(run):
    curves = fd.Curves(CURVES, labels=LABELS)
    steep = {"name": "elastic", "steepest": 7}
    matrix = run({"kind": "pairwise", "data": curves, "metric": steep, "block_size": 16})
    assert (matrix.results["distance"].values == distances(CURVES, metric=steep)).all()

    entries = ["phase", {"name": "kfsd", "metric": "elastic"}]
    table = run({"kind": "depth", "data": curves, "depths": entries, "block_size": 16}).depths
    np.testing.assert_allclose(table["kfsd"], kfsd(*[distances(CURVES)] * 2), atol=1e-8)
    np.testing.assert_allclose(table["phase"], fd.depth(CURVES, "phase"))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.slow
def test_a_study_shares_a_matrix_for_each_metric(run):
    job = {
        "kind": "study",
        "data": fd.Curves(CURVES, labels=LABELS),
        "split": {"scheme": "leave-one-out"},
        "depths": ["amplitude"],
        "methods": [{"name": "knn", "k": 1}, {"name": "knn", "k": 1, "metric": "phase", "as": "timed"}],
    }
    errors = run(job).summary.set_index("method")["misclassified"]
    for name, metric in (("knn", "l2"), ("timed", "phase")):
        nearest = (distances(CURVES, metric=metric).round(9) + 99 * np.eye(40)).argmin(axis=1)
        assert errors[name] == (LABELS[nearest] != LABELS).sum()


def test_lazy_curves_with_balanced_channels():
    curves = np.stack([CURVES, 100 * CURVES[::-1]], axis=2)
    keys = {"channel_axis": 2, "channel_weights": "balanced", "metric": "elastic"}
    lazy = fd.pairwise_distances(da.from_array(curves, (15, -1, -1)), **keys)
    np.testing.assert_allclose(lazy, fd.pairwise_distances(curves / [1, 100], **keys), atol=1e-4)


@pytest.mark.parametrize("name", ["fsd", "mbd", "linf", "amplitude"])
def test_a_depth_that_cannot_take_a_metric_says_so(name):
    with pytest.raises(fd.InputError, match=f"{name} cannot take a `metric`"):
        fd.depth(CURVES, name, metric="elastic")
    with pytest.raises(fd.InputError, match="can take a `metric`"):
        DepthClassifier("dtm", name, metric="elastic").fit(CURVES, LABELS)


def test_a_rank_needs_a_norm():
    with pytest.raises(fd.InputError, match="Use `landmarks`"):
        fd.depth(CURVES, "kfsd", metric="elastic", rank=8)


def test_a_users_own_metric_and_names_keep_their_meaning():
    class Own(fd.DistanceDepth):
        metric: str = "plain"

        def term(self, distances):
            return 1 / (1 + distances ** {"plain": 1, "elastic": 2, "cubic": 3}[self.metric])

    class WithMethod(fd.DistanceDepth):
        def metric(self, distances):
            return -distances

        def term(self, distances):
            return self.metric(distances)

    fd.register_depth("amplitude", Own)
    fd.register_depth("phase", WithMethod)
    fd.register_depth("heir", type("Heir", (Own,), {}))
    assert (fd.depth(CURVES, "heir", metric="cubic") == fd.depth(CURVES, "amplitude", metric="cubic")).all()
    plain = fd.pairwise_distances(CURVES)
    np.testing.assert_allclose(fd.depth(CURVES, "amplitude", metric="elastic"), (1 / (1 + plain**2)).mean(1))
    np.testing.assert_allclose(fd.depth(CURVES, "phase"), -plain.mean(axis=1))
    model = DepthClassifier("wad", "amplitude", parameters={"metric": "cubic"}).fit(CURVES, LABELS)
    assert model.score(CURVES, LABELS) > 0.5
