"""The generators of `make promises`. `untidy` has any of six traits; the others each break one promise.

Each returns its training or reference curves first, so a forward split tests as the result will be used.
"""

import numpy as np
from scipy.signal import lfilter
from scipy.stats import norm

import fdepth_dask as fd

TRAITS = ("subjects", "dates", "gaps", "channels", "counts", "zeros")
HOURS = np.arange(24.0)
PROFILE = np.sin(np.pi * HOURS / 24) ** 2
_ROOT = np.linalg.cholesky(np.exp(-np.abs(HOURS[:, None] - HOURS) / 6))
_TRIALS = 5
# Two arms need enough subjects to be dealt to them.
_METERS = {"odd": 2, "arms": 20}


def noise(random, *shape):
    """Gaussian curves of variance 1."""
    return random.standard_normal((*shape, len(HOURS))) @ _ROOT.T


def lasting(series, correlation):
    """Independent rows, turned into ones of the same variance that each follow the row before."""
    steps = np.sqrt(1 - correlation**2) * series
    steps[0] = series[0]
    return lfilter([1], [1, -correlation], steps, axis=0)


def dates(random, count):
    """Consecutive days, from any time of the year."""
    return np.datetime64("2021-01-01") + random.integers(365) + np.arange(count)


def with_gaps(random, values, share, longest):
    """That share of the curves lose a stretch of up to so many points."""
    lengths = random.integers(2, longest + 1, len(values)) * (random.random(len(values)) < share)
    starts = random.integers(0, len(HOURS) - lengths + 1)
    is_gap = (starts[:, None] <= HOURS) & ((starts + lengths)[:, None] > HOURS)
    return np.where(is_gap.reshape(is_gap.shape + (1,) * (values.ndim - 2)), np.nan, values)


def rain(latent):
    """73% zeros, with a fifth of the days dry."""
    return np.maximum(latent - norm.ppf(0.73), 0) ** 1.5


def curves_of(values, **described):
    return fd.Curves(values, HOURS, observed=~np.isnan(values), **described)


def untidy(random, traits="tidy", curves=200, labels="odd", odd=0, effect=0.0):
    """Daily profiles with these `traits`, such as subjects+gaps, and a target.

    With `labels: odd`, `odd` further curves at the end have a fault. With `labels: arms`, subjects or curves
    are dealt to two arms by lot, of which one is higher by `effect`.
    """
    has = {trait: trait in traits.split("+") for trait in TRAITS}
    assert traits == "tidy" or sum(has.values()) == len(traits.split("+")), f"unknown traits {traits}"
    count, channels = curves + odd, 2 if has["channels"] else 1
    positions = np.arange(count)
    latent, error = noise(random, count, channels), random.standard_normal(count)
    subjects = ids = None
    if has["dates"]:
        # Subjects are then meters, which all report on each day.
        meters = _METERS[labels] if has["subjects"] else 1
        days = dates(random, count)[positions // meters]
        for meter in range(meters):
            latent[meter::meters] = lasting(latent[meter::meters], 0.5)
            error[meter::meters] = lasting(error[meter::meters], 0.5)
        season = np.sin(2 * np.pi * days.astype(int) / 365.25)
        latent = 0.8 * latent + (0.7 * season - 0.5 * ~np.is_busday(days))[:, None, None]
        ids = days.astype(str)
        if has["subjects"]:
            subjects = positions % meters
            latent += 0.5 * noise(random, meters, channels)[subjects]
            ids = [f"m{meter} {day}" for meter, day in zip(subjects, ids, strict=True)]
    elif has["subjects"]:
        subjects = positions // _TRIALS
        latent = 0.45 * latent + 0.9 * noise(random, count, channels)[subjects]
        error = 0.45 * error + 0.9 * random.standard_normal(count)[subjects]
    latent[:, 1:] = 0.6 * latent[:, :1] + 0.8 * latent[:, 1:]
    target = latent[:, 0, 6:18].mean(axis=1) + 0.3 * error

    if labels == "arms":
        units = positions if subjects is None else subjects
        names = random.permutation(np.arange(units.max() + 1) % 2)[units]
        latent += effect * names[:, None, None]
    else:
        names = np.where(positions < curves, "normal", "outlier")
        for row in range(curves, count):
            latent[row, 0] += 4 * (np.abs(HOURS - random.integers(4, 20)) <= 2)
    values = rain(latent) if has["zeros"] else 4 * PROFILE + latent
    if has["counts"]:
        values = random.poisson(5 * values if has["zeros"] else np.exp(0.5 * values)).astype(float)
    values = values.swapaxes(1, 2) if has["channels"] else values[:, 0]
    if has["gaps"]:
        values = with_gaps(random, values, share=0.4, longest=8)
    return curves_of(values, ids=ids, labels=names, groups=subjects, target=target)


def _with_faults(random, values, odd, size, **described):
    """The last `odd` curves get a bump of this size."""
    for row in range(len(values) - odd, len(values)):
        values[row] += size * (np.abs(HOURS - random.integers(4, 20)) <= 2)
    labels = np.where(np.arange(len(values)) < len(values) - odd, "normal", "outlier")
    return curves_of(values, labels=labels, **described)


def gait(random, trials_differ=0.5):
    """100 subjects of 5 trials for a reference, 60 new ones and 4 with a fault. Curves grow with age."""
    subjects = np.arange(164 * _TRIALS) // _TRIALS
    age = random.uniform(5, 18, 164)[subjects]
    values = age[:, None] * PROFILE + noise(random, 164)[subjects] + trials_differ * noise(random, len(age))
    return _with_faults(random, values, 4 * _TRIALS, 5, groups=subjects, covariates={"age": age})


def showers(random, gaps=0.0):
    """A reference of 200 days of rain, of which the share `gaps` lose up to 16 hours. New days are whole."""
    values = rain(noise(random, 420)) * random.lognormal(0, 0.5, (420, 1))
    values[:200] = with_gaps(random, values[:200], gaps, longest=16)
    return _with_faults(random, values, 20, 8)


def cooling(random):
    """Two years of a load that follows the temperature only above 18 degrees."""
    days = dates(random, 730)
    weather = 3 * lasting(random.standard_normal(730), 0.7)
    temperature = 12 + 10 * np.sin(2 * np.pi * days.astype(int) / 365.25) + weather
    load = (5 - ~np.is_busday(days))[:, None] + 0.6 * np.maximum(temperature - 18, 0)[:, None]
    values = 3 + load * PROFILE + 0.2 * noise(random, 730)
    is_odd = random.permutation(730) < 8
    values[is_odd] += 2 * (np.abs(HOURS - random.integers(4, 20, (8, 1))) <= 2)
    return curves_of(values, ids=days.astype(str), labels=np.where(is_odd, "outlier", "normal"))


def fleet(random, traits="tidy"):
    """120 days of ten meters that share weekends and the weather. Ten of the last 200 curves have a fault."""
    has = traits.split("+")
    days, meters, channels = dates(random, 120), 10, 1 + ("channels" in has)
    shared = (
        0.6 * lasting(noise(random, 120, 1, channels), 0.5) - 0.5 * ~np.is_busday(days)[:, None, None, None]
    )
    latent = shared + 0.4 * noise(random, 120, meters, channels) + 0.3 * noise(random, meters, channels)
    latent = latent.reshape(-1, channels, len(HOURS))
    is_odd = np.isin(np.arange(len(latent)), random.choice(200, 10, replace=False) + len(latent) - 200)
    latent[is_odd, 0] += 3 * (np.abs(HOURS - random.integers(4, 20, (10, 1))) <= 2)
    values = rain(latent) if "zeros" in has else 4 * PROFILE + latent
    if "counts" in has:
        values = random.poisson(5 * values if "zeros" in has else np.exp(0.5 * values)).astype(float)
    values = values.swapaxes(1, 2) if channels > 1 else values[:, 0]
    if "gaps" in has:
        values = with_gaps(random, values, share=0.4, longest=8)
    ids = [f"m{meter} {day}" for day in days for meter in range(meters)]
    return curves_of(values, ids=ids, labels=np.where(is_odd, "outlier", "normal"))


def later_days(random, count=400):
    """So many days of a load with seasons, weather and a slow drift."""
    days = dates(random, count)
    season = np.sin(2 * np.pi * days.astype(int) / 365.25)
    level = 8 + 1.5 * season + 0.4 * lasting(random.standard_normal(len(days)), 0.8)
    level += 0.03 * random.standard_normal(len(days)).cumsum() - 2 * ~np.is_busday(days)
    return curves_of(3 + level[:, None] * PROFILE + 0.3 * noise(random, len(days)), ids=days.astype(str))


def slow_days(random, correlation=0.9):
    """120 days and the 60 after them. Both the curves and the target's error last from day to day."""
    values = lasting(noise(random, 180), correlation)
    target = values[:, 6:18].mean(axis=1) + 0.5 * lasting(random.standard_normal(180), correlation)
    return curves_of(values, ids=dates(random, 180).astype(str), target=target)


def uneven_subjects(random):
    """Three subjects of 40 curves and 30 of one, then 100 new subjects. The large ones are alike."""
    subjects = np.repeat(np.arange(133), [40] * 3 + [1] * 130)
    values = noise(random, 133)[subjects] + 0.3 * noise(random, len(subjects))
    own_error = random.standard_normal(133) * np.where(np.arange(133) < 3, 0.2, 0.5)
    target = values[:, 6:18].mean(axis=1) + own_error[subjects] + 0.1 * random.standard_normal(len(subjects))
    return curves_of(values, groups=subjects, target=target)


def mostly_zero(random):
    """200 curves whose target is 0 in three of four, then 100 new ones whose target is not."""
    is_zero = np.append(random.random(200) < 0.75, np.zeros(100, dtype=bool))
    amount = np.where(is_zero, 0, random.gamma(4, 0.5, 300))
    values = 3 * amount[:, None] * PROFILE + 0.5 * noise(random, 300)
    return curves_of(values, target=amount * random.lognormal(0, 0.3, 300))


def few_visits(random, visits=4):
    """93 smooth curves of 31 noisy visits, with labels by lot. One class keeps only so many visits."""
    ages = np.linspace(1, 18, 31)
    size, spurt = random.normal(1, 0.04, (93, 1)), random.normal(12.5, 1.2, (93, 1))
    values = size * (70 + 45 * np.log(ages) ** 1.5 / 3 + 25 / (1 + np.exp(spurt - ages)))
    values += 0.4 * random.standard_normal(values.shape)
    labels = random.permutation(np.arange(93) % 2)
    is_kept = random.random(values.shape).argsort(axis=1) < visits
    values[(labels == 1)[:, None] & ~is_kept] = np.nan
    return fd.Curves(values, ages, labels=labels, observed=~np.isnan(values))


for generator in (
    untidy,
    gait,
    showers,
    cooling,
    fleet,
    later_days,
    slow_days,
    uneven_subjects,
    mostly_zero,
    few_visits,
):
    fd.register_generator(generator.__name__, generator)
