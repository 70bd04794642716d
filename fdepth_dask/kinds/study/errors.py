"""A study's errors, as its tables and plots ask for them."""

import numpy as np

from fdepth_dask.kinds.study.summary import half_interval
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.reports.preview import preview_of, shown_name
from fdepth_dask.reports.results import Results


class StudyErrors:
    """A study's preview, with the main classifiers apart from the fixed percentiles of a list."""

    def __init__(self, results: Results) -> None:
        self.preview = preview = preview_of(results)
        self.names = [shown_name(name) for name in preview["classifiers"]]
        self.views: list[str] = list(dict.fromkeys(preview["view"].tolist()))
        self.main: list[int] = np.flatnonzero(preview["choosers"] == "").tolist()
        self.replications = preview["errors"].shape[1]
        self.leave_one_out = results.record["job"]["split"]["scheme"] == "leave-one-out"
        self.best = self.lowest(self.main)
        self.ranked = sorted(self.main, key=lambda index: (index not in self.best, preview["mean"][index]))
        self.has_intervals = preview["split_errors"].shape[1] > 1
        self._overlap = preview.get("overlap", np.zeros(len(self.names)))
        self.fixed = {
            index: own.tolist()
            for index in self.main
            if len(own := np.flatnonzero(preview["choosers"] == preview["classifiers"][index]))
        }

    def lowest(self, indices: list[int]) -> list[int]:
        means = self.preview["mean"][indices]
        return [index for index, mean in zip(indices, means, strict=True) if mean <= means.min() + 1e-9]

    def shown(self, index: int) -> str:
        return (
            str(self.preview["misclassified"][index])
            if self.leave_one_out
            else f"{self.preview['mean'][index]:.2f}"
        )

    def without(self, index: int, part: str) -> str:
        """A classifier's name without one of its swept values."""
        stem, _, swept = self.names[index].partition(" (")
        rest = [own for own in swept[:-1].split(", ") if own not in ("", part)]
        return stem + f" ({', '.join(rest)})" * bool(rest)

    def error(self, index: int) -> tuple[float, float]:
        """The mean, and half its 95% interval."""
        return self.preview["mean"][index], half_interval(
            self.preview["split_errors"][index], self._overlap[index]
        )

    def difference(self, index: int) -> tuple[float, float]:
        """The same for its difference from the best, split by split."""
        pair = [self.best[0], index]
        (differences,), (mean,) = (
            np.diff(self.preview[key][pair], axis=0) for key in ("split_errors", "mean")
        )
        return mean, half_interval(differences, self._overlap[pair].max())

    def standard_error(self, errors: Floats) -> float:
        return float(errors.std(ddof=1) / np.sqrt(len(errors))) if len(errors) > 1 else np.nan

    @property
    def agreement(self) -> tuple[int, int] | None:
        """How many cells agree, of those with a published figure."""
        if "published" not in self.preview:
            return None
        return int(self.preview["agrees"].sum()), int(
            (~np.isnan(self.preview["published"]).all(axis=1)).sum()
        )
