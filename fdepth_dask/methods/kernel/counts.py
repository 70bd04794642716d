"""Linear features from the views that count local shapes. They know no labels.

Counts add up along a curve. So where a recording starts, or how much of it is idle, moves them along a few
fixed directions, which a linear model learns to ignore even from two curves a class. A narrow kernel cannot.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdepth_dask.curves.views import ViewMap
from fdepth_dask.engine.interface import Arrays
from fdepth_dask.methods.kernel.multiview import components
from fdepth_dask.numerics.arrays import Floats

# Roots of shares that vary less than this are equal but for rounding.
_LEAST_VARIANCE = 1e-20


@dataclass(frozen=True, eq=False)
class CountFeatures:
    """A map from curves to their counts in all views and channels, centred and scaled, and a last 1."""

    view_maps: Sequence[ViewMap]
    centre: Floats
    scales: Floats

    @classmethod
    def fit(
        cls, values: Floats, view_maps: Sequence[ViewMap], channel_shares: Floats
    ) -> tuple["CountFeatures", Floats]:
        """The map, and these curves' features. A channel's views divide its share of the variance equally."""
        counts = []
        scales = []
        for component in components(values, view_maps):
            variance = component.curves.var(axis=0).sum()
            share = channel_shares[component.channel] / len(view_maps)
            scale = np.sqrt(share / variance) if variance > _LEAST_VARIANCE else 0.0
            counts.append(component.curves)
            scales.append(np.full(component.curves.shape[1], scale))
        joined = np.hstack(counts)
        features = cls(view_maps, joined.mean(axis=0), np.concatenate(scales))
        return features, features._from_counts(joined)

    def __call__(self, values: Floats) -> Floats:
        return self._from_counts(np.hstack([own.curves for own in components(values, self.view_maps)]))

    def _from_counts(self, counts: Floats) -> Floats:
        features = np.ones((len(counts), len(self.centre) + 1))
        np.subtract(counts, self.centre, out=features[:, :-1])
        features[:, :-1] *= self.scales
        return features

    def arrays(self) -> dict[str, Floats]:
        """Its state, for a task to return or a model to save."""
        return {"count_centre": self.centre, "count_scales": self.scales}

    @classmethod
    def from_arrays(cls, arrays: Arrays, view_maps: Sequence[ViewMap]) -> "CountFeatures":
        """The inverse of `arrays`."""
        return cls(view_maps, arrays["count_centre"], arrays["count_scales"])
