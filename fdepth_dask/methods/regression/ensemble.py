"""A weighted mean of kernel ridge regressions, each in one view: the fitted multiview regressor."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fdepth_dask.curves.views import ViewMap
from fdepth_dask.engine.interface import Arrays
from fdepth_dask.methods.kernel.multiview import gaussian
from fdepth_dask.methods.kernel.ridge import Fit
from fdepth_dask.methods.regression.embedding import Embedding, squared_between
from fdepth_dask.methods.saved_models import add_prefix, strip_prefix
from fdepth_dask.numerics.arrays import Floats, ranges

# The width that stands for the linear kernel, which is the limit of ever wider Gaussian ones.
LINEAR = 0.0
# Spectra have next to no noise, and need the smallest of these. The largest leave only the mean.
PENALTIES = tuple(np.logspace(-9, 4, 27).tolist())
# Residuals beyond this quantile of their sizes count in proportion, and not by their squares.
_SQUARED_UP_TO = 0.9
# A member with twice the least loss gets a sixteenth of the best one's weight.
_WEIGHT_POWER = 4
# A member with less than this share of the best one's weight is not worth computing.
_NEGLIGIBLE = 0.005
_ROWS_AT_ONCE = 512


def kernel_matrix(points: Floats, landmarks: Floats, width: float, squared: Floats | None = None) -> Floats:
    """The kernel between embedded curves. Give their `squared` distances if they are at hand."""
    if width == LINEAR:
        return 2 * (points @ landmarks.T) + 1  # the constant gives the model an intercept
    if squared is None:
        squared = squared_between(points, landmarks)
    # Times its width, every kernel falls like −d² at first, so one list of penalties serves all.
    return width * gaussian(squared, width)


def robust_losses(residuals: Floats) -> Floats:
    """Huber's loss along the last axis: a mean square that a few gross residuals do not rule."""
    sizes = np.abs(residuals)
    knee = np.quantile(sizes, _SQUARED_UP_TO, axis=-1, keepdims=True)
    # Where nearly all residuals are 0, the few others must still count.
    knee = np.maximum(knee, sizes.mean(axis=-1, keepdims=True))
    losses: Floats = np.where(sizes < knee, np.square(sizes), knee * (2 * sizes - knee)).mean(axis=-1)
    return losses


def best_fit(fits: Sequence[Fit]) -> tuple[Fit, float]:
    """The fit that predicts held-out curves best, and its robust loss."""
    losses = robust_losses(np.array([fit.held_out[:, 0] for fit in fits]))
    return fits[int(losses.argmin())], float(losses.min())


@dataclass(frozen=True, eq=False)
class Member:
    """One ridge regression. It predicts `kernel_matrix(points, landmarks, width) @ coefficients`."""

    view: int
    width: float
    coefficients: Floats
    # The robust loss of its held-out residuals.
    loss: float
    weight: float = 1


def member_weights(members: Sequence[Member]) -> Floats:
    """The weights, of a total of 1, that the members' losses give them. A negligible one is 0."""
    losses = np.array([member.loss for member in members]) + np.finfo(np.float64).tiny
    weights = (losses.min() / losses) ** _WEIGHT_POWER
    weights[weights < _NEGLIGIBLE] = 0
    shares: Floats = weights / weights.sum()
    return shares


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Calling it on curves gives their predictions. Without members, it predicts its `level`."""

    # The mean target, which the members' predictions are added to.
    level: float
    # From the heaviest on.
    members: list[Member]
    # Both by the number of the view, for the views that a member uses.
    embeddings: dict[int, Embedding]
    landmarks: dict[int, Floats]

    @classmethod
    def weighted(
        cls,
        level: float,
        members: Sequence[Member],
        embeddings: dict[int, Embedding],
        landmarks: dict[int, Floats],
    ) -> "Ensemble":
        """The ensemble of the members that `member_weights` leaves a weight."""
        weights = member_weights(members) if members else np.zeros(0)
        order = [index for index in np.argsort(-weights, kind="stable") if weights[index] > 0]
        kept = [replace(members[index], weight=float(weights[index])) for index in order]
        views = sorted({member.view for member in kept})
        return cls(
            level, kept, {view: embeddings[view] for view in views}, {view: landmarks[view] for view in views}
        )

    def __call__(self, values: Floats) -> Floats:
        predicted = np.full(len(values), self.level)
        for rows in ranges(len(values), _ROWS_AT_ONCE):
            points = {view: embedding(values[rows]) for view, embedding in self.embeddings.items()}
            for member in self.members:
                kernel = kernel_matrix(points[member.view], self.landmarks[member.view], member.width)
                predicted[rows] += member.weight * (kernel @ member.coefficients)
        return predicted

    def importances(self, views: int, channels: int) -> Floats:
        """(view, channel): the share that each has in the predictions."""
        shares = np.zeros((views, channels))
        for member in self.members:
            shares[member.view] += member.weight * self.embeddings[member.view].channel_shares
        return shares

    def arrays(self) -> dict[str, Floats]:
        """Its state, for a task to return or a model to save."""
        arrays = {"level": np.array([self.level])}
        for index, member in enumerate(self.members):
            arrays[f"member{index}"] = np.array([member.view, member.width, member.loss, member.weight])
            arrays[f"coefficients{index}"] = member.coefficients
        for view, embedding in self.embeddings.items():
            arrays |= add_prefix(f"view{view}", embedding.arrays() | {"landmarks": self.landmarks[view]})
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Arrays, view_maps: Sequence[ViewMap]) -> "Ensemble":
        """The inverse of `arrays`. Other names among them are ignored."""
        members: list[Member] = []
        while f"member{len(members)}" in arrays:
            view, width, loss, weight = arrays[f"member{len(members)}"].tolist()
            members.append(Member(int(view), width, arrays[f"coefficients{len(members)}"], loss, weight))
        embeddings = {}
        landmarks = {}
        for view in sorted({member.view for member in members}):
            own = strip_prefix(arrays, f"view{view}")
            embeddings[view] = Embedding.from_arrays(own, view_maps[view])
            landmarks[view] = own["landmarks"]
        return cls(float(arrays["level"][0]), members, embeddings, landmarks)
