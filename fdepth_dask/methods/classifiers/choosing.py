"""Running several classifiers together, and choosing a percentile by cross-validation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.engine.interface import Selection
from fdepth_dask.methods.classifiers.training import Method, Training
from fdepth_dask.methods.depths.bandwidth import NoBandwidthError
from fdepth_dask.methods.depths.families import Depth
from fdepth_dask.numerics.arrays import Floats, Ints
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
        return self.candidates[choice] if self.candidates else None


@dataclass(frozen=True, eq=False)
class Verdict:
    """What one classifier says of the queries. Scores and probabilities are (query, class)."""

    predicted: Ints
    scores: Floats
    probabilities: Floats | None

    def probability_columns(self, name: str, classes: Sequence[str]) -> dict[str, Floats]:
        """Those of a result table, if there are any."""
        if self.probabilities is None:
            return {}
        return {
            f"{name}:{label}": column for label, column in zip(classes, self.probabilities.T, strict=True)
        }

    def untied(self) -> "Verdict":
        """With the predicted class a hair ahead wherever a tie-break chose it."""

        def ahead(table: Floats) -> Floats:
            rows, result = np.flatnonzero(least(-table, axis=1).sum(axis=1) > 1), table.copy()
            rows = np.union1d(rows, np.flatnonzero(table.argmax(axis=1) != self.predicted))
            best = table[rows].max(axis=1)
            result[rows, self.predicted[rows]] = best + 1e-12 * np.maximum(np.abs(best), 1e-100)
            return result

        return Verdict(
            self.predicted,
            ahead(self.scores),
            None if self.probabilities is None else ahead(self.probabilities),
        )


def stratified_folds(
    labels: Ints, folds: int, random: np.random.Generator, groups: Ints | None = None
) -> Ints:
    """The fold of each curve. Classes are dealt out in turn, so fold sizes differ by at most one.

    With `groups` it is the subjects that are dealt out, by the class that most of their curves have.
    """
    if groups is not None:
        subjects = np.unique(groups, return_inverse=True)[1]
        return stratified_folds(subject_counts(labels, subjects).argmax(axis=1), folds, random)[subjects]
    order = random.permutation(len(labels))
    order = order[np.argsort(labels[order], kind="stable")]
    result = np.empty(len(labels), dtype=np.int64)
    result[order] = np.arange(len(labels)) % folds
    return result


def subject_counts(labels: Ints, subjects: Ints) -> Ints:
    """The curves of each subject and class."""
    counts = np.zeros((subjects.max() + 1, labels.max() + 1), dtype=np.int64)
    np.add.at(counts, (subjects, labels), 1)
    return counts


def choose(training: Training, classifiers: Sequence[Classifier], space: Space) -> list[int]:
    """For each classifier, the index of its candidate. Only the training curves have a part in it."""
    contests: dict[tuple[tuple[Depth, ...], int, int], list[Method]] = {}
    for classifier in classifiers:
        if len(classifier.candidates) > 1:
            contest = (classifier.candidates, classifier.folds, classifier.method.fewest_in_class())
            contests.setdefault(contest, []).append(classifier.method)
    chosen = {}
    for (candidates, folds, fewest), methods in contests.items():
        winners = _cross_validate(training, methods, candidates, folds, fewest, space)
        chosen.update({Classifier(m, candidates, folds): w for m, w in zip(methods, winners, strict=True)})
    return [chosen.get(classifier, 0) for classifier in classifiers]


def _cross_validate(
    training: Training,
    methods: list[Method],
    candidates: tuple[Depth, ...],
    folds: int,
    fewest: int,
    space: Space,
) -> list[int]:
    errors, misfits = np.zeros((2, len(methods), len(candidates)))
    fold_of = stratified_folds(training.labels, folds, space.random("folds"), training.groups)
    for fold in np.unique(fold_of):
        is_held = fold_of == fold
        for positions in training.positions:
            # A small class lends only the curves that it can spare.
            is_held[positions[is_held[positions]][len(positions) - fewest :]] = False
        if training.groups is not None:
            is_held &= ~np.isin(training.groups, training.groups[~is_held])
        held = np.flatnonzero(is_held)
        if not len(held):
            continue
        rest, truth = training.subset(np.flatnonzero(~is_held)), training.labels[held]
        queries = training.curves.take(held)
        try:
            decisions = [method.decide(rest, candidates, queries) for method in methods]
        except NoBandwidthError:
            continue  # the fold left only equal curves in a class, and says nothing about percentiles
        for row, decision in enumerate(decisions):
            weights = methods[row].class_weights(training.counts)[truth]
            errors[row] += ((decision.predicted != truth) * weights).sum(axis=1)
            misfits[row] += (decision.misfit[:, truth, np.arange(len(held))] * weights).sum(axis=1)
    best = least(np.where(least(errors, axis=1), misfits, np.inf), axis=1)
    # One draw serves all methods, so adding a method to a job changes no other's result.
    lots = space.random("percentile").permutation(len(candidates))
    return [int(index) for index in np.where(best, lots, -1).argmax(axis=1)]


def verdicts(
    training: Training, classifiers: Sequence[Classifier], choices: Sequence[int], queries: Selection
) -> list[Verdict]:
    """One for each classifier. Each method handles all its depths in one go."""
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
    """A row of classes for each classifier."""
    return np.array([verdict.predicted for verdict in verdicts(training, classifiers, choices, queries)])


def class_errors(wrong: Ints, tested: Ints) -> Floats:
    errors: Floats = np.divide(100 * wrong, tested, out=np.full(wrong.shape, np.nan), where=tested > 0)
    return errors
