"""A pickle names only public classes, so that it survives when a module moves."""

import io
import pickle

import numpy as np
import pytest
from helpers import awkward_curves

import fdepth_dask as fd
from fdepth_dask import estimators

pytestmark = pytest.mark.filterwarnings("ignore::fdepth_dask.DepthWarning")

PUBLIC = {"fdepth_dask": fd.__all__, "fdepth_dask.estimators": estimators.__all__}


class PublicUnpickler(pickle.Unpickler):
    def find_class(self, module, name):
        if module.partition(".")[0] == "fdepth_dask":
            assert name in PUBLIC.get(module, ()), f"the pickle names {module}.{name}"
        return super().find_class(module, name)


def through_a_pickle(item):
    return PublicUnpickler(io.BytesIO(pickle.dumps(item))).load()


@pytest.mark.parametrize(
    ("name", "keys"),
    [*((name, {}) for name in estimators.__all__), ("DepthClassifier", {"method": "multiview"})],
)
def test_a_fitted_estimator(name, keys):
    curves = awkward_curves("walks", 40, 12, 0)
    curves[0, 3:5] = np.nan
    model = getattr(estimators, name)(view="centred", missing="reconstruct", **keys)
    model.fit(curves, np.arange(40) % 2)
    method = "predict" if hasattr(model, "predict") else "transform"
    expected = getattr(model, method)(curves)
    np.testing.assert_allclose(getattr(through_a_pickle(model), method)(curves), expected, atol=1e-9)


def test_curves():
    curves = fd.load_dataset("growth")
    assert through_a_pickle(curves).ids.tolist() == curves.ids.tolist()
