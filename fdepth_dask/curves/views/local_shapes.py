"""Steps that slide small filters along a curve, and keep which local shapes it has, but not where.

A filter has 9 taps, which lie `spacing` points apart. Its response is Σ weight·value over the taps.
"""

import hashlib

import numpy as np

from fdepth_dask.curves.views.distributions import quantile_places
from fdepth_dask.curves.views.steps import Map, Step, require_points
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.numerics.interpolation import made_even

TAPS = 9
_FILTERS = 24
_QUANTILES = 8
# So many of a long curve's responses tell their quantiles. Sorting all would take most of the time.
_MOST_SORTED = 4096
# The signs of so many filters' responses at one place name a shape.
_SIGNS = 6
# A response below this share of a curve's values is rounding, and has no sign.
_ROUNDING = 1e-13


def _filters(name: str) -> Floats:
    """Arbitrary shapes of mean 0 and length 1. Saved models rest on them, so they must never change."""
    digest = hashlib.shake_128(name.encode()).digest(_FILTERS * TAPS)
    numbers = np.frombuffer(digest, np.uint8).reshape(_FILTERS, TAPS)
    centred = numbers - numbers.mean(axis=1, keepdims=True)
    filters: Floats = centred / np.linalg.norm(centred, axis=1, keepdims=True)
    return filters


def _responding(filters: Floats, spacing: int, grid: Floats) -> Map:
    """The map from curves to their responses, as (curve, filter, place)."""
    even = made_even(grid)
    places = len(grid) - (TAPS - 1) * spacing

    def respond(rows: Floats) -> Floats:
        rows = even(rows)
        # A filter adds up to 0, so offsets from the first tap serve, and make a flat stretch exactly 0.
        offsets = np.empty((len(rows), TAPS - 1, places))
        for tap in range(1, TAPS):
            np.subtract(rows[:, tap * spacing :][:, :places], rows[:, :places], out=offsets[:, tap - 1])
        # Each curve has a product of its own, so equal curves stay equal.
        return filters[:, 1:] @ offsets

    return respond


def _quantiles(responses: Floats) -> Floats:
    """(curve, filter, quantile), from responses that it sorts in place."""
    responses.sort()
    return responses[..., quantile_places(responses.shape[-1], _QUANTILES)]


def _signed_roots(numbers: Floats) -> Floats:
    """A row for each curve, in which a few strong responses do not drown the rest."""
    roots: Floats = np.copysign(np.sqrt(np.abs(numbers)), numbers)
    return roots.reshape(len(numbers), -1)


def _scattered(places: int) -> Ints:
    """Some of many places, in order. Steps of the golden ratio cover them evenly, and follow no rhythm."""
    shares = np.arange(_MOST_SORTED) * (np.sqrt(5) - 1) / 2 % 1
    return np.sort((shares * places).astype(np.int64))


def texture(spacing: int, grid: Floats, quadrature: str, window: int | None) -> Step:
    """How strongly local shapes occur along a curve: quantiles of each filter's responses."""
    require_points(f"texture{spacing}", grid, (TAPS - 1) * spacing + 1)
    respond = _responding(_filters("texture"), spacing, grid)

    def apply(rows: Floats) -> Floats:
        return _signed_roots(_quantiles(respond(rows)))

    return np.linspace(0, _FILTERS, _FILTERS * _QUANTILES), apply


def strengths(spacing: int, grid: Floats, quadrature: str, window: int | None) -> Step:
    """A texture that also keeps the extreme responses, which show a shape that occurs only once.

    Each spacing has filters of its own.
    """
    name = f"strengths{spacing}"
    require_points(name, grid, (TAPS - 1) * spacing + 1)
    respond = _responding(_filters(name), spacing, grid)
    places = len(grid) - (TAPS - 1) * spacing
    sampled = _scattered(places) if places > _MOST_SORTED else None

    def apply(rows: Floats) -> Floats:
        responses = respond(rows)
        least = responses.min(axis=2, keepdims=True)
        greatest = responses.max(axis=2, keepdims=True)
        quantiles = _quantiles(responses if sampled is None else responses.take(sampled, axis=2))
        return _signed_roots(np.concatenate([least, quantiles, greatest], axis=2))

    return np.linspace(0, _FILTERS, _FILTERS * (_QUANTILES + 2)), apply


def shapes(spacing: int, grid: Floats, quadrature: str, window: int | None) -> Step:
    """How often each local shape occurs, whatever its size: the root of its share of the places.

    The filters form four sets of six. In each set, the signs of the responses name one of 64 shapes.
    """
    name = f"shapes{spacing}"
    require_points(name, grid, (TAPS - 1) * spacing + 1)
    respond = _responding(_filters(name), spacing, grid)
    sets = _FILTERS // _SIGNS
    kinds = 2**_SIGNS

    def apply(rows: Floats) -> Floats:
        rounding = _ROUNDING * np.abs(rows).max(axis=1)
        is_positive = respond(rows) > rounding[:, None, None]
        # (histogram, sign, place), with a histogram for each curve and set.
        signs = is_positive.view(np.uint8).reshape(len(rows) * sets, _SIGNS, -1)
        found = signs[:, 0].copy()
        for sign in range(1, _SIGNS):
            found += signs[:, sign] * np.uint8(2**sign)
        bins = found + kinds * np.arange(len(found))[:, None]
        counts = np.bincount(bins.ravel(), minlength=kinds * len(found))
        roots: Floats = np.sqrt(counts / found.shape[1]).reshape(len(rows), -1)
        return roots

    return np.linspace(0, sets, sets * kinds), apply
