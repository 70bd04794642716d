"""What a `context` knows of each curve: its meter and date, its covariates and its subject."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.axes import DAY
from fdepth_dask.curves.period_ids import split_period_ids
from fdepth_dask.curves.subjects import encode
from fdepth_dask.errors import ParameterError, suggest
from fdepth_dask.methods.covariates import complete_column, is_number
from fdepth_dask.numerics.arrays import Floats, Ints, Texts

CALENDAR = "calendar"
PEERS = "peers"
NO_CONTEXT = "none"

Columns = Mapping[str, NDArray[Any]]


def context_names(given: str | Sequence[str] | None) -> tuple[str, ...]:
    """The parts of a context, each once: `calendar`, and the names of covariates. `none` has no parts."""
    listed = [given] if isinstance(given, str) else list(given or ())
    if not all(isinstance(name, str) for name in listed):
        raise ParameterError(
            f"context must be calendar, none or names of covariates, not {given!r:.60}.", "context"
        )
    names = tuple(dict.fromkeys(listed))
    if NO_CONTEXT in names and len(names) > 1:
        raise ParameterError("context has none beside other names. Give one or the other.", "context")
    return tuple(name for name in names if name != NO_CONTEXT)


@dataclass(frozen=True, eq=False)
class Dates:
    """For each curve, the name of its meter and its start in days since 1970."""

    meters: Texts
    days: Floats

    @classmethod
    def of(cls, ids: NDArray[Any]) -> "Dates | None":
        """The dates that ids name, or None unless every id names one."""
        # The first id alone settles it for a large collection without dates.
        for some in (ids[:1], ids):
            periods = split_period_ids(some.tolist())
            if np.isnat(periods.starts).any():
                return None
        return cls(periods.meters, periods.starts.astype(np.int64) / DAY)

    def take(self, positions: Ints) -> "Dates":
        return Dates(self.meters[positions], self.days[positions])

    def persistence_of(self, numbers: Floats) -> float:
        """The correlation of a number with that of the same meter's next period, from 0 to 1."""
        meters = coded(self.meters.tolist())[1]
        offsets = numbers - (np.bincount(meters, numbers) / np.bincount(meters))[meters]
        order = np.lexsort((self.days, meters))
        follows = np.diff(meters[order]) == 0
        products = (offsets[order][1:] * offsets[order][:-1])[follows]
        if not len(products) or not offsets.any():
            return 0.0
        return float(np.clip(products.mean() / np.square(offsets).mean(), 0, 1))

    @property
    def weekdays(self) -> Ints:
        """From 0 for Monday. 1970 began on a Thursday."""
        return (np.floor(self.days).astype(np.int64) + 3) % 7

    @property
    def step(self) -> float:
        """The usual number of days from one period to the next."""
        return usual_step(self.days)


def usual_step(days: Floats) -> float:
    """The median step between distinct dates, or one day if there is a single date."""
    steps = np.diff(np.unique(days))
    return float(np.median(steps)) if len(steps) else 1.0


def coded(texts: Sequence[str]) -> tuple[tuple[str, ...], Ints]:
    """The distinct texts in the order in which they come, and each text's position among them."""
    positions: dict[str, int] = {}
    codes = encode(texts, positions)
    return tuple(positions), codes


@dataclass(frozen=True, eq=False)
class Circumstances:
    """The context of some curves. A series is the curves that share a meter and all categories."""

    names: tuple[str, ...]
    series_names: tuple[str, ...]
    # For each curve, a position in `series_names`.
    series: Ints
    # Each curve's start in days since 1970, if the context has the calendar.
    days: Floats | None
    # The covariates that are numbers, and a column for each of them.
    number_names: tuple[str, ...]
    numbers: Floats
    # A number for each curve's subject. Those of two collections cannot be compared.
    subjects: Ints | None = None

    @classmethod
    def of(
        cls,
        names: tuple[str, ...],
        ids: NDArray[Any],
        covariates: Columns,
        dates: Dates | None,
        subjects: Ints | None = None,
    ) -> "Circumstances":
        """Look up the `context_names` in the curves' covariates, and in the dates that their ids name."""
        categories: list[NDArray[Any]] = []
        numbers: dict[str, Floats] = {}
        days = None
        for name in names:
            if name == CALENDAR:
                if dates is None:
                    raise _undated(ids)
                categories.append(dates.meters)
                days = dates.days
                continue
            if name == PEERS and name not in covariates:
                raise ParameterError("the context peers is only for outliers. Use calendar here.", "context")
            column = _required_column(name, covariates, len(ids))
            if is_number(column):
                numbers[name] = complete_column(name, covariates, ids, "context").astype(np.float64)
            else:
                categories.append(column)
        if categories:
            rows = zip(*(column.tolist() for column in categories), strict=True)
            series_names, series = coded([", ".join(filter(None, map(str, row))) for row in rows])
        else:
            series_names, series = ("",), np.zeros(len(ids), dtype=np.int64)
        table = np.array(list(numbers.values())).reshape(len(numbers), len(ids)).T
        return cls(names, series_names, series, days, tuple(numbers), table, subjects)

    def __len__(self) -> int:
        return len(self.series)

    def take(self, positions: Ints) -> "Circumstances":
        days = None if self.days is None else self.days[positions]
        subjects = None if self.subjects is None else self.subjects[positions]
        return replace(
            self, series=self.series[positions], days=days, numbers=self.numbers[positions], subjects=subjects
        )

    def of_strangers(self) -> "Circumstances":
        """The same, for curves whose subjects are none of a reference's."""
        return replace(self, subjects=None)

    def series_in(self, other: "Circumstances") -> Ints:
        """Each curve's series as `other` numbers them, or −1 for one that it lacks."""
        if self.number_names != other.number_names:
            name = min(set(self.number_names) ^ set(other.number_names))
            raise ParameterError(
                f"the covariate '{name}' is a number in only one of the curves and their reference. Correct "
                "its column.",
                "context",
            )
        known = {name: code for code, name in enumerate(other.series_names)}
        return np.array([known.get(name, -1) for name in self.series_names])[self.series]

    def saved(self) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
        """A description for JSON, and arrays."""
        description = {"names": self.names, "series": self.series_names, "numbers": self.number_names}
        arrays: dict[str, NDArray[Any]] = {"series": self.series}
        if self.number_names:
            arrays["numbers"] = self.numbers
        if self.days is not None:
            arrays["days"] = self.days
        if self.subjects is not None:
            arrays["subjects"] = self.subjects
        return description, arrays

    @classmethod
    def restored(cls, description: Mapping[str, Any], arrays: Columns) -> "Circumstances":
        """The inverse of `saved`."""
        return cls(
            names=tuple(description["names"]),
            series_names=tuple(description["series"]),
            series=arrays["series"],
            days=arrays.get("days"),
            number_names=tuple(description["numbers"]),
            numbers=arrays.get("numbers", np.empty((len(arrays["series"]), 0))),
            subjects=arrays.get("subjects"),
        )


def _undated(ids: NDArray[Any]) -> ParameterError:
    name = ids[np.isnat(split_period_ids(ids.tolist()).starts).argmax()]
    return ParameterError(
        f"the context calendar needs dates, and the curve '{name}' has none. Cut a series with `period`, or "
        "give the curves ids such as 2025-03-14.",
        "context",
    )


def _required_column(name: str, covariates: Columns, count: int) -> NDArray[Any]:
    if name not in covariates:
        raise ParameterError(
            f"the curves have no covariate '{name}'. "
            f"{suggest(name, [*covariates, CALENDAR, PEERS, NO_CONTEXT])} Or "
            "read them with that column in `covariates`.",
            "context",
        )
    column = np.asarray(covariates[name])
    if column.shape != (count,):
        raise ParameterError(
            f"the covariate '{name}' has the shape {column.shape}. Give one value for each of the {count:,} "
            "curves.",
            "context",
        )
    return column
