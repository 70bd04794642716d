"""Running several classifiers together, and choosing a percentile by cross-validation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.engine.interface import Selection
from fdepth_dask.methods.classifiers.training import Method, Training
from fdepth_dask.methods.depths.bandwidth import NoBandwidthError
from fdepth_dask.methods.depths.families import Depth
from fdepth_dask.numerics.arrays import Bools, Floats, Ints
from fdepth_dask.numerics.ranking import least

PAPER_PERCENTILES = (15, 25, 33, 50, 66, 75, 85)
DEFAULT_FOLDS = 5


@dataclass(frozen=True)
class Classifier:
    """A method with its depth. Among several `candidates`, cross-validation chooses; kNN has none."""

    method: Method
    candidates: tuple[Depth, ...] = ()
    folds: int = DEFAULT_FOLDS

    def depth(self, choice: int) -> Depth | None:
        """The candidate of that index, if the method uses a depth."""
        return self.candidates[choice] if self.candidates else None


@dataclass(frozen=True, eq=False)
class Verdict:
    """What one classifier says of the queries. Scores and probabilities are (query, class)."""

    predicted: Ints
    scores: Floats
    probabilities: Floats | None

    def probability_columns(self, name: str, classes: Sequence[str]) -> dict[str, Floats]:
        """The probabilities as columns of a result table, named such as `multiview:girl`."""
        if self.probabilities is None:
            return {}
        return {
            f"{name}:{label}": column for label, column in zip(classes, self.probabilities.T, strict=True)
        }

    def untied(self) -> "Verdict":
        """The same verdict, with the predicted class a hair ahead wherever a tie-break chose it."""
        probabilities = None if self.probabilities is None else self._with_winner_ahead(self.probabilities)
        return Verdict(self.predicted, self._with_winner_ahead(self.scores), probabilities)

    def _with_winner_ahead(self, table: Floats) -> Floats:
        is_tied = least(-table, axis=1).sum(axis=1) > 1
        is_behind = table.argmax(axis=1) != self.predicted
        rows = np.flatnonzero(is_tied | is_behind)
        best = table[rows].max(axis=1)
        result = table.copy()
        result[rows, self.predicted[rows]] = best + 1e-12 * np.maximum(np.abs(best), 1e-100)
        return result


def stratified_folds(
    labels: Ints, folds: int, random: np.random.Generator, groups: Ints | None = None
) -> Ints:
    """The fold of each curve. Classes are dealt out in turn, so fold sizes differ by at most one.

    With `groups` it is the subjects that are dealt out, by the class that most of their curves have.
    """
    if groups is not None:
        subjects = np.unique(groups, return_inverse=True)[1]
        main_classes = subject_counts(labels, subjects).argmax(axis=1)
        return stratified_folds(main_classes, folds, random)[subjects]
    order = random.permutation(len(labels))
    order = order[np.argsort(labels[order], kind="stable")]
    result = np.empty(len(labels), dtype=np.int64)
    result[order] = np.arange(len(labels)) % folds
    return result


def subject_counts(labels: Ints, subjects: Ints) -> Ints:
    """How many curves each subject has in each class, as (subject, class)."""
    counts = np.zeros((subjects.max() + 1, labels.max() + 1), dtype=np.int64)
    np.add.at(counts, (subjects, labels), 1)
    return counts


def choose(training: Training, classifiers: Sequence[Classifier], space: Space) -> list[int]:
    """For each classifier, the index of its candidate. Only the training curves have a part in it."""
    # Methods with the same candidates and the same folds share their depths.
    contests: dict[tuple[tuple[Depth, ...], int, int], list[Method]] = {}
    for classifier in classifiers:
        if len(classifier.candidates) > 1:
            contest = (classifier.candidates, classifier.folds, classifier.method.fewest_in_class())
            contests.setdefault(contest, []).append(classifier.method)
    chosen = {}
    for (candidates, folds, fewest), methods in contests.items():
        winners = _cross_validate(training, methods, candidates, folds, fewest, space)
        for method, winner in zip(methods, winners, strict=True):
            chosen[Classifier(method, candidates, folds)] = winner
    return [chosen.get(classifier, 0) for classifier in classifiers]


def _held_curves(training: Training, in_fold: Bools, fewest: int) -> Bools:
    """Those of a fold that can be held out, so that each class keeps `fewest` and no subject is split."""
    is_held = in_fold.copy()
    for positions in training.positions:
        spare = len(positions) - fewest
        held = positions[is_held[positions]]
        is_held[held[spare:]] = False
    if training.groups is not None:
        is_held &= ~np.isin(training.groups, training.groups[~is_held])
    return is_held


def _cross_validate(
    training: Training,
    methods: list[Method],
    candidates: tuple[Depth, ...],
    folds: int,
    fewest: int,
    space: Space,
) -> list[int]:
    """Each method's best candidate: that of the fewest errors, then of the least misfit, then by lot."""
    errors = np.zeros((len(methods), len(candidates)))
    misfits = np.zeros_like(errors)
    fold_of = stratified_folds(training.labels, folds, space.random("folds"), training.groups)
    for fold in np.unique(fold_of):
        is_held = _held_curves(training, fold_of == fold, fewest)
        held = np.flatnonzero(is_held)
        if not len(held):
            continue
        rest = training.subset(np.flatnonzero(~is_held))
        truth = training.labels[held]
        queries = training.curves.take(held)
        try:
            decisions = [method.decide(rest, candidates, queries) for method in methods]
        except NoBandwidthError:
            continue  # the fold left only equal curves in a class, and says nothing about percentiles
        for row, decision in enumerate(decisions):
            weights = methods[row].class_weights(training.counts)[truth]
            errors[row] += ((decision.predicted != truth) * weights).sum(axis=1)
            misfits[row] += (decision.misfit[:, truth, np.arange(len(held))] * weights).sum(axis=1)
    has_fewest_errors = least(errors, axis=1)
    best = least(np.where(has_fewest_errors, misfits, np.inf), axis=1)
    # One draw serves all methods, so adding a method to a job changes no other's result.
    lots = space.random("percentile").permutation(len(candidates))
    return [int(index) for index in np.where(best, lots, -1).argmax(axis=1)]


def verdicts(
    training: Training, classifiers: Sequence[Classifier], choices: Sequence[int], queries: Selection
) -> list[Verdict]:
    """The verdict of each classifier. Each method handles all its depths in one go."""
    wanted = [
        (classifier.method, classifier.depth(choice))
        for classifier, choice in zip(classifiers, choices, strict=True)
    ]
    depths_of: dict[Method, list[Depth | None]] = {}
    for method, depth in dict.fromkeys(wanted):
        depths_of.setdefault(method, []).append(depth)
    found = {}
    for method, depths in depths_of.items():
        decision = method.decide(training, [depth for depth in depths if depth is not None], queries)
        for row, depth in enumerate(depths):
            probabilities = None if decision.probabilities is None else decision.probabilities[row].T
            found[method, depth] = Verdict(decision.predicted[row], decision.scores[row].T, probabilities)
    return [found[pair] for pair in wanted]


def predict(
    training: Training, classifiers: Sequence[Classifier], choices: Sequence[int], queries: Selection
) -> Ints:
    """The predicted classes, as (classifier, query)."""
    return np.array([verdict.predicted for verdict in verdicts(training, classifiers, choices, queries)])


def class_errors(wrong: Ints, tested: Ints) -> Floats:
    """The error in each class, in percent. It is NaN for a class that was not tested."""
    errors: Floats = np.divide(100 * wrong, tested, out=np.full(wrong.shape, np.nan), where=tested > 0)
    return errors
