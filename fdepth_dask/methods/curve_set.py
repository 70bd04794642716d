"""Curves together with all that a method may ask about each."""

from dataclasses import dataclass, field, replace
from typing import Any

from numpy.typing import NDArray

from fdepth_dask.curves.collection import numbered
from fdepth_dask.curves.subjects import subjects_at
from fdepth_dask.engine.rows import Rows
from fdepth_dask.methods.context.circumstances import Circumstances, Columns, Dates
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.support.caching import cached_property


@dataclass(frozen=True, eq=False)
class CurveSet:
    """What every front end makes of its curves. `Preprocessing` turns raw `rows` into whole ones."""

    rows: Rows
    given_ids: NDArray[Any] | None = None
    covariates: Columns = field(default_factory=dict)
    subjects: Ints | None = None
    target: Floats | None = None
    # What messages call them.
    name: str = "x"
    # Whether the raw rows may hold NaN.
    has_gaps: bool = False
    # The share of each curve that was observed. None for whole curves, and for those that were not read.
    observed: Floats | None = None
    # The raw rows as they came, if every gap held an earlier estimate.
    prefilled: Rows | None = None
    # A saved model has these in place of ids and covariates.
    saved_circumstances: Circumstances | None = None
    # The number of each curve's class.
    labels: Ints | None = None

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def has_open_gaps(self) -> bool:
        """Whether some gap holds no earlier estimate."""
        return self.has_gaps and self.prefilled is None

    @cached_property
    def ids(self) -> NDArray[Any]:
        return numbered(0, len(self)) if self.given_ids is None else self.given_ids

    @cached_property
    def dates(self) -> Dates | None:
        return None if self.given_ids is None else Dates.of(self.given_ids)

    def circumstances(self, context: tuple[str, ...] | None) -> Circumstances | None:
        """What the `context_names` say of these curves, or None without a context."""
        if not context:
            return None
        if self.saved_circumstances is not None:
            return self.saved_circumstances
        return Circumstances.of(context, self.ids, self.covariates, self.dates, self.subjects)

    def take(self, positions: Ints) -> "CurveSet":
        """The curves at increasing positions."""
        saved = self.saved_circumstances
        return replace(
            self,
            rows=self.rows.take(positions),
            given_ids=self.ids[positions],
            covariates={name: column[positions] for name, column in self.covariates.items()},
            subjects=subjects_at(self.subjects, positions),
            target=None if self.target is None else self.target[positions],
            labels=None if self.labels is None else self.labels[positions],
            observed=None if self.observed is None else self.observed[positions],
            prefilled=None if self.prefilled is None else self.prefilled.take(positions),
            saved_circumstances=None if saved is None else saved.take(positions),
        )
