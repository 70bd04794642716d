"""How many new curves a prediction band of 90% holds whole."""

import numpy as np
import pandas as pd
from measuring import SHARED, row

import fdepth_dask as fd

LEVEL = 0.9
POINTS = 50
NEW_CURVES = 500
# For each size of the reference, how many references are drawn.
DRAWS = {40: 200, 100: 100, 400: 40, 4000: 10}
TRIALS = 4


def gaussian(random: np.random.Generator, count: int) -> np.ndarray:
    """Smooth curves of variance 1, with a little noise."""
    waves = np.arange(1, 6)[:, None] * np.pi * np.linspace(0, 1, POINTS)
    basis = np.vstack([np.sin(waves), np.cos(waves)]) / np.sqrt(5)
    return random.normal(size=(count, 10)) @ basis + random.normal(scale=0.1, size=(count, POINTS))


LAWS = {
    "Gaussian": gaussian,
    "Skewed (log-normal)": lambda random, count: np.exp(gaussian(random, count)),
    "Heavy-tailed (t, 3)": lambda random, count: (
        gaussian(random, count) / np.sqrt(random.chisquare(3, (count, 1)) / 3)
    ),
    "Counts": lambda random, count: random.poisson(5 * np.exp(gaussian(random, count) / 2)),
    "Mostly zeros": lambda random, count: np.maximum(gaussian(random, count) - 1.3, 0),
}


def trials(random: np.random.Generator, count: int) -> np.ndarray:
    """Curves of which each TRIALS in a row are of one subject."""
    return gaussian(random, count // TRIALS).repeat(TRIALS, axis=0) + gaussian(random, count) / 3


def by_subject(reference: np.ndarray) -> np.ndarray:
    return fd.prediction_band(reference, LEVEL, groups=np.arange(len(reference)) // TRIALS)


def held(band: np.ndarray, curves: np.ndarray) -> float:
    """The percentage of the curves that lie within the band at every point."""
    lower, upper = band
    return 100 * ((lower <= curves) & (curves <= upper)).all(axis=1).mean()


def simulated() -> None:
    random = np.random.default_rng(0)
    row("Curves held whole (%)", *(f"{size:,}" for size in DRAWS))
    row("---", *["--:"] * len(DRAWS))

    def measure(name: str, band_of, law) -> None:
        means = [
            np.mean([held(band_of(law(random, size)), law(random, NEW_CURVES)) for _ in range(draws)])
            for size, draws in DRAWS.items()
        ]
        row(name, *(f"{mean:.1f}" for mean in means))

    for name, law in LAWS.items():
        measure(name, lambda reference: fd.prediction_band(reference, LEVEL), law)
    measure("Gaussian, 4 trials a subject", by_subject, trials)
    measure("Gaussian, pointwise 5% to 95%", lambda own: np.quantile(own, [0.05, 0.95], axis=0), gaussian)
    measure("Gaussian, central region of 90%", lambda own: fd.central_region(own, LEVEL), gaussian)


def days() -> None:
    """Each ordinary day gets the band of the other four fifths, or of all days before its fortnight."""
    row(
        "Ordinary days held whole (%)",
        "No context",
        "`calendar`",
        "Its width (%)",
        "`calendar`, from the past",
    )
    row("---", *["--:"] * 4)
    for path in sorted((SHARED / "benchmarks" / "days").glob("*.npz")):
        with np.load(path) as data:
            frame = pd.DataFrame(data["curves"], pd.to_datetime(data["date"]))[~data["odd"]].dropna()
        numbers = np.arange(len(frame))
        fifths = np.random.default_rng(0).permutation(numbers) % 5
        splits = [(frame[fifths != fifth], frame[fifths == fifth]) for fifth in range(5)]
        plain = [(fd.prediction_band(old, LEVEL), new) for old, new in splits]
        later = [(frame[:start], frame[start : start + 14]) for start in numbers[len(frame) // 2 :: 14]]
        among, ahead = (
            [(fd.prediction_band(old, LEVEL, context="calendar", curves=new), new) for old, new in own]
            for own in (splits, later)
        )
        shares = [
            np.average(
                [held(band, new.to_numpy()) for band, new in own], weights=[len(new) for _, new in own]
            )
            for own in (plain, among, ahead)
        ]
        widths = [np.mean([(upper - lower).mean() for (lower, upper), _ in own]) for own in (plain, among)]
        row(path.stem, *(f"{own:.0f}" for own in (*shares[:2], 100 * widths[1] / widths[0], shares[2])))


def accuracy() -> None:
    simulated()
    print()
    days()
