"""Saved models."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
from helpers import multi40

import fdepth_dask as fd
from fdepth_dask.estimators import DepthClassifier, DepthOutlierDetector
from fdepth_dask.methods.depths import block_sample as sample

pytestmark = pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")

MULTI, LABELS = multi40(), np.arange(30) % 3 * 7
OPTIONS = {"view": {"name": "smooth", "window": 7}, "channel_weights": "balanced", "seed": 3}
MODELS = {
    "multiview": DepthClassifier("multiview", views=["raw", "derivative+sorted"], **OPTIONS),
    "landmarks": DepthClassifier("multiview", landmarks=20, views="texture", priors="equal"),
    "wmd": DepthClassifier(percentile=[15, 85], **OPTIONS),
    "hmd": DepthClassifier("wmd", "hmd", landmarks=6),
    "dtm": DepthClassifier("dtm", "rtd", alpha=0.4, **OPTIONS),
    "ddg": DepthClassifier("ddg", "hmd", channel_weights=[1, 2, 3]),
    "knn": DepthClassifier("knn", k=3),
    "detector": DepthOutlierDetector(false_alarms=0.1, views=["raw", "difference"], seed=3),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    for name, model in MODELS.items():
        model.fit(MULTI[:30], LABELS).save(folder / f"{name}.zarr")
    return folder


@pytest.mark.slow
def test_a_loaded_model_predicts_identically_in_a_new_process(folder):
    np.save(folder / "new.npy", MULTI.values[30:])
    script = f"""
import json, numpy as np, fdepth_dask as fd
new = fd.Curves(np.load("new.npy")[..., ::-1], {MULTI.grid.tolist()}, channels=["ch3", "ch2", "ch1"])
models = [fd.load_model(name + ".zarr") for name in {list(MODELS)}]
print(json.dumps([[model.predict(new).tolist(), model.decision_function(new).tolist()] for model in models]))
"""
    found = json.loads(
        subprocess.run([sys.executable, "-c", script], cwd=folder, stdout=subprocess.PIPE, check=True).stdout
    )
    assert found == [
        [model.predict(MULTI[30:]).tolist(), model.decision_function(MULTI[30:]).tolist()]
        for model in MODELS.values()
    ]


@pytest.mark.parametrize("name", ["wmd", "hmd", "dtm", "ddg"])
def test_nothing_is_trained_again(name, folder, monkeypatch):
    depths = sample.BlockSample.depths

    def of_queries_only(self, wanted, queries=None, *rest):
        assert queries is not None and len(queries) == 10
        return depths(self, wanted, queries, *rest)

    for function in ("find_bandwidths", "drawn_bandwidths", "fit_landmarks"):
        monkeypatch.setattr(sample, function, None)
    monkeypatch.setattr(sample.BlockSample, "depths", of_queries_only)
    assert (
        fd.load_model(folder / f"{name}.zarr").predict(MULTI[30:]).tolist()
        == MODELS[name].predict(MULTI[30:]).tolist()
    )


def test_a_model_knows_its_grid_and_can_be_fitted_again(folder):
    loaded = fd.load_model(folder / "dtm.zarr")
    with pytest.raises(fd.InputError, match="another grid"):
        loaded.predict(fd.Curves(MULTI.values, MULTI.grid + 1, channels=MULTI.channels))
    assert np.array_equal(
        loaded.fit(MULTI[:30], LABELS).decision_function(MULTI), MODELS["dtm"].decision_function(MULTI)
    )


@pytest.mark.parametrize(
    ("file", "change", "message"),
    [
        ("labels/c/0", None, "is damaged"),
        ("curves/c/0/0", (b"\xbf", b"\x3f"), "is damaged"),
        ("weights/zarr.json", None, "is damaged"),
        ("zarr.json", (b'"k": 3', b'"k": 5'), "is damaged"),
        ("zarr.json", (b"}", b""), "is damaged"),
        ("zarr.json", None, "is no saved model"),
        ("zarr.json", (b'_model": 4', b'_model": 5'), "format 5.*Upgrade"),
    ],
)
def test_a_damaged_or_newer_model_is_refused(file, change, message, folder, tmp_path):
    path = shutil.copytree(folder / "knn.zarr", tmp_path / "model.zarr") / file
    path.write_bytes(path.read_bytes().replace(*change)) if change else path.unlink()
    with pytest.raises(fd.InputError, match=f"model.zarr: .*{message}"):
        fd.load_model(tmp_path / "model.zarr")


def test_saving_replaces_only_a_model_and_only_when_asked(folder, tmp_path):
    (tmp_path / "notes").mkdir()
    MODELS["knn"].save(tmp_path / "m.zarr")
    for path, options, message in (
        ("m.zarr", {}, "overwrite=True"),
        ("notes", {"overwrite": True}, "left alone"),
    ):
        with pytest.raises(fd.InputError, match=message):
            MODELS["dtm"].save(tmp_path / path, **options)
    MODELS["dtm"].save(tmp_path / "m.zarr", overwrite=True)
    assert fd.load_model(tmp_path / "m.zarr").method == "dtm"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["m.zarr", "notes"]
