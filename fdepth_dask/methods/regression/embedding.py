"""One view of all channels as plain coordinates, free of the curves' units."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.curves.views import ViewMap
from fdepth_dask.engine.interface import Arrays
from fdepth_dask.methods.kernel.multiview import measured_components
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.numerics.distances import squared_distances


@dataclass(frozen=True, eq=False)
class Embedding:
    """Calling it on curves gives coordinates in which two typical training curves lie about 1 apart."""

    view_map: ViewMap
    centre: Floats
    scales: Floats
    # What each channel counts in the distance. They add up to 1.
    channel_shares: Floats
    # For the columns of any covariates, which follow the curve's own.
    covariate_scales: Floats = field(default_factory=lambda: np.empty(0))

    @classmethod
    def fit(
        cls, values: Floats, view_map: ViewMap, space: Space, merit: Callable[[Floats], float] | None = None
    ) -> "Embedding | None":
        """None if the curves look alike in this view.

        `merit`, if given, takes a channel's squared distances, with a median of 1, and returns its weight.
        """
        shape = (space.channels, len(view_map.grid))
        centre = np.zeros(shape)
        squared_scales = np.zeros(shape)
        shares = np.zeros(space.channels)
        for component, squared, width in measured_components(values, [view_map]):
            channel = component.channel
            shares[channel] = space.channel_weights[channel]
            if merit is not None and space.channels > 1:
                shares[channel] *= merit(squared / width)
            centre[channel] = np.median(component.curves, axis=0)
            squared_scales[channel] = component.point_weights / width
        if not shares.any():
            return None
        shares /= shares.sum()
        return cls(view_map, centre.ravel(), np.sqrt(squared_scales * shares[:, None]).ravel(), shares)

    def __call__(self, values: Floats) -> Floats:
        curves, covariates = np.hsplit(values, [values.shape[1] - len(self.covariate_scales)])
        points: Floats = (self.view_map(curves) - self.centre) * self.scales
        return np.hstack([points, covariates * self.covariate_scales]) if covariates.size else points

    def arrays(self) -> dict[str, Floats]:
        """Its state, but for the view."""
        arrays = {"centre": self.centre, "scales": self.scales, "channel_shares": self.channel_shares}
        return arrays | ({"covariate_scales": self.covariate_scales} if len(self.covariate_scales) else {})

    @classmethod
    def from_arrays(cls, arrays: Arrays, view_map: ViewMap) -> "Embedding":
        """The inverse of `arrays`."""
        return cls(
            view_map,
            arrays["centre"],
            arrays["scales"],
            arrays["channel_shares"],
            arrays.get("covariate_scales", np.empty(0)),
        )


def squared_between(points: Floats, others: Floats | None = None) -> Floats:
    """The squared distances from embedded curves to `others`, or to one another."""
    return squared_distances(points, others, np.ones(points.shape[1]))
