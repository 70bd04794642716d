"""Holding curves out as new ones will come: of other subjects, or from another stretch of time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fdepth_dask.methods.context.circumstances import Dates
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.kernel.held_out import held_out_groups
from fdepth_dask.methods.regression.regressor import Examples, Regressor, folds_of, numbered_groups
from fdepth_dask.numerics.arrays import Floats, Ints

# Few curves get more folds, since a fit to four fifths of them would err much more than the last one.
_FEW_CURVES = 100
_FOLDS_OF_FEW = 10
_FOLDS_OF_MANY = 5
# Once so many curves of so many groups have been held out, more folds would change little.
_ENOUGH_CURVES = 1000
_ENOUGH_GROUPS = 100
# A target lasts from one period to the next if so many periods show at least this correlation.
_FEWEST_PERIODS = 30
_LASTING = 0.3
# The choice of views and penalties leaves out one of so many stretches at a time.
_STRETCHES = 12
# At most this share of the periods is left unused on each side of a fold.
_MOST_UNUSED = 0.08


@dataclass(frozen=True, eq=False)
class Timeline:
    """The order of dated curves whose target lasts from one period to the next."""

    dates: Dates
    # For each curve, the rank of its date among the distinct ones.
    periods: Ints
    persistence: float

    @classmethod
    def of(cls, dates: Dates | None, target: Floats) -> "Timeline | None":
        """None where the curves are as good as independent."""
        if dates is None:
            return None
        periods = np.unique(dates.days, return_inverse=True)[1]
        persistence = dates.persistence_of(target)
        if periods.max() + 1 < _FEWEST_PERIODS or persistence < _LASTING:
            return None
        return cls(dates, periods, persistence)

    def stretches(self, count: int) -> Ints:
        """For each curve, which of so many consecutive stretches it is in."""
        return self.periods * count // (int(self.periods.max()) + 1)

    def grouped(self, examples: Examples) -> Examples:
        """The examples, of which a fit leaves out whole stretches."""
        copies = np.arange(len(examples))
        if examples.groups is not None:
            copies = np.unique(examples.groups, return_index=True)[1][
                numbered_groups(examples.groups, len(copies))
            ]
        return replace(examples, groups=held_out_groups(copies, self.stretches(_STRETCHES)))

    def folds(self) -> Iterator[tuple[Ints, Ints]]:
        """Training and held-out positions. The periods next to a fold would give its targets away."""
        forgetting = -2 / math.log(min(self.persistence, 0.999))
        unused = min(forgetting, _MOST_UNUSED * self.periods.max())
        stretches = self.stretches(_FOLDS_OF_MANY)
        for fold in range(_FOLDS_OF_MANY):
            held = self.periods[stretches == fold]
            is_apart = (self.periods < held.min() - unused) | (self.periods > held.max() + unused)
            yield np.flatnonzero(is_apart), np.flatnonzero(stretches == fold)


def in_stretches(examples: Examples, curves: CurveSet) -> tuple[Examples, Timeline | None]:
    """The examples of these curves as a fit must hold them out, and their timeline if that is by time."""
    timeline = Timeline.of(curves.dates, examples.target) if curves.subjects is None else None
    return examples if timeline is None else timeline.grouped(examples), timeline


def _random_folds(examples: Examples) -> Iterator[tuple[Ints, Ints]]:
    count = len(examples)
    folds = _FOLDS_OF_FEW if count <= _FEW_CURVES else _FOLDS_OF_MANY
    groups = numbered_groups(examples.groups, count)
    fold_of = folds_of(groups, count, folds, examples.engine.space.random("regression-folds"))
    for fold in np.unique(fold_of):
        yield np.flatnonzero(fold_of != fold), np.flatnonzero(fold_of == fold)
        done = groups[fold_of <= fold]
        if len(done) >= _ENOUGH_CURVES and len(np.unique(done)) >= _ENOUGH_GROUPS:
            return


def cross_validated(regressor: Regressor, examples: Examples, timeline: Timeline | None = None) -> Floats:
    """Each curve's prediction by a fit without its fold, or NaN if its fold was not needed.

    Every choice is made again in each fold. The residuals that chose among views would be too small.
    """
    predicted = np.full(len(examples), np.nan)
    for trained, held in _random_folds(examples) if timeline is None else timeline.folds():
        fitted = regressor.fit(examples.take(trained))
        predicted[held] = regressor.predict(examples.engine, fitted, examples.curves.take(held))
    return predicted
