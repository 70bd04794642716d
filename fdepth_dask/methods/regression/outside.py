"""Whether a curve lies outside the training curves, where a prediction is an extrapolation.

A curve's depth is modal: the mean over the training curves of exp(−d²), where d² is the mean of its squared
distances in the raw values and two derivatives, each over its median among the training curves.
"""

import math
from dataclasses import dataclass

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.curves.views.sets import fitting_view_maps, view_elements
from fdepth_dask.engine.interface import Arrays, Effort
from fdepth_dask.methods.kernel.multiview import gaussian
from fdepth_dask.methods.regression.embedding import Embedding, squared_between
from fdepth_dask.methods.regression.novelty import novelties
from fdepth_dask.methods.regression.regressor import numbered_groups
from fdepth_dask.methods.saved_models import add_prefix, strip_prefix
from fdepth_dask.numerics.arrays import Bools, Floats, Ints, ranges

# Saved models rest on these, so they must never change.
_VIEWS = ("raw", "derivative", "derivative2")
# So many training curves stand for all.
REFERENCE_SIZE = 1000
# The share of ordinary new curves that is marked, if there are a hundred training curves or more.
_MARKED = 0.01
# A training curve with less than this share of the median depth lies far from all the others.
_ISOLATED = 0.02
_ROWS_AT_ONCE = 512


@dataclass(frozen=True, eq=False)
class DepthReference:
    """The training curves that depths are measured in."""

    # By the number of the view. A view in which all curves look alike has none.
    embeddings: dict[int, Embedding]
    # (curve, coordinate)
    points: Floats
    # Each one's depth among the curves of the other groups.
    own_depths: Floats

    @classmethod
    def fit(cls, values: Floats, groups: Ints | None, space: Space) -> "DepthReference":
        """The reference of these curves."""
        embeddings = {}
        for view, view_map in enumerate(fitting_view_maps(None, _VIEWS, space)):
            embedding = Embedding.fit(values, view_map, space)
            if embedding is not None:
                embeddings[view] = embedding
        points = _embedded(values, embeddings)
        groups = numbered_groups(groups, len(values))
        is_other = groups[:, None] != groups
        kernels = gaussian(squared_between(points), 1) * is_other
        return cls(embeddings, points, kernels.sum(axis=1) / np.maximum(is_other.sum(axis=1), 1))

    def depths(self, values: Floats) -> Floats:
        """The depth of each new curve, from 0 to 1."""
        result = np.empty(len(values))
        for rows in ranges(len(values), _ROWS_AT_ONCE):
            squared = squared_between(_embedded(values[rows], self.embeddings), self.points)
            result[rows] = gaussian(squared, 1).mean(axis=1)
        return result

    def novelties(self, values: Floats) -> Floats:
        """What the training curves together leave of each new one."""
        return novelties(_embedded(values, self.embeddings), self.points)

    @property
    def isolated(self) -> Bools:
        """The training curves that lie far from all the others."""
        return np.less(self.own_depths, _ISOLATED * np.median(self.own_depths))

    @property
    def cutoff(self) -> float:
        """The depth below which a curve is outside. Isolated curves would pull it down to 0."""
        ordered = np.sort(self.own_depths[~self.isolated])
        rank = max(1, int(_MARKED * (len(ordered) + 1)))
        # The margin keeps a curve inside whose depth equals the cutoff but for rounding.
        return float(ordered[rank - 1] * (1 - 1e-9))

    def arrays(self) -> dict[str, Floats]:
        """Its state, for a task to return or a model to save."""
        arrays = {"points": self.points, "own_depths": self.own_depths, "cutoff": np.array([self.cutoff])}
        for view, embedding in self.embeddings.items():
            arrays |= add_prefix(f"view{view}", embedding.arrays())
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Arrays, space: Space) -> "DepthReference":
        """The inverse of `arrays`."""
        embeddings = {
            view: Embedding.from_arrays(strip_prefix(arrays, f"view{view}"), view_map)
            for view, view_map in enumerate(fitting_view_maps(None, _VIEWS, space))
            if f"view{view}.centre" in arrays
        }
        return cls(embeddings, arrays["points"], arrays["own_depths"])


def _embedded(values: Floats, embeddings: dict[int, Embedding]) -> Floats:
    if not embeddings:
        return np.zeros((len(values), 1))
    points = np.hstack([embedding(values) for embedding in embeddings.values()])
    return points / math.sqrt(len(embeddings))


def depth_effort(name: str, space: Space, size: int) -> Effort:
    """The work of one curve's depth among `size` training curves."""
    coordinates = len(_VIEWS) * len(space.shares)
    elements = space.channels * view_elements(fitting_view_maps(None, _VIEWS, space)) + 8 * size
    # Three copies of the coordinates of both sides, and two blocks of kernels, at 8 bytes a number.
    memory = 8 * (3 * (size + _ROWS_AT_ONCE) * coordinates + 2 * size * _ROWS_AT_ONCE)
    return Effort(name, flops=2 * size * coordinates, elements=elements, memory=memory)
