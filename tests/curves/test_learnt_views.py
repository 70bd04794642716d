"""Multiplicative scatter correction, against NumPy's least squares."""

from functools import partial

import dask.array as da
import numpy as np
import pytest

import fdepth_dask as fd

view = partial(fd.view, channel_axis=2)
depth = partial(fd.depth, channel_axis=2)
RANDOM = np.random.default_rng(0)
SHAPE = np.sin(np.linspace(0, 5, 20))[:, None] + [0, 3]


def spectra(count):
    scatter = RANDOM.uniform(0.5, 2, (count, 1, 2)) * SHAPE + RANDOM.normal(size=(count, 1, 2))
    return scatter + RANDOM.normal(scale=0.05, size=scatter.shape)


def corrected(curves, training):
    result = np.empty_like(curves)
    for row, channel in np.ndindex(len(curves), curves.shape[2]):
        slope, level = np.polyfit(training[:, :, channel].mean(axis=0), curves[row, :, channel], 1)
        result[row, :, channel] = (curves[row, :, channel] - level) / slope
    return result


def test_it_corrects_against_the_training_mean():
    training, new = spectra(30), spectra(5)
    np.testing.assert_allclose(view(training, "msc").values, corrected(training, training))
    np.testing.assert_allclose(view(new, "msc", reference=training).values, corrected(new, training))


def test_it_learns_from_what_the_steps_before_it_give():
    training, new = spectra(30), spectra(5)
    slopes = [np.diff(curves, axis=1) for curves in (new, training)]
    seen = view(new, "difference+msc+centred", reference=training, quadrature="uniform").values
    expected = corrected(*slopes)
    np.testing.assert_allclose(seen, expected - expected.mean(axis=1, keepdims=True), atol=1e-12)


def test_lazy_curves_and_blocks_give_the_same():
    training, new = spectra(30), spectra(9)
    expected = depth(corrected(new, training), "fsd", corrected(training, training))
    lazy = depth(da.from_array(new), "fsd", da.from_array(training), view="msc", block_size=7)
    np.testing.assert_allclose(lazy.compute(), expected)


@pytest.mark.parametrize("level", [0, 0.1, 1e8])
def test_flat_curves_and_a_flat_mean_keep_their_scale(level):
    training = spectra(10)[:, :, 0]
    flat = fd.view(np.full(20, level), "msc", reference=training).values
    np.testing.assert_allclose(flat, np.full((1, 20), training.mean()))
    seen = fd.view(training, "msc", reference=np.full((4, 20), level)).values
    np.testing.assert_allclose(seen, training - training.mean(axis=1, keepdims=True) + level, atol=1e-9)
