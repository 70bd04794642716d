"""A study's measures, as its sentences, tables and plots ask for them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdepth_dask.kinds.study.measures import MEASURES
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.reports.predicted_numbers import written
from fdepth_dask.reports.preview import shown_name
from fdepth_dask.reports.results import Results

# So many standard errors make a 95% interval.
_Z = 1.96
# Values that differ by less are tied.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Sweep:
    """The scenarios that differ only in the varied number, in its order."""

    # The other keys' values, as in "kind = peak". It is empty if there are none.
    others: str
    scenarios: list[int]
    numbers: Floats


class Figures:
    """The estimates of a study. Scenarios and methods go by their positions."""

    def __init__(self, results: Results) -> None:
        preview = self.preview = results.preview
        self.job = results.record["job"]
        self.measures: list[str] = preview["measure_names"].tolist()
        self.scenarios: list[list[str]] = preview["varied_values"].tolist()
        has_capitals = "methods" in self.job or "regressors" in self.job
        self.methods = [shown_name(name) if has_capitals else str(name) for name in preview["compared"]]
        whole: list[str] = preview["varied_keys"].tolist()
        ends = [key.rpartition(".")[2] for key in whole]
        # Each by its last part, where that tells it from the others.
        self.keys = [
            end if ends.count(end) == 1 and not end.isdecimal() else key
            for key, end in zip(whole, ends, strict=True)
        ]

    def values(self, measure: str) -> Floats:
        """As (scenario, method)."""
        return self._estimates(measure)[..., 0]

    def errors(self, measure: str) -> Floats:
        """The standard errors of the `values`."""
        return self._estimates(measure)[..., 1]

    def counts(self, measure: str) -> Floats:
        """The replications behind the `values`."""
        return self._estimates(measure)[..., 2]

    def _estimates(self, measure: str) -> Floats:
        estimates: Floats = self.preview["estimates"][:, :, self.measures.index(measure)]
        return estimates

    def intervals(self, measure: str) -> tuple[Floats, Floats]:
        """The ends of the 95% intervals."""
        values, half = self.values(measure), _Z * self.errors(measure)
        if measure == "rejected":
            # Wilson's interval has a width even where all replications agree.
            pull = _Z**2 / np.maximum(self.counts(measure), 1)
            values, half = (values + pull / 2) / (1 + pull), np.sqrt(half**2 + pull**2 / 4) / (1 + pull)
        most = 1 if MEASURES[measure].is_share else np.inf
        return np.clip(values - half, 0, most), np.clip(values + half, 0, most)

    def winners(self, measure: str, scenario: int) -> list[int]:
        """The best methods of one scenario. There are none if the measure ranks none, or has no rivals."""
        values = self.values(measure)[scenario]
        if MEASURES[measure].best is None or np.count_nonzero(~np.isnan(values)) < 2:
            return []
        best = np.nanmin(values) if MEASURES[measure].best == "least" else np.nanmax(values)
        return [int(method) for method in np.flatnonzero(np.abs(values - best) <= _ROUNDING)]

    def scenario_name(self, scenario: int, without: int | None = None) -> str:
        """Such as "shift = 0.5, kind = peak", but for the key at the position `without`."""
        pairs = enumerate(zip(self.keys, self.scenarios[scenario], strict=True))
        return ", ".join(f"{key} = {value}" for index, (key, value) in pairs if index != without)

    @cached_property
    def number_key(self) -> int | None:
        """The position of the key on the plots' axis: of the numeric ones, that with most values."""
        sizes = {
            index: len(set(column))
            for index, column in enumerate(zip(*self.scenarios, strict=True))
            if len(set(column)) > 1
            and self.keys[index] != "seed"
            and not np.isnan([*map(_number, column)]).any()
        }
        return max(sizes, key=sizes.__getitem__, default=None)

    @cached_property
    def sweeps(self) -> list[Sweep]:
        """One for each combination of the keys beside `number_key`, or none without that."""
        key = self.number_key
        if key is None:
            return []
        numbers = np.array([_number(values[key]) for values in self.scenarios])
        members: dict[str, list[int]] = {}
        for scenario in range(len(numbers)):
            members.setdefault(self.scenario_name(scenario, without=key), []).append(scenario)
        ordered = {others: sorted(own, key=numbers.__getitem__) for others, own in members.items()}
        return [Sweep(others, own, numbers[own]) for others, own in ordered.items()]


def shown(measure: str, value: float, error: float = np.nan) -> str:
    """A value without its unit. Shares are in percent."""
    if np.isnan(value):
        return ""
    return (
        f"{100 * value:.1f}" if MEASURES[measure].is_share else written(value, error if error > 0 else None)
    )


def _number(text: str) -> float:
    """NaN if it is none. A training size may be a count for each class, as in 10+20."""
    for parts in ([text], text.split("+")):
        try:
            number = sum(map(float, parts))
        except ValueError:
            continue
        return number if np.isfinite(number) else np.nan
    return np.nan
