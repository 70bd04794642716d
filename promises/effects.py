"""The generators of `make promises` for tests of effects. With an `effect` of 0, nothing is to be found."""

import numpy as np

import fdepth_dask as fd

TIMES = np.linspace(0, 1, 13)
_ROOT = np.linalg.cholesky(np.exp(-np.abs(TIMES[:, None] - TIMES) / 0.3))


def wander(random, count):
    return random.standard_normal((count, len(TIMES))) @ _ROOT.T


def confounded(random, effect=0.0, deviation=1.0):
    """15 controls and 45 patients, who are older and mostly men. Controls vary `deviation` times as much."""
    is_patient = np.arange(60) >= 15
    is_man = random.random(60) < np.where(is_patient, 0.75, 0.3)
    age = random.normal(40 + 8 * is_patient, 10)
    noise = wander(random, 60) * np.where(is_patient, 1, deviation)[:, None]
    values = noise + (2 * is_man + 0.1 * age)[:, None] * TIMES + effect * is_patient[:, None]
    covariates = {"sex": np.where(is_man, "m", "f"), "age": age}
    return fd.Curves(values, TIMES, labels=is_patient.astype(int), covariates=covariates)


def three_groups(random, effect=0.0):
    """Three groups of 20, with the deviations 3, 1 and 1."""
    labels = np.arange(60) // 20
    values = wander(random, 60) * np.array([3, 1, 1])[labels, None] + effect * (labels == 2)[:, None]
    return fd.Curves(values, TIMES, labels=labels)


def two_factors(random, effect=0.0, design="between"):
    """Both factors have effects. With `design: within`, arms of 12 and 24 subjects have one to four trials
    before and after, and a fifth drop out."""
    if design == "between":
        subjects = np.arange(60)
        arm, visit = np.repeat([[0, 0, 1, 1], [0, 1, 0, 1]], [8, 14, 22, 16], axis=1)
    else:
        trials = random.integers(1, 5, (36, 2))
        trials[random.random(36) < 0.2, 1] = 0
        subjects, visit = np.divmod(np.repeat(np.arange(72), trials.ravel()), 2)
        arm = (subjects >= 12).astype(int)
    own = (
        2 * wander(random, 60)[subjects] * (design == "within")
        + 0.7 * wander(random, 120)[2 * subjects + visit]
    )
    values = own + 0.7 * wander(random, len(arm)) + (2 * arm + 3 * visit + effect * arm * visit)[:, None]
    covariates = {"arm": np.array(["control", "treated"])[arm], "visit": np.array(["before", "after"])[visit]}
    return fd.Curves(values, TIMES, groups=subjects, covariates=covariates)


def one_sample(random, effect=0.0, trials=1):
    """20 subjects, with up to so many trials each."""
    subjects = np.repeat(np.arange(20), random.integers(1, trials + 1, 20))
    values = wander(random, 20)[subjects] + 0.5 * wander(random, len(subjects)) + effect
    return fd.Curves(values, TIMES, groups=subjects)


def visits(random, effect=0.0, schedule="four", values="numbers"):
    """Two arms of 40, in which y = 10 − 3t + 2a + 2bt + e, and one has `effect`·t more.

    All have four of 13 visits; or one arm has `fewer`, two against six; or it `ends early`, half way.
    """
    labels = np.arange(80) // 40
    level, slope = random.standard_normal((2, 80, 1))
    found = 10 - 3 * TIMES + 2 * level + (2 * slope + effect * labels[:, None]) * TIMES
    found += random.standard_normal(found.shape)
    if values == "ratings":
        found = np.clip(np.round(found / 2 - 1), 1, 5)
    elif values == "counts":
        found = random.poisson(np.exp(found / 4 - 1.5)).astype(float)
    kept = {"four": [4, 4], "fewer": [6, 2], "ends early": [13, 13]}[schedule]
    is_seen = random.random(found.shape).argsort(axis=1) < np.array(kept)[labels, None]
    if schedule == "ends early":
        is_seen[labels == 1, 7:] = False
    return fd.Curves(np.where(is_seen, found, np.nan), TIMES, labels=labels, observed=is_seen)


for generator in (confounded, three_groups, two_factors, one_sample, visits):
    fd.register_generator(generator.__name__, generator)
