"""Generators of curves by name: two that we ship, and those that the user has registered."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from fdepth_dask.curves.collection import Curves
from fdepth_dask.curves.simulate import MODELS
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.numerics.covariance import covariance_root
from fdepth_dask.support.blas import single_threaded_blas
from fdepth_dask.support.parameters import require_between, require_choice, require_count
from fdepth_dask.support.registering import own_parameters, require_new_name

# The labels of `planted`.
NORMAL, ODD = "normal", "outlier"
_KINDS = ("magnitude", "peak", "partial", "shape", "amplitude", "noise", "timing")
_SHIFTS: dict[str, Callable[[Floats], Floats]] = {
    "level": np.ones_like,
    "bump": lambda t: np.exp(-np.square((t - 0.5) / 0.1) / 2),
    "slope": lambda t: 2 * t - 1,
}
_LARGEST = 1e9


@lru_cache(maxsize=4)
def _noise_root(points: int) -> Floats:
    t = np.linspace(0, 1, points)
    return covariance_root(np.exp(-np.abs(t[:, None] - t) / 0.3))


def _noise(random: np.random.Generator, count: int, points: int) -> Floats:
    """Gaussian curves on [0, 1], with the covariance exp(−|t − s|/0.3)."""
    require_count("points", points, 2)
    require_between("points", points, 2, 5000)
    with single_threaded_blas:
        return random.standard_normal((count, points)) @ _noise_root(points)


def _wave(t: Floats) -> Floats:
    return 4 * np.sin(2 * np.pi * t)


def shifted(
    random: np.random.Generator,
    per_class: int = 20,
    shift: float = 0.0,
    shape: str = "level",
    spread: float = 1.0,
    points: int = 51,
) -> Curves:
    """Two classes. The mean of class 1 is `shift` deviations higher, and it varies `spread` times as much."""
    require_count("per_class", per_class, 2)
    require_between("shift", shift, -_LARGEST, _LARGEST)
    require_choice("shape", shape, *_SHIFTS)
    require_between("spread", spread, 0, _LARGEST)
    values = _noise(random, 2 * per_class, points)
    t = np.linspace(0, 1, points)
    values[per_class:] = spread * values[per_class:] + shift * _SHIFTS[shape](t)
    return Curves(_wave(t) + values, t, labels=np.repeat(["0", "1"], per_class))


def planted(
    random: np.random.Generator,
    curves: int = 100,
    contamination: float = 0.05,
    kind: str = "mixed",
    size: float = 1.0,
    points: int = 51,
) -> Curves:
    """Normal curves, and the share `contamination` of outliers of one `kind`, or of each by chance."""
    require_count("curves", curves, 2)
    require_between("contamination", contamination, 0, 1)
    require_choice("kind", kind, "mixed", *_KINDS)
    require_between("size", size, 0, _LARGEST)
    values = _noise(random, curves, points)
    t = np.linspace(0, 1, points)
    odd = random.permutation(curves)[: round(contamination * curves)]
    for row in odd:
        own_kind = random.choice(_KINDS) if kind == "mixed" else kind
        values[row] += _fault(random, own_kind, size, t)
    labels = np.full(curves, NORMAL, dtype=object)
    labels[odd] = ODD
    return Curves(_wave(t) + values, t, labels=labels)


def _fault(random: np.random.Generator, kind: str, size: float, t: Floats) -> Floats:
    """What an outlier adds to a normal curve."""
    sign = random.choice([-1, 1])
    place = random.choice(t[(t <= 0.8)])
    faults: dict[str, Floats] = {
        "magnitude": 4 * np.ones_like(t),
        "peak": 5 * np.exp(-np.square((t - place) / 0.02) / 2),
        "partial": 4.0 * (t >= place),
        "shape": 2 * np.sin(8 * np.pi * (t - place)),
        "amplitude": _wave(t),
        "noise": 0.6 * random.standard_normal(len(t)),
    }
    if kind == "timing":
        return _wave(t + sign * size * 0.15) - _wave(t)
    return float(sign * size) * faults[kind]


GENERATORS: dict[str, Callable[..., Any]] = {"shifted": shifted, "planted": planted}


def generator_parameters(name: str) -> dict[str, Any]:
    """Those that a job may set, with their defaults."""
    return own_parameters(name, GENERATORS[name], ("random",), ["model"])


def register_generator(name: str, generator: Callable[..., Curves]) -> None:
    """Add a generator of your own, which a job then names as `simulate: {model: NAME}`.

    Its code goes to the workers with the tasks, and a run notices when it has been edited.

    Parameters
    ----------
    name : str
        Lower-case letters, digits, `_` and `-`. Yours takes the place of the shipped `shifted` or `planted`;
        the names of the paper's models are reserved.
    generator : function
        `generator(random)` returns `Curves`, on the same grid each time. It must take all its randomness from
        `random`, a NumPy generator. A job may set or vary its further parameters. Gaps are NaN, and need
        `observed=~np.isnan(values)`.

    Examples
    --------
    >>> def walks(random, drift=0.0):
    ...     labels = np.repeat([0, 1], 20)
    ...     steps = random.normal(drift * labels[:, None], size=(40, 30))
    ...     return fd.Curves(steps.cumsum(axis=1), labels=labels)
    >>> fd.register_generator("walks", walks)
    """
    require_new_name("generator", name, MODELS)
    own_parameters(name, generator, ("random",), ["model"])
    GENERATORS[name] = generator
