"""What is asked of some curves, and the columns and subjects that answer it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import combinations

import numpy as np

from fdepth_dask.errors import ParameterError
from fdepth_dask.methods.covariates import Covariate, complete_column, is_number
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.group_tests.linear.terms import Term
from fdepth_dask.methods.group_tests.statistics import MOST_GROUPS_IN_PAIRS
from fdepth_dask.numerics.arrays import Floats, Ints, group_means
from fdepth_dask.support.wording import listed

LABEL = "label"
# An effect is taken within subjects if it varies within this share of them.
_WITHIN_SHARE = 1 / 3
# What the other columns leave of one is nothing below this share of its size.
_NOTHING = 1e-4


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """What is tested. With neither `effect` nor `against`, that is the labels."""

    covariates: tuple[str, ...] = ()
    # A covariate, or several joined by colons.
    effect: str | None = None
    # A number, or a row of the curves' space.
    against: float | Floats | None = None
    # What the labels are called among the covariates.
    label_name: str = LABEL

    def __post_init__(self) -> None:
        if self.effect is not None and self.against is not None:
            raise ParameterError("give either `effect` or `against`, not both.", "against")
        if self.effect is not None and not all(self.effect.split(":")):
            raise ParameterError(
                f"'{self.effect}' lacks a name. Write an interaction as arm:visit.", "effect"
            )

    @property
    def is_of_labels(self) -> bool:
        return self.against is None and self.effect in (None, self.label_name)

    @property
    def names(self) -> list[str]:
        """Those of all the covariates in it."""
        terms = [*filter(None, [self.effect]), *self.covariates]
        return list(dict.fromkeys(name for term in terms for name in term.split(":")))

    @property
    def uses_labels(self) -> bool:
        return self.is_of_labels or self.label_name in self.names

    @property
    def is_plain(self) -> bool:
        """Whether the labels can simply be permuted."""
        return self.is_of_labels and not set(self.covariates) - {self.label_name}


@dataclass(frozen=True, eq=False)
class LinearModel:
    """The columns of Z and then those of X, for each curve."""

    effect: Term
    adjusted_for: tuple[str, ...]
    columns: Floats
    # How many of them are Z's.
    nuisance: int
    # Numbered from 0. Without subjects, each curve is one.
    subjects: Ints
    # Whether each subject is compared with itself.
    is_within: bool
    against: float | Floats | None

    @classmethod
    def of(cls, hypothesis: Hypothesis, curves: CurveSet, in_pairs: bool | None = None) -> "LinearModel":
        """The `curves` have any labels among their covariates. By default, few levels go in pairs."""
        count = len(curves)
        subjects = np.arange(count) if curves.subjects is None else curves.subjects
        if hypothesis.against is None:
            tested = _names(hypothesis.effect or hypothesis.label_name, curves)
            factors = [
                _term(name, curves, "effect", in_pairs, index > 0) for index, name in enumerate(tested)
            ]
        else:
            against = hypothesis.against
            tested = []
            factors = [Term.mean(count, "the given curve" if np.ndim(against) else f"{against:g}")]
        effect = reduce(Term.times, factors)
        adjusted_for = tuple(
            name for name in hypothesis.covariates if not {*_names(name, curves)} <= {*tested}
        )
        lower = [
            reduce(Term.times, own) for size in range(1, len(factors)) for own in combinations(factors, size)
        ]
        lower += [
            reduce(Term.times, [_term(own, curves, "covariates") for own in _names(name, curves)])
            for name in adjusted_for
        ]
        nuisance = np.hstack([np.ones((count, 1)), *(term.columns for term in lower)])
        if hypothesis.against is not None:
            # The mean is then that at the covariates' means.
            nuisance = (nuisance - group_means(nuisance, subjects).mean(axis=0))[:, 1:]
        columns = np.hstack([nuisance, effect.columns])
        model = cls(effect, adjusted_for, columns, nuisance.shape[1], subjects, False, hypothesis.against)
        model._require_estimable()
        offsets = columns - group_means(columns, subjects)[subjects]
        is_within = any(_varies_within(term.columns, subjects) for term in factors) and model._tells_effect(
            offsets
        )
        return replace(model, is_within=is_within)

    @property
    def subject_count(self) -> int:
        return int(self.subjects.max()) + 1

    @property
    def contrasts(self) -> Floats:
        """(column of X, part)"""
        return np.column_stack([part.weights for part in self.effect.parts])

    def left_of_effect(self, columns: Floats) -> Floats:
        """What Z leaves of X, in these columns."""
        nuisance, effect = np.hsplit(columns, [self.nuisance])
        left: Floats = effect - nuisance @ np.linalg.lstsq(nuisance, effect, rcond=1e-10)[0]
        return left

    def _tells_effect(self, columns: Floats) -> bool:
        sizes = np.linalg.svd(self.left_of_effect(columns), compute_uv=False)
        return len(sizes) == self.effect.columns.shape[1] and bool(
            sizes.min() > _NOTHING * np.sqrt(len(columns))
        )

    def _require_estimable(self) -> None:
        name = self.effect.name
        if not self._tells_effect(self.columns):
            causes = [f"{listed(list(self.adjusted_for))} may decide it"] if self.adjusted_for else []
            causes += ["some combination of its levels may have no curve"] if ":" in name else []
            raise ParameterError(
                f"the effect of {name} cannot be told from the other terms: {', or '.join(causes)}. Leave a "
                "covariate out, or add curves.",
                "covariates" if self.adjusted_for else "effect",
            )
        if len(self.columns) <= np.linalg.matrix_rank(self.columns):
            raise ParameterError(
                f"{len(self.columns):,} curve(s) are too few for this model, which would fit them exactly. "
                "Add "
                "curves, or leave a covariate out.",
                "covariates" if self.adjusted_for else "data",
            )


def _names(term: str, curves: CurveSet) -> list[str]:
    """Those of an interaction's covariates. A column's own name may hold a colon."""
    return [term] if term in curves.covariates else list(dict.fromkeys(term.split(":")))


def _term(
    name: str, curves: CurveSet, key: str, in_pairs: bool | None = None, as_they_come: bool = False
) -> Term:
    """With `as_they_come`, levels such as before and after keep their order."""
    column = complete_column(name, curves.covariates, curves.ids, key)
    if key == "effect" and (column == column[0]).all():
        raise ParameterError(
            f"{name} is '{column[0]}' for every curve, so it can have no effect. Name another.", key
        )
    covariate = Covariate.learn(name, column, key)
    if as_they_come and not is_number(column):
        covariate = replace(covariate, levels=tuple(dict.fromkeys(column.tolist())))
    return Term.of(
        covariate, column, len(covariate.levels) <= MOST_GROUPS_IN_PAIRS if in_pairs is None else in_pairs
    )


def _varies_within(columns: Floats, subjects: Ints) -> bool:
    spreads = group_means(np.abs(columns - group_means(columns, subjects)[subjects]), subjects)
    return bool(np.mean(spreads.max(axis=1) > _NOTHING) >= _WITHIN_SHARE)


@dataclass(frozen=True, eq=False)
class Chunk:
    """Some whole subjects, which are read together."""

    # That of the first in the model. `subjects` count from it.
    first_subject: int
    positions: Ints
    columns: Floats
    subjects: Ints


def chunks_of(model: LinearModel, size: int) -> Sequence[Chunk]:
    """Of about so many curves each. They depend on no worker, and so the signs do not."""
    counts = np.bincount(model.subjects)
    chunk_of_curve = ((counts.cumsum() - counts) // size)[model.subjects]
    order = np.argsort(chunk_of_curve, kind="stable")
    chunks = []
    for positions in np.split(order, np.flatnonzero(np.diff(chunk_of_curve[order])) + 1):
        subjects = model.subjects[positions]
        chunks.append(
            Chunk(int(subjects.min()), positions, model.columns[positions], subjects - subjects.min())
        )
    return chunks
