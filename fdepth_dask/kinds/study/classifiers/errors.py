"""A study's errors, as its conclusion, tables and plots ask for them."""

import math

import numpy as np

from fdepth_dask.kinds.study.classifiers.published import PublishedError
from fdepth_dask.kinds.study.ranking import Standing, half_interval
from fdepth_dask.reports.preview import preview_of, shown_name
from fdepth_dask.reports.results import Results

# Means that differ by less are tied.
_ROUNDING = 1e-9


class StudyErrors:
    """A study's preview, in which a classifier goes by its index.

    The *main* classifiers are those that the job lists. One that chooses among percentiles is followed by a
    *fixed* one for each of them.
    """

    def __init__(self, results: Results) -> None:
        preview = preview_of(results)
        self.preview = preview
        self.names = [shown_name(name) for name in preview["classifiers"]]
        self.views: list[str] = list(dict.fromkeys(preview["view"].tolist()))
        self.replications: int = preview["errors"].shape[1]
        self.leave_one_out: bool = results.record["job"]["split"]["scheme"] == "leave-one-out"
        self.has_intervals: bool = preview["split_errors"].shape[1] > 1
        self.main: list[int] = np.flatnonzero(preview["choosers"] == "").tolist()
        self.best = self.lowest(self.main)
        self.ranked = sorted(self.main, key=lambda index: (index not in self.best, preview["mean"][index]))
        # For each main classifier that chooses its percentile, the fixed ones.
        self.fixed: dict[int, list[int]] = {}
        for index in self.main:
            followers = np.flatnonzero(preview["choosers"] == preview["classifiers"][index])
            if len(followers):
                self.fixed[index] = followers.tolist()
        self._overlap = preview.get("overlap", np.zeros(len(self.names)))

    @property
    def reuses_curves(self) -> bool:
        """Whether the splits share their curves, as they do unless each is simulated anew."""
        return bool(np.any(self._overlap))

    def lowest(self, indices: list[int]) -> list[int]:
        """Those of these classifiers that err least."""
        means = self.preview["mean"]
        least = means[indices].min()
        return [index for index in indices if means[index] <= least + _ROUNDING]

    def shown(self, index: int) -> str:
        """A classifier's cell: its mistakes under leave-one-out, and else its error in percent."""
        if self.leave_one_out:
            return str(self.preview["misclassified"][index])
        return f"{self.preview['mean'][index]:.2f}"

    def without(self, index: int, part: str) -> str:
        """A classifier's name without one of its swept values."""
        stem, _, swept = self.names[index].partition(" (")
        rest = [value for value in swept.removesuffix(")").split(", ") if value not in ("", part)]
        return f"{stem} ({', '.join(rest)})" if rest else stem

    def error(self, index: int) -> tuple[float, float]:
        """A classifier's mean error, and half its 95% interval."""
        half = half_interval(self.preview["split_errors"][index], self._overlap[index])
        return self.preview["mean"][index], half

    def standing(self, index: int) -> Standing:
        """How a classifier stands against the best."""
        best = self.best[0]
        means = self.preview["mean"]
        by_split = self.preview["split_errors"]
        overlap = max(self._overlap[best], self._overlap[index])
        return Standing(
            name=self.names[index],
            error=f"{means[index]:.1f}%",
            excess=means[index] - means[best],
            half_interval=half_interval(by_split[index] - by_split[best], overlap),
        )

    def ranking(self) -> list[Standing]:
        """The main classifiers, from the best on."""
        return [self.standing(index) for index in self.ranked]

    def standard_error(self, index: int) -> float:
        """That of a classifier's mean over the replications. It is NaN for a single one."""
        if self.replications == 1:
            return math.nan
        return float(self.preview["errors"][index].std(ddof=1) / np.sqrt(self.replications))

    def published(self, index: int) -> PublishedError | None:
        """The published figure for a classifier, if there is one."""
        if "published" not in self.preview or np.isnan(self.preview["published"][index]).all():
            return None
        return PublishedError(*self.preview["published"][index])

    @property
    def agreement(self) -> tuple[int, int] | None:
        """How many cells agree with their published figures, and how many have one."""
        if "published" not in self.preview:
            return None
        compared = sum(self.published(index) is not None for index in range(len(self.names)))
        return int(self.preview["agrees"].sum()), compared
