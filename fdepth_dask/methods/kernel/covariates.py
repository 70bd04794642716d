"""Covariates in the multiview kernel: added to it, and perhaps changing what the curves mean.

κ′ = κ · (1 − a + a·g) + b · (g + ⟨z, z′⟩/k)        g = exp(−‖z − z′‖²/2k), for k columns z
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fdepth_dask.engine.interface import Arrays
from fdepth_dask.methods.kernel.multiview import gaussian
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.numerics.distances import squared_distances

# The pairs (a, b) to choose from.
_MIXES = ((0, 0), (0, 0.03), (0, 0.3), (0, 3), (0.5, 0.1), (1, 0.1))


@dataclass(frozen=True, eq=False)
class CovariateKernel:
    """Without covariates, it leaves the curves' kernel as it is."""

    landmarks: Floats
    mix: tuple[float, float] = (0, 0)

    @classmethod
    def fit(cls, covariates: Floats, matrix: Floats, loss: Callable[[Floats], float]) -> "CovariateKernel":
        """The mix with the least `loss`, for landmarks whose curves have this kernel `matrix`."""
        if not covariates.shape[1]:
            return cls(covariates)
        return min((cls(covariates, mix) for mix in _MIXES), key=lambda own: loss(own(matrix, covariates)))

    @property
    def width(self) -> int:
        return int(self.landmarks.shape[1])

    def split(self, values: Floats) -> list[Floats]:
        """The curves and the covariates."""
        return np.hsplit(values, [values.shape[1] - self.width])

    def __call__(self, matrix: Floats, covariates: Floats) -> Floats:
        if not self.width:
            return matrix
        changing, added = self.mix
        near = gaussian(squared_distances(covariates, self.landmarks, np.ones(self.width)), 2 * self.width)
        linear = covariates @ self.landmarks.T / self.width
        mixed: Floats = matrix * (1 - changing + changing * near) + added * (near + linear)
        return mixed

    def arrays(self) -> dict[str, Floats]:
        """Its state, for a task to return or a model to save."""
        return (
            {"covariates": self.landmarks, "covariate_mix": np.array(self.mix, dtype=np.float64)}
            if self.width
            else {}
        )

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "CovariateKernel":
        """The inverse of `arrays`."""
        if "covariates" not in arrays:
            return cls(np.empty((0, 0)))
        changing, added = arrays["covariate_mix"].tolist()
        return cls(arrays["covariates"], (changing, added))
