"""A finished run's outliers as its report reads them, and its conclusion in words."""

from functools import cached_property

import numpy as np

from fdepth_dask.kinds.depth.summary import DepthSummary, curve_name, percent
from fdepth_dask.methods.outliers import OUTLIER_RULES
from fdepth_dask.methods.outliers.found import chance_sentence
from fdepth_dask.methods.outliers.rule import Rule
from fdepth_dask.reports.evidence import brief_detail
from fdepth_dask.reports.preview import Preview, preview_of


class OutlierSummary(DepthSummary):
    """What was asked and found, whichever release made the run."""

    @cached_property
    def preview(self) -> Preview:
        preview = preview_of(self.results)
        if "outlier_curves" not in preview:
            return preview
        # Earlier releases drew the first rows of their table of outliers.
        drawn = len(preview["outlier_curves"])
        return preview | {
            f"flagged_{key}": preview[f"outlier_{key}"][:drawn] for key in ("curves", "ids", "groups")
        }

    @property
    def rule(self) -> type[Rule]:
        """A rule of the user's has the default traits, and need not be registered for a report."""
        return OUTLIER_RULES.get(self.job["outliers"]["method"], Rule)

    @property
    def cutoff(self) -> float | None:
        """The cut-off, if there is a single finite one."""
        distinct = np.unique(self.preview.get("cutoffs", []))
        return float(distinct[0]) if len(distinct) == 1 and np.isfinite(distinct[0]) else None

    def conclusion(self) -> str:
        preview = self.preview
        flagged = int(preview["outlier_count"])
        if self.count == 1:
            return (
                f"The {self.noun} is unusual{self._top_detail()}."
                if flagged
                else f"The {self.noun} is not unusual."
            )
        among = f"of the {self.count:,} {self.noun}s"
        if not flagged:
            return f"None {among} is unusual."
        first = f"{flagged:,} {among} {'is' if flagged == 1 else 'are'} unusual"
        events = int(preview.get("event_count", flagged))
        if events < flagged:
            first += f", in {events:,} event{'s' if events > 1 else ''}"
        name = curve_name(preview["outlier_ids"][0])
        second = f"It is {name}" if flagged == 1 else f"The most unusual is {name}"
        return f"{first}. {second}{self._top_detail()}. {self._on_chance()}".strip()

    def _top_detail(self) -> str:
        """That of the greatest outlier, in brackets. A run of an earlier release has none."""
        details = self.preview.get("listed_outlier_detail")
        return "" if details is None else f" ({brief_detail(str(details[0]))})"

    def _on_chance(self) -> str:
        share = self.job["outliers"].get("false_discoveries")
        if share is not None:
            return f"At most {percent(share)} of the flags are expected to be false."
        if "by_chance" not in self.preview:
            return ""
        count = float(self.preview["by_chance"])
        sentence = chance_sentence(count)
        margin = self.rule.chance_margin
        if self.cutoff is None or margin is None or count < 1:
            return sentence
        # Otherwise as many flags as chance gives would read as if nothing had been found.
        return f"{sentence.removesuffix('.')}, mostly with scores below {self.cutoff + margin:.1f}."
