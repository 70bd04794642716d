"""What Python functions and estimators do about gaps in the curves that they are given."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fdepth_dask.engine.reading import Reading
from fdepth_dask.engine.rows import ArrayRows, Rows, viewed
from fdepth_dask.engine.runners.threads import single_threaded_blas
from fdepth_dask.errors import notify
from fdepth_dask.io.intake import GivenCurves
from fdepth_dask.methods.gaps.coverage import CannotLearnGapsError
from fdepth_dask.methods.gaps.filling import (
    FilledRows,
    Filling,
    draw_count,
    filling_note,
    learn_from_values,
    learning_sample,
)
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.support.parameters import require_choice

Missing = Literal["error", "reconstruct"]


def accepts_gaps(missing: str) -> bool:
    require_choice("missing", missing, "error", "reconstruct")
    return missing == "reconstruct"


@dataclass(frozen=True, eq=False)
class Argument:
    """One argument's curves as raw rows, with NaN in their gaps."""

    name: str
    given: GivenCurves
    rows: Rows
    # Each curve's observed share. None for whole curves, and for those that are not in memory.
    shares: Floats | None
    has_gaps: bool

    @classmethod
    def of(
        cls, given: GivenCurves, name: str, reading: Reading, gaps: bool, lazy: bool = False
    ) -> "Argument":
        """NaN is accepted with `gaps`, or where the curves say what was `observed`."""
        gaps = gaps or given.observed is not None
        rows = reading.raw_rows(given.with_open_gaps(), name, lazy, gaps)
        if not gaps or not isinstance(rows, ArrayRows):
            return cls(name, given, rows, None, gaps)
        shares = np.mean(~np.isnan(rows.values), axis=1)
        has_gaps = bool(shares.min() < 1)
        return cls(name, given, rows, shares if has_gaps else None, has_gaps)

    @property
    def has_open_gaps(self) -> bool:
        """Whether some gap holds no earlier estimate."""
        if self.given.observed is None or not self.has_gaps:
            return self.has_gaps
        return bool(np.isnan(self.given.values).any())

    def filled(self, reading: Reading, filling: Filling, seed: int, draws: int = 1) -> Rows:
        """Whole curves in the reading's view."""
        if not self.has_gaps:
            return viewed(self.rows, reading.view_map)
        if reading.gap_model is None:
            rows = reading.rows(self.given, self.name)
            notify(
                f"{self.name}: there is nothing here to learn gaps from, so the values that were filled in "
                "earlier are taken as measured."
            )
            return rows
        if self.has_open_gaps:
            notify(filling_note(self.name, self.shares, reading.gap_model))
        with single_threaded_blas:
            rows = FilledRows(
                self.rows, reading.gap_model, reading.layout, filling, seed, draws
            ).filled_once()
        return viewed(rows, reading.view_map)


def with_gap_model(reading: Reading, teacher: Argument, seed: int, needed: bool) -> Reading:
    """The reading, with what `teacher` says about gaps. Unless that is `needed`, it may say too little."""
    values = learning_sample(teacher.rows, seed).read()
    try:
        with single_threaded_blas:
            return replace(reading, gap_model=learn_from_values(values, reading.layout, teacher.name, seed))
    except CannotLearnGapsError:
        if needed:
            raise
        return reading


def filled_arguments(
    reading: Reading, arguments: list[Argument], filling: Filling, seed: int
) -> tuple[Reading, list[Rows]]:
    """The rows of a call's arguments, all filled by what the last one teaches."""
    if any(argument.has_gaps for argument in arguments):
        needed = any(argument.has_open_gaps for argument in arguments)
        reading = with_gap_model(reading, arguments[-1], seed, needed)
    draws = min(draw_count(*argument.rows.shape) for argument in arguments)
    return reading, [argument.filled(reading, filling, seed, draws) for argument in arguments]
