"""Notes on what in a sample undermines the flags: weekdays, drift and gross curves."""

from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from fdepth_dask.errors import ROUTINE, notify
from fdepth_dask.methods.context.circumstances import Dates, coded
from fdepth_dask.methods.outliers.found import Outliers, chance_sentence
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.numerics.ranking import greatest
from fdepth_dask.support.wording import listed

# Curves are skewed if one tail is so many times as long as the other.
_SKEWED = 1.6
FEWEST_CURVES = 28
# Groups of curves clearly differ if they explain this share of the variance of the ranks, at this p-value.
_CLEAR_SHARE = 0.1
_CLEAR_P = 1e-3
_STRETCHES = 4
_GROSS_SCORE = 15
_MANY_FLAGS = 100


def some_of(ids: NDArray[Any]) -> str:
    """Up to three ids, as they stand in a note."""
    names = [f"'{name}'" for name in ids[:3].tolist()]
    return listed(names) if len(ids) <= 3 else f"{', '.join(names)} and others"


def _clearly_differ(values: Floats, groups: Ints) -> bool:
    """By an analysis of variance of the ranks: over all points together, or of the curves' means."""
    count = len(values)
    sizes = np.unique(groups, return_counts=True)[1]
    if len(sizes) < 2 or count < FEWEST_CURVES:
        return False
    indicators = (groups == np.unique(groups)[:, None]).astype(np.float64)
    for features in (values, values.mean(axis=1, keepdims=True)):
        ranks = scipy.stats.rankdata(features, axis=0) - (count + 1) / 2
        between = (np.square(indicators @ ranks).sum(axis=1) / sizes).sum()
        share = min(between / max(np.square(ranks).sum(), 1e-300), 1 - 1e-12)
        # The freedom of a single point, which is on the safe side for many.
        f = share / (len(sizes) - 1) / ((1 - share) / (count - len(sizes)))
        if share > _CLEAR_SHARE and scipy.special.fdtrc(len(sizes) - 1, count - len(sizes), f) < _CLEAR_P:
            return True
    return False


def note_weekdays(values: Floats, dates: Dates) -> None:
    """For dated curves that are judged without a context."""
    _, meters = coded(dates.meters.tolist())
    # Meters of different sizes would drown the weekdays.
    sizes = np.bincount(meters, np.abs(values).mean(axis=1)) / np.bincount(meters)
    scaled = values / np.where(sizes > 0, sizes, 1)[meters, None]
    if dates.step <= 1 and _clearly_differ(scaled, dates.weekdays):
        notify(
            "The weekdays clearly differ, so a weekday that looks like a Sunday passes for normal. Set "
            "`context` to calendar to compare each day with nearby days of its weekday."
        )


def note_drift(values: Floats, days: Floats | None) -> None:
    """For a reference, in the order of its dates or else as it was given."""
    order = np.arange(len(values)) if days is None else np.argsort(days, kind="stable")
    if _clearly_differ(values[order], np.arange(len(values)) * _STRETCHES // len(values)):
        notify(
            "The reference changes from its first curves to its last, as under a season, a drift or a change "
            "of subject. The p-values and `false_alarms` hold only for curves like those of the reference, "
            "so later ones may be flagged far more often. Use a recent reference, a whole year with "
            "`context` calendar, or name the subjects with `group`."
        )


def note_gross_reference(scores: Floats, ids: NDArray[Any]) -> None:
    """From each reference curve's score among the others."""
    count = int((scores > _GROSS_SCORE).sum())
    if count:
        notify(
            f"{count:,} curve(s) of the reference are gross outliers among the rest: "
            f"{some_of(ids[greatest(scores, count)])}. They count as normal, so they raise every p-value and "
            "may hide faults. Leave them out of the reference."
        )


def note_flag_count(found: Outliers, against_reference: bool) -> None:
    """Say when many flags are no more than chance gives, and when new curves differ as a whole."""
    flags, count = int(found.flagged.sum()), len(found.flagged)
    if found.by_chance is None:
        return
    if _MANY_FLAGS <= flags <= 1.25 * found.by_chance:
        notify(
            f"{flags:,} of {count:,} curves are flagged. {chance_sentence(found.by_chance)} Read down the "
            "ranking, or give a `reference` and set `false_discoveries`.",
            severity=ROUTINE,
        )
    # A finite reference lets the rate vary, so only a far greater one is remarked on.
    tolerated = min(max(3 * found.by_chance / count, 0.1), 1)
    if against_reference and flags >= 10 and scipy.special.bdtrc(flags - 1, count, tolerated) < _CLEAR_P:
        notify(
            f"{flags / count:.0%} of the curves are flagged, so as a whole they are unlike the reference: "
            "by a long fault, a season, a drift or new subjects. The rate of false alarms holds only for "
            "curves like those of the reference.",
            "unlike the reference",
        )


def are_skewed(examples: Floats) -> bool:
    """Whether at most points the upper tail is far longer than a lower one, which rain lacks."""
    low, middle, high = np.quantile(examples, [0.05, 0.5, 0.95], axis=0)
    is_skewed = (middle > low) & (high - middle > _SKEWED * (middle - low))
    return len(examples) >= FEWEST_CURVES and bool(is_skewed.mean() > 0.5)
