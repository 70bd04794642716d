"""Classes as the targets of a ridge regression, and its scores as probabilities."""

from dataclasses import dataclass, replace

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.errors import notify
from fdepth_dask.methods.classifiers.choosing import stratified_folds
from fdepth_dask.methods.classifiers.training import Method, Training
from fdepth_dask.methods.kernel.held_out import first_copies, held_out_groups
from fdepth_dask.methods.kernel.ridge import Targets
from fdepth_dask.numerics.arrays import Floats, Ints

# A draw takes so many curves of each class before it follows the classes' shares.
_FEWEST_DRAWN = 8
# The range of the logarithm of the factor that makes scores into log-probabilities.
_LOG_SHARPNESS = (-3, 5)
# A longer residual casts doubt on a label. An even guess of two classes leaves 0.71, and a sure mistake 1.41.
_DOUBTFUL = 0.85


@dataclass(frozen=True)
class SoftmaxFit:
    """The `factor` on some scores whose softmax best gives the classes, and the mean log-loss it leaves."""

    factor: float
    loss: float


@dataclass(frozen=True, eq=False)
class Classes:
    """The classes of some training curves, what each curve counts, and which are left out together."""

    labels: Ints
    weights: Floats
    groups: Ints | None
    # Each class's share of the weight of all training curves.
    priors: Floats

    def take(self, positions: Ints) -> "Classes":
        """Those of some of the curves."""
        groups = None if self.groups is None else self.groups[positions]
        return Classes(self.labels[positions], self.weights[positions], groups, self.priors)

    def in_folds(self, folds: int, space: Space) -> "Classes":
        """With folds of whole groups in place of the groups."""
        if self.groups is None:
            return self
        random = space.random("multiview folds")
        return replace(self, groups=stratified_folds(self.labels, folds, random, self.groups))

    def as_columns(self) -> Floats:
        """A row for each curve, which an engine can cut into blocks along with the curves."""
        groups = np.zeros(len(self.labels)) if self.groups is None else self.groups
        return np.column_stack([self.labels, self.weights, groups])

    @classmethod
    def from_columns(cls, columns: Floats, priors: Floats) -> "Classes":
        """The inverse of `as_columns`."""
        labels, weights, groups = columns.T
        return cls(labels.astype(np.int64), weights, groups.astype(np.int64), priors)

    def indicators(self) -> Floats:
        """(curve, class): 1 for its own class, and 0 for the others."""
        result: Floats = (self.labels[:, None] == np.arange(len(self.priors))).astype(np.float64)
        return result

    def targets(self) -> Targets:
        """The indicators, centred."""
        return Targets(self.indicators() - self.priors, self.weights, self.groups)

    def tempered_targets(self, held_out: Floats) -> Targets | None:
        """The targets, with doubtful ones drawn towards what the other curves predict. None if none is.

        It is one step of Huber's robust regression: the `held_out` residuals are cut to a greatest length.
        """
        lengths = np.linalg.norm(held_out, axis=1)
        limits = np.empty(len(lengths))
        for label in np.unique(self.labels):
            own = self.labels == label
            # All curves of a rare class may be hard to predict, and their labels are none the worse for it.
            limits[own] = max(_DOUBTFUL, np.median(lengths[own]))
        if (lengths <= limits).all():
            return None
        excess = 1 - limits / np.maximum(lengths, limits)
        targets = self.targets()
        return replace(targets, values=targets.values - excess[:, None] * held_out)

    def calibration(self, held_out: Floats) -> SoftmaxFit:
        """That of the scores of left-out curves, from their `held_out` residuals."""
        from scipy.optimize import minimize_scalar

        scores = self.indicators() - held_out
        count, classes = scores.shape
        # As in Platt's scaling, a few curves that are all right do not make it certain.
        wanted = (count * self.indicators() + 1 / classes) / (count + 1)
        wanted *= self.weights[:, None]

        scores -= scores.max(axis=1, keepdims=True)
        wanted_score = (wanted * scores).sum()

        def loss(log_factor: float) -> float:
            factor = np.exp(log_factor)
            log_totals = np.log(np.exp(factor * scores).sum(axis=1))
            return float((self.weights @ log_totals - factor * wanted_score) / self.weights.sum())

        best = minimize_scalar(loss, bounds=_LOG_SHARPNESS, method="bounded")
        return SoftmaxFit(float(np.exp(best.x)), float(best.fun))


def without_copies(training: Training) -> Training:
    """The distinct training curves, each with the weight of all its copies in its class, and in groups.

    A copy that stayed in the fit would predict the curve that is left out, and make the model too sure.
    """
    copies = first_copies(training.engine, training.curves)
    # The same curve in two classes stays twice, but in one group.
    pairs = copies * len(training.counts) + training.labels
    _, firsts, kinds = np.unique(pairs, return_index=True, return_inverse=True)
    kept = np.sort(firsts)
    weights = np.bincount(firsts[kinds], training.weights).astype(np.float64)[kept]
    same_curve = np.searchsorted(kept, copies[kept])

    # A class of one repeated curve, as idle days are, stays as two halves, or leaving it out would empty it.
    is_alone = np.bincount(training.labels[kept])[training.labels[kept]] == 1
    parts = np.where(is_alone & (weights >= 2), 2, 1)
    is_halved = np.repeat(parts == 2, parts)
    weights = np.repeat(weights / parts, parts)
    same_curve = np.repeat(parts.cumsum()[same_curve] - parts[same_curve], parts)
    same_curve[is_halved] = np.flatnonzero(is_halved)
    kept = np.repeat(kept, parts)

    distinct = training if np.array_equal(kept, np.arange(len(copies))) else training.subset(kept)
    groups = held_out_groups(same_curve, _subjects_to_leave_out(distinct))
    return Training(training.engine, distinct.curves, distinct.labels, groups, weights)


def classes_of(training: Training, method: Method) -> Classes:
    """The classes of curves from `without_copies`, weighted by the method's priors, to a mean of 1."""
    assert training.weights is not None
    totals = np.bincount(training.labels, training.weights)
    weights = training.weights * method.class_weights(totals)[training.labels]
    weights /= weights.mean()
    priors = np.bincount(training.labels, weights) / len(weights)
    return Classes(training.labels, weights, training.groups, priors)


def _subjects_to_leave_out(training: Training) -> Ints | None:
    """The subjects. Where a class has only one, each of its curves counts as a subject.

    Without that subject its class could never be predicted, however well the classes lie apart.
    """
    if training.groups is None:
        return None
    is_alone = np.zeros(len(training.labels), dtype=np.bool_)
    lone_classes = 0
    for positions in training.positions:
        subjects = training.groups[positions]
        if len(positions) > 1 and (subjects == subjects[0]).all():
            is_alone[positions] = True
            lone_classes += 1
    if not lone_classes:
        return training.groups
    notify(
        f"multiview: {lone_classes:,} class(es) have only one subject, so nothing shows how they vary "
        "between subjects, and the probabilities hold only for these. Add subjects."
    )
    own_numbers = training.groups.max() + 1 + np.arange(len(is_alone))
    return np.where(is_alone, own_numbers, training.groups)


def stratified_draw(labels: Ints, size: int, space: Space) -> Ints:
    """Seeded positions in order, which hold each class in about its share, and a few of even the smallest."""
    order = space.random("multiview").permutation(len(labels))
    order = order[np.argsort(labels[order], kind="stable")]
    counts = np.bincount(labels)
    class_starts = np.repeat(counts.cumsum() - counts, counts)
    places = np.arange(len(labels)) - class_starts
    # The first few of each class have negative turns, and the rest follow by their share of the class.
    turns = np.where(places < _FEWEST_DRAWN, places - _FEWEST_DRAWN, places / np.repeat(counts, counts))
    return np.sort(order[np.argsort(turns, kind="stable")[:size]])
