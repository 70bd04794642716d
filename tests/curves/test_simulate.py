import numpy as np
import pytest
import xarray as xr
from helpers import in_process

import fdepth_dask as fd
from fdepth_dask.curves import store
from fdepth_dask.curves.simulate import Simulation


def moments(model, group, q):
    """The mean and covariance, from the paper's formulas."""
    t = np.linspace(0, 1 if model[:4] in ("cgp1", "cgp3") else 2 * np.pi, 9)
    lag, q = abs(t[:, None] - t), q if model.endswith("out") and group == 0 else 0
    if model[:4] in ("cgp1", "cgp3"):
        line, shift = (8 * t - 2 if group else 4 * t), 4 * np.sqrt(t) - 4 * t
        noise = 0.3 * np.exp(-lag / 0.3) if model == "cgp3" else 0.25 * np.exp(-(lag**2))
        return line + q * shift, noise + q * (1 - q) * np.outer(shift, shift)
    mean, variance = (0.11, 0.02**2 / 12) if group else (0.075, 0.05**2 / 12)
    cosine_variance = (1 - q) * variance + q * 0.02**2 / 12 + q * (1 - q) * 0.035**2
    covariance = variance * np.outer(np.sin(t), np.sin(t)) + cosine_variance * np.outer(np.cos(t), np.cos(t))
    return mean * np.sin(t) + (mean + q * 0.035) * np.cos(t), covariance + (
        model == "cgp4"
    ) * 0.00025 * np.exp(-(lag**2))


@pytest.mark.parametrize("model", ["cgp1", "cgp1out", "cgp2", "cgp2out", "cgp3", "cgp4"])
def test_means_and_covariances(model):
    count = 60_000
    curves = Simulation(model, count, 9, contamination=0.3).stream(seed=0).load()
    for group in (0, 1):
        values, (mean, covariance) = curves.values[curves.labels == str(group)], moments(model, group, 0.3)
        assert len(values) == count
        np.testing.assert_allclose(
            values.mean(axis=0), mean, atol=4.5 * np.sqrt(covariance.max() / count), rtol=0
        )
        np.testing.assert_allclose(
            np.cov(values.T), covariance, atol=4.5 * covariance.max() * np.sqrt(2 / count), rtol=0
        )


@pytest.mark.filterwarnings("error")
def test_the_store_depends_on_the_seed_and_not_on_its_chunks(tmp_path, monkeypatch):
    def simulated(name, seed):
        assert (
            in_process(
                "simulate", "cgp3", tmp_path / name, "--per-class", 1500, "--points", 7, "--seed", seed
            ).exit_code
            == 0
        )
        return xr.open_zarr(tmp_path / name)

    whole, other = simulated("a.zarr", 1), simulated("b.zarr", 2)
    monkeypatch.setattr(store, "CHUNK_BYTES", 7 * 8 * 700)
    chunked = simulated("c.zarr", 1)
    assert chunked["values"].chunks[0] == (700, 700, 700, 700, 200)
    assert whole.equals(chunked)
    assert not (whole["values"].values == other["values"].values).any()
    assert whole["values"].dims == ("curve", "point")
    assert whole.attrs["fdepth_dask_format"] == 1
    assert (
        fd.read(tmp_path / "c.zarr").labels.tolist()
        == whole["label"].values.tolist()
        == ["0"] * 1500 + ["1"] * 1500
    )


def test_bad_options(tmp_path):
    for arguments, message in (
        (["cgp5"], "Choose from: cgp1,"),
        (["cgp1", "--contamination", 0.2], "has no outliers"),
    ):
        result = in_process("simulate", *arguments, tmp_path / "a.zarr", "--per-class", 5)
        assert (result.exit_code, message in result.stderr) == (2, True)
    assert not list(tmp_path.iterdir())
