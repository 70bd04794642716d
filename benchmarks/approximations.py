"""Landmarks and rank-256 KFSD against the exact depths over all curves, on kind and unkind data."""

import re
import warnings
from collections.abc import Iterator

import numpy as np
from measuring import row
from scipy.stats import spearmanr

import fdepth_dask as fd
from fdepth_dask.curves.simulate import Simulation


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
    for wet in (0.12, 0.4):
        yield f"Rain on {wet:.0%} of 4,000 days", rain(random, 4000, wet)


def rain(random: np.random.Generator, days: int, wet: float) -> np.ndarray:
    """Hourly amounts. A wet day has one shower, of a skewed size and a random time and length."""
    hours = np.arange(24)
    starts, lengths = random.integers(24, size=(days, 1)), random.geometric(0.25, size=(days, 1))
    raining = (random.random((days, 1)) < wet) & (starts <= hours) & (hours < starts + lengths)
    return (raining * random.lognormal(size=(days, 1)) * random.gamma(2, 0.5, size=(days, 24))).round(1)


def approximated(values: np.ndarray, depth: str, **parameters: int) -> tuple[np.ndarray, str]:
    """With the error that it reports."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        depths = fd.depth(values, depth, **parameters)
    # Where the distinct curves are no more than the landmarks, the result is exact and has no note.
    errors = [error for note in caught for error in re.findall(r"\d\.\de[-+]\d+", str(note.message))]
    return depths, errors[-1] if errors else "none"


def by_landmarks() -> None:
    row(
        "Curves",
        "Depth",
        "Rank correlation",
        "Same among the 1% least deep",
        "Error, of the range",
        "Error",
        "reported",
    )
    for name, values in collections():
        for depth in ("hmd", "fsd", "kfsd"):
            (found, reported), exact = approximated(values, depth, landmarks=1024), fd.depth(values, depth)
            count, error = len(values) // 100, np.abs(found - exact).max()
            # Equal exact depths may come in any order.
            same = np.mean(exact[np.argsort(found)[:count]] <= np.sort(exact)[count - 1] + 1e-9)
            shares = f"{same:.0%}", f"{error / np.ptp(exact):.1%}"
            row(name, depth, f"{spearmanr(found, exact).statistic:.5f}", *shares, f"{error:.1e}", reported)


def by_rank() -> None:
    row("Curves", "15th percentile", "reported", "50th percentile", "reported")
    for name, values in collections():
        cells = []
        for percentile in (15, 50):
            found, reported = approximated(values, "kfsd", percentile=percentile, rank=256)
            cells += [
                f"{np.abs(found - fd.depth(values, 'kfsd', percentile=percentile)).max():.1e}",
                reported,
            ]
        row(name, *cells)


if __name__ == "__main__":
    by_landmarks()
    by_rank()
