"""Curves together with what a context may ask about each."""

from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from fdepth_dask.curves.collection import numbered
from fdepth_dask.engine.rows import Rows
from fdepth_dask.methods.context.circumstances import Circumstances, Columns, Dates
from fdepth_dask.numerics.arrays import Ints
from fdepth_dask.support.caching import cached_property


@dataclass(frozen=True, eq=False)
class Described:
    """Curves with their ids, covariates and subjects."""

    rows: Rows
    given_ids: NDArray[Any] | None = None
    covariates: Columns = field(default_factory=dict)
    subjects: Ints | None = None
    # A saved model has these in place of ids and covariates.
    saved_circumstances: Circumstances | None = None

    @cached_property
    def ids(self) -> NDArray[Any]:
        return numbered(0, len(self.rows)) if self.given_ids is None else self.given_ids

    @cached_property
    def dates(self) -> Dates | None:
        return None if self.given_ids is None else Dates.of(self.given_ids)

    def circumstances(self, context: tuple[str, ...] | None) -> Circumstances | None:
        """What the `context_names` say of these curves, or None without a context."""
        if not context:
            return None
        if self.saved_circumstances is not None:
            return self.saved_circumstances
        return Circumstances.of(context, self.ids, self.covariates, self.dates)

    def take(self, positions: Ints) -> "Described":
        """The curves at increasing positions."""
        saved = self.saved_circumstances
        return Described(
            rows=self.rows.take(positions),
            given_ids=self.ids[positions],
            covariates={name: column[positions] for name, column in self.covariates.items()},
            subjects=None if self.subjects is None else self.subjects[positions],
            saved_circumstances=None if saved is None else saved.take(positions),
        )
