"""The level and the power of the tests of groups, and their speed."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import SHARED, row, simulated_store, submit
from scipy import stats

import fdepth_dask as fd

ALPHA = 0.05
PERMUTATIONS = 199
NULL_POINTS = 12
POWER_POINTS = 50
POWER_SIZE = 25
# The curves, their labels, and their subjects or None.
Sample = tuple[np.ndarray, np.ndarray, np.ndarray | None]
Random = np.random.Generator


def gaussian(random: Random, count: int, points: int = NULL_POINTS, noise: float = 0.1) -> np.ndarray:
    """Smooth curves of variance 1, with a little noise."""
    waves = np.arange(1, 4)[:, None] * np.pi * np.linspace(0, 1, points)
    basis = np.vstack([np.sin(waves), np.cos(waves)]) / np.sqrt(3)
    return random.normal(size=(count, 6)) @ basis + random.normal(scale=noise, size=(count, points))


def independent(*groups: np.ndarray) -> Sample:
    return np.vstack(groups), np.repeat(range(len(groups)), [len(group) for group in groups]), None


def heavy_tailed(random: Random) -> Sample:
    curves = gaussian(random, 24) / np.sqrt(random.chisquare(2, (24, 1)) / 2)
    return independent(curves[:12], curves[12:])


def counts(random: Random) -> Sample:
    curves = random.poisson(np.exp(gaussian(random, 24)))
    return independent(curves[:12], curves[12:])


def repeated_trials(random: Random) -> Sample:
    subjects = np.repeat(range(16), random.integers(1, 5, 16))
    return gaussian(random, 16)[subjects] + gaussian(random, len(subjects)) / 2, subjects % 2, subjects


def pairs(random: Random) -> Sample:
    subjects = np.tile(range(12), 2)
    return gaussian(random, 12)[subjects] + gaussian(random, 24) / 2, np.repeat([0, 1], 12), subjects


def scaled(*sizes_and_scales: tuple[int, float]) -> Callable[[Random], Sample]:
    return lambda random: independent(*(scale * gaussian(random, size) for size, scale in sizes_and_scales))


ONE_LAW = {
    "Gaussian, 12 and 12": scaled((12, 1), (12, 1)),
    "Heavy-tailed (t, 2)": heavy_tailed,
    "Counts": counts,
    "16 subjects of 1 to 4 trials": repeated_trials,
    "12 pairs": pairs,
}
# Each has the groups, and the `variances` that the test of means is given.
EQUAL_MEANS = {
    "10 of deviation 3, 50 of 1": (scaled((10, 3), (50, 1)), None),
    "10 of deviation 1, 50 of 3": (scaled((10, 1), (50, 3)), None),
    "10 of deviation 3, 50 of 1, `variances: equal`": (scaled((10, 3), (50, 1)), "equal"),
    "20 of deviation 3, 20 of 1": (scaled((20, 3), (20, 1)), None),
    "20 each of 3, 1 and 1": (scaled((20, 3), (20, 1), (20, 1)), None),
    "20 each of 3, 1 and 1, `variances: unequal`": (scaled((20, 3), (20, 1), (20, 1)), "unequal"),
}
_GRID = np.linspace(0, 1, POWER_POINTS)
# Each makes the second group. The first is `gaussian` as it is.
CHANGES: dict[str, Callable[[Random], np.ndarray]] = {
    "A shift of 0.5": lambda random: gaussian(random, POWER_SIZE, POWER_POINTS) + 0.5,
    "A brief bump of 1": lambda random: (
        gaussian(random, POWER_SIZE, POWER_POINTS) + np.exp(-np.square((_GRID - 0.8) / 0.03))
    ),
    "1.5 times the spread": lambda random: 1.5 * gaussian(random, POWER_SIZE, POWER_POINTS),
    "1.5 times the noise": lambda random: gaussian(random, POWER_SIZE, POWER_POINTS, noise=0.15),
}


def greatest_t(random: Random, curves: np.ndarray, labels: np.ndarray) -> float:
    """The p-value of a permutation test of the greatest |t| over the points."""
    permuted = random.permuted(np.tile(labels, (PERMUTATIONS, 1)), axis=1)
    in_order = curves[np.argsort(np.vstack([labels, permuted]), axis=1)]
    first, second = np.split(in_order, 2, axis=1)
    greatest = np.abs(stats.ttest_ind(first, second, axis=1).statistic).max(axis=1)
    return float((greatest >= greatest[0] * (1 - 1e-12)).mean())


def rejected(p_values: list) -> list[str]:
    """The percentage of the samples that each test rejects."""
    return [f"{share:.1f}" for share in 100 * np.atleast_1d((np.array(p_values) <= ALPHA).mean(axis=0))]


def all_p_values(sample: Sample, seed: int) -> list[float]:
    """Those of envelope, spread and kernel alone, and of the three together."""
    curves, labels, subjects = sample
    test = fd.group_test(curves, labels, "all", groups=subjects, permutations=PERMUTATIONS, seed=seed)
    return [*test.to_frame().p_value, test.p_value]


def by_chi_squared(drawn: list[Sample]) -> list[str]:
    """How often `spread` rejects with its p-value from the χ² law, which needs independent curves."""
    if drawn[0][2] is not None:
        return [""]
    return rejected([fd.group_test(curves, labels, "spread").p_value for curves, labels, _ in drawn])


def levels(samples: int = 1000) -> None:
    row("No difference: rejected (%)", "`envelope`", "`spread`", "`kernel`", "All three", "`spread` by χ²")
    row("---", *["--:"] * 5)
    for number, (name, draw) in enumerate(ONE_LAW.items()):
        random = np.random.default_rng(number)
        drawn = [draw(random) for _ in range(samples)]
        p_values = [all_p_values(sample, seed) for seed, sample in enumerate(drawn)]
        row(name, *rejected(p_values), *by_chi_squared(drawn))


def levels_of_means(samples: int = 1000) -> None:
    row("Equal means: rejected (%)", "`envelope`")
    row("---", "--:")
    for number, (name, (draw, variances)) in enumerate(EQUAL_MEANS.items()):
        random = np.random.default_rng(number)
        tests = (
            fd.group_test(*draw(random)[:2], variances=variances, permutations=PERMUTATIONS, seed=seed)
            for seed in range(samples)
        )
        row(name, *rejected([test.p_value for test in tests]))


def powers(samples: int = 200) -> None:
    row("Found (%)", "`envelope`", "`spread`", "`kernel`", "All three", "Greatest t", "`envelope`, 4,999")
    row("---", *["--:"] * 6)
    for number, (name, changed) in enumerate(CHANGES.items()):
        random = np.random.default_rng(number)
        p_values = []
        for seed in range(samples):
            sample = independent(gaussian(random, POWER_SIZE, POWER_POINTS), changed(random))
            by_default = fd.group_test(*sample[:2], seed=seed).p_value
            p_values.append([*all_p_values(sample, seed), greatest_t(random, *sample[:2]), by_default])
        row(name, *rejected(p_values))


def beside_spm1d() -> None:
    """Two of spm1d's own examples. Its tests rest on random field theory, with equal variances."""
    try:
        import spm1d
    except ImportError:
        print("Install spm1d to set its answers beside ours.")
        return
    force = fd.read(SHARED / "data" / "ground_force.csv", covariates=["speed"])
    knee = fd.read(SHARED / "data" / "knee_pain.csv", covariates=["pain", "sex"])
    pain, sex = (np.unique(knee.covariates[name], return_inverse=True)[1] for name in ("pain", "sex"))

    def by_glm(*columns: np.ndarray):
        """Of the last column. Its analysis of variance refuses these unequal groups."""
        design = np.column_stack([np.ones(len(knee)), *columns])
        return spm1d.stats.glm(knee.values, design, np.eye(design.shape[1])[-1]).inference(
            0.05, two_tailed=True
        )

    by_pain, by_sex, both = by_glm(sex, pain), by_glm(pain, sex), by_glm(pain, sex, pain * sex)
    cases = {
        "Ground force by speed": (
            fd.group_test(force, effect="speed"),
            spm1d.stats.regress(force.values, force.covariates["speed"]).inference(0.05, two_tailed=True),
        ),
        "Knee flexion by pain, beside sex": (fd.group_test(knee, effect="pain", covariates="sex"), by_pain),
        "By sex, beside pain": (fd.group_test(knee, effect="sex", covariates="pain"), by_sex),
        "Their interaction": (fd.group_test(knee, effect="pain:sex"), both),
    }
    row("Effect", "p", "Where", "Where, by spm1d")
    row("---", "--:", "---", "---")
    for name, (ours, theirs) in cases.items():
        regions = ours.regions, [cluster.endpoints for cluster in theirs.clusters]
        row(
            name,
            f"{ours.p_value:.2g}",
            *(", ".join(f"{a:.0f}–{b:.0f}" for a, b in own) or "nowhere" for own in regions),
        )


def accuracy() -> None:
    for table in (levels, levels_of_means, powers, beside_spm1d):
        table()
        print()


def speed(count: int = 1_000_000) -> None:
    """4,999 permutations of curves of 100 points: in Python, and in jobs on two workers of 2 GiB."""
    row("Curves", "Tests", "Seconds", "Largest worker (MB)")
    row("--:", "---", "--:", "--:")
    curves = gaussian(np.random.default_rng(0), 100, 100)
    three = {"covariates": pd.DataFrame(np.random.default_rng(1).normal(size=(100, 3)), columns=[*"abc"])}
    for first, method, more in (
        (50, "envelope", {}),
        (30, "envelope", {}),
        (50, "all", {}),
        (50, "envelope", three),
    ):
        seconds = []
        for _ in range(3):
            start = time.perf_counter()
            fd.group_test(curves, np.arange(100) < first, method, **more)
            seconds.append(time.perf_counter() - start)
        row(
            f"{first} and {100 - first}, in Python",
            ", ".join([method, *more]),
            f"{np.median(seconds):.2f}",
            "",
        )
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for size, tests in (
            (count // 10, ["envelope", "spread", "kernel"]),
            (count, ["envelope"]),
            (count, ["against 0"]),
        ):
            asked = {"against": 0} if tests == ["against 0"] else {"tests": tests}
            job = {"kind": "differ", "data": simulated_store(folder, size), **asked}
            measured = submit(folder, job, "--workers", 2, "--memory-limit", "2GiB", watch=True)
            row(
                f"{size:,}", ", ".join(tests), f"{measured.seconds:.0f}", f"{measured.worker_bytes / 1e6:.0f}"
            )
