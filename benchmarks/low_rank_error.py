"""The largest error of rank-256 KFSD over all curves, on kind and unkind data."""

import warnings
from collections.abc import Iterator

import numpy as np
from measuring import row

import fdepth_dask as fd
from fdepth_dask.data.simulate import Simulation


def collections() -> Iterator[tuple[str, np.ndarray]]:
    try:
        yield "2,000 phonemes", fd.load_dataset("phoneme-npfda").values
    except fd.InputError as error:
        print(error)
    random, curves = np.random.default_rng(0), Simulation("cgp3", 2500).stream(seed=0).load().values
    yield "5,000 CGP3 curves", curves
    twice = np.repeat(curves[::2], 2, axis=0)
    yield "Each curve twice", twice
    yield "Each curve twice, 0.001 apart", twice + random.normal(scale=1e-3, size=twice.shape)
    yield "A fifth are one curve", np.where(np.arange(5000)[:, None] % 5, curves, curves[0])
    yield "20 tight clusters", curves[random.integers(20, size=5000) * 250] + 0.1 * curves
    yield (
        "1% far outliers",
        curves + np.where(np.arange(5000)[:, None] % 100, 0, random.normal(scale=100, size=(5000, 1))),
    )


if __name__ == "__main__":
    row("Curves", "15th percentile", "reported", "50th percentile", "reported")
    for name, values in collections():
        cells = []
        for percentile in (15, 50):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                approximate = fd.depth(values, "kfsd", percentile=percentile, rank=256)
            error = np.abs(approximate - fd.depth(values, "kfsd", percentile=percentile)).max()
            cells += [f"{error:.1e}", str(caught[-1].message).split("was ")[1].split()[0]]
        row(name, *cells)
