"""The multiview rule: one task fits a standard to some seeded curves, and a map scores all by it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdepth_dask.blockwise.engine import BlockEngine
from fdepth_dask.blockwise.rows import Rows
from fdepth_dask.blockwise.sample import BlockSample
from fdepth_dask.core.engine import Arrays, Effort
from fdepth_dask.core.outliers.found import FEWEST_CURVES, Outliers, named, require_curves
from fdepth_dask.core.outliers.multiview import (
    THRESHOLD,
    MultiviewRule,
    explanations,
    fit_standard,
    p_values,
    scored,
)
from fdepth_dask.curves.views.sets import view_elements
from fdepth_dask.errors import ParameterError, notify
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.runners.base import Pending

# The standard is fitted to at most so many curves, or to fewer that have so many values.
_FITTED_TO, _FITTED_VALUES = 8192, 2**22
_RELIABLE_FROM = 20


@dataclass(frozen=True, eq=False)
class Standard:
    """What is normal in a sample. `calibration` has the scores of its curves that had no part in that."""

    rule: MultiviewRule
    fitted: Pending[Arrays]
    size: int
    calibration: Floats | None = None

    @property
    def cutoff(self) -> float:
        """The greatest score that is not flagged."""
        if self.rule.false_alarms is None or self.calibration is None:
            return THRESHOLD if self.rule.threshold is None else self.rule.threshold
        allowed = math.floor(self.rule.false_alarms * (len(self.calibration) + 1) + 1e-9)
        return float(np.sort(self.calibration)[-allowed]) + 1e-9 if allowed else math.inf

    def scores(self, engine: BlockEngine, curves: Rows) -> Floats:
        arguments = (self.rule.lenses(engine.space), engine.space, self.fitted)
        return engine.for_each(
            _effort("outlier-scores", engine, self.rule, self.size), scored, curves, 2, *arguments
        )

    def judge(self, engine: BlockEngine, curves: Rows, channels: Sequence[str]) -> Outliers:
        score, codes = self.scores(engine, curves).T
        reasons, views, positions = explanations(self.rule.lenses(engine.space), channels)
        return Outliers(
            score > self.cutoff,
            cutoff=self.cutoff,
            score=score,
            reason=named(reasons, codes),
            p_value=None if self.calibration is None else p_values(score, self.calibration),
            view=named(views, codes),
            channel=np.array(positions)[codes.astype(np.int64)],
        )


def _effort(name: str, engine: BlockEngine, rule: MultiviewRule, size: int) -> Effort:
    """Of scoring one curve."""
    lenses, channels, neighbours = (
        rule.lenses(engine.space),
        engine.space.channels,
        min(size, rule.landmarks),
    )
    width = channels * (sum(len(lens.grid) for lens in lenses) + len(engine.space.grid))
    elements = channels * (view_elements(lenses) + 4 * len(lenses) * neighbours)
    return Effort(name, 2 * neighbours * width, elements, neighbours * (16 * width + 2**15))


def fit_to(engine: BlockEngine, rule: MultiviewRule, members: Rows, calibrated: bool) -> Standard:
    count, space = len(members), engine.space
    require_curves("multiview", count)
    size = min(count, max(rule.landmarks, min(_FITTED_TO, _FITTED_VALUES // members.shape[1])))
    # Half calibrate, or as many more as the rate needs while enough are left to fit to.
    needed = math.ceil(1 / (rule.false_alarms or 1) - 1e-9) - 1
    if calibrated:
        size = min(
            size,
            max(FEWEST_CURVES, count // 2),
            count - needed if count - needed >= _RELIABLE_FROM else count,
        )
        if count - size < needed:
            notify(
                f"The reference has too few curves for `false_alarms` of {rule.false_alarms:g}: no p-value "
                f"can be below {1 / (count - size + 1):.2g}, so nothing is flagged. Give at least "
                f"{needed + _RELIABLE_FROM:,} curves, or raise the rate."
            )
    if size < _RELIABLE_FROM:
        notify(f"multiview learnt what is normal from only {size} curves, so its scores are rough.")
    drawn, each = space.draw("standard", count, size), _effort("", engine, rule, size)
    effort = Effort(
        "outlier-standard",
        size * each.flops,
        2 * size * each.elements,
        each.memory,
        32 * members.shape[1] + 2**14,
    )
    own = members if size == count else members.take(drawn)
    standard = Standard(
        rule, engine.at_once(effort, fit_standard, [own], rule.lenses(space), space, rule.landmarks), size
    )
    if not calibrated:
        return standard
    rest = np.setdiff1d(np.arange(count), drawn, assume_unique=True)
    calibration = standard.scores(engine, members.take(rest))[:, 0] if len(rest) else np.empty(0)
    return Standard(rule, standard.fitted, size, calibration)


def by_multiview(
    sample: BlockSample, rule: MultiviewRule, queries: Rows | None, channels: Sequence[str]
) -> Outliers:
    if rule.false_alarms is not None and queries is None:
        raise ParameterError(
            "false_alarms needs a `reference` of normal curves. Give one, or use `threshold`.", "false_alarms"
        )
    engine = BlockEngine(sample.context)
    standard = fit_to(engine, rule, sample.members, calibrated=queries is not None)
    return standard.judge(engine, sample.members if queries is None else queries, channels)
