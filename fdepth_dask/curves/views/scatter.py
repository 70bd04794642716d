"""Multiplicative scatter correction (Geladi, MacDougall and Martens, 1985)."""

from collections.abc import Mapping

import numpy as np

from fdepth_dask.curves.views.steps import LearntStep
from fdepth_dask.numerics.arrays import Floats

# A curve that correlates less than this with the mean has no scale to remove, only rounding errors.
_NO_CORRELATION = 1e-9
# A mean that varies by less than this share of its size is flat.
_FLAT = 1e-12


class ScatterCorrection(LearntStep):
    """Each curve x, as (x − a)/b, where a + b·mean is its least-squares line on the training mean."""

    def fit(self, curves: Floats) -> dict[str, Floats]:
        return {"mean": curves.mean(axis=0)}

    def apply(self, curves: Floats, learnt: Mapping[str, Floats]) -> Floats:
        mean = learnt["mean"]
        shape, offsets = _centred(mean), _centred(curves)
        products, shape_squares = _total(offsets * shape), _total(np.square(shape))
        has_scale = np.square(products) > _NO_CORRELATION**2 * shape_squares * _total(np.square(offsets))
        has_scale &= shape_squares > _FLAT**2 * _total(np.square(mean))
        inverse_slopes = np.divide(shape_squares, products, out=np.ones_like(products), where=has_scale)
        corrected: Floats = offsets * inverse_slopes + mean.mean(axis=-1, keepdims=True)
        return corrected


def _centred(curves: Floats) -> Floats:
    offsets = curves - curves[..., :1]  # which makes a flat curve exactly 0
    centred: Floats = offsets - _total(offsets) / curves.shape[-1]
    return centred


def _total(values: Floats) -> Floats:
    totals: Floats = np.ascontiguousarray(values).sum(axis=-1, keepdims=True)
    return totals
