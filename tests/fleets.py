"""A small fleet of meters, as an array and as files."""

import numpy as np
import pandas as pd

import fdepth_dask as fd

START = np.datetime64("2024-01-01")
HOURS = np.arange(24)
DAY_SHAPE = 0.2 + np.exp(-np.square((HOURS - 13) / 4))


def fleet(meters=8, days=112, seed=0, holidays=()):
    """As (meter, day, hour). All share weekends, holidays and the weather."""
    random = np.random.default_rng(seed)
    is_off = (np.arange(days) % 7 > 4) | np.isin(np.arange(days), holidays)
    level = np.where(is_off, 0.5, 1) * random.lognormal(0, 0.08, days)
    sizes = random.lognormal(4, 1, (meters, 1, 1))
    return (sizes * level[:, None] * DAY_SHAPE * random.lognormal(0, 0.06, (meters, days, 24))).round(3)


def date(day):
    return str(START + day)


def as_curves(values, first=0):
    ids = np.array([f"m{meter} {date(first + day)}" for meter, day in np.ndindex(values.shape[:2])])
    rows = values.reshape(len(ids), *values.shape[2:])
    kept = ~np.isnan(rows).reshape(len(ids), -1).all(axis=1)
    return fd.Curves(rows[kept], ids=ids[kept], observed=~np.isnan(rows[kept]))


def write(path, values, start=0, stop=None, prefix="m"):
    """A long table of the hours from the day `start` to the day `stop`, which may have fractions."""
    series = values.reshape(len(values), -1)
    hours = np.arange(series.shape[1])[round(24 * start) : None if stop is None else round(24 * stop)]
    table = {
        "meter": np.repeat([f"{prefix}{meter}" for meter in range(len(series))], len(hours)),
        "time": np.tile(START + hours.astype("m8[h]"), len(series)),
        "use": series[:, hours].ravel(),
    }
    pd.DataFrame(table).dropna().to_csv(path, index=False)
    return path
