"""A finished depth run as its report reads it, and its conclusion in words."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fdepth_dask.methods.context.circumstances import CALENDAR, context_names
from fdepth_dask.methods.outliers.found import chance_sentence
from fdepth_dask.reports.preview import Preview, preview_of
from fdepth_dask.reports.results import Results
from fdepth_dask.support.wording import listed

# The fewest and the most days from one such period to the next.
_PERIODS = {"day": (1, 1), "week": (7, 7), "month": (28, 31), "year": (365, 366)}
_NAMED_CLASSES = 3
# A conclusion must fit the first screen of a phone.
_LONGEST_NAME = 40


def percent(share: float) -> str:
    """Such as 97.5%."""
    return f"{100 * share:g}%"


def _name(curve: object) -> str:
    text = str(curve)
    return (
        text if len(text) <= _LONGEST_NAME else f"{text[: _LONGEST_NAME // 2]}…{text[-_LONGEST_NAME // 2 :]}"
    )


def curve_name(curve: object) -> str:
    """A bare number would not read as a name."""
    return f"curve {curve}" if str(curve).isdecimal() else _name(curve)


@dataclass(frozen=True, eq=False)
class DepthSummary:
    """What was asked and found, whichever release made the run."""

    results: Results

    @cached_property
    def preview(self) -> Preview:
        return preview_of(self.results)

    @property
    def job(self) -> dict[str, Any]:
        job: dict[str, Any] = self.results.record["job"]
        return job

    @property
    def count(self) -> int:
        """The number of curves of data."""
        return int(self.results.record["inputs"]["data"]["curves"])

    @property
    def has_outliers(self) -> bool:
        """Whether outliers were sought."""
        return "outlier_count" in self.preview

    @property
    def shows_depths(self) -> bool:
        """A job for outliers or bands has MBD among its results, whether or not it asks for a depth."""
        other_answer = self.has_outliers or "band" in self.preview
        return not other_answer or bool(self.preview.get("depths_asked", True))

    @property
    def context(self) -> tuple[str, ...]:
        return context_names(self.job["outliers"].get("context"))

    @property
    def noun(self) -> str:
        """What the user would call one curve, such as "day"."""
        if "period_days" not in self.preview:
            return "curve"
        days = float(self.preview["period_days"])
        return next((name for name, (least, most) in _PERIODS.items() if least <= days <= most), "period")

    def compared_with(self) -> str:
        """The curves that each was judged against, such as "nearby days of its weekday"."""
        if "state_counts" in self.preview:
            return f"its own {self.noun}s on which its peers looked alike"
        covariates = [name for name in self.context if name != CALENDAR]
        words = f"{self.noun}s"
        if CALENDAR in self.context:
            words = "nearby days of its weekday" if self.noun == "day" else f"nearby {words}"
        if covariates:
            words += f" with a similar {listed(covariates)}"
        if not self.context:
            words = f"the {words}" if "reference" in self.job else f"the other {words}"
        if self.job["by_class"]:
            words += " of its class"
        return f"{words} in the reference" if "reference" in self.job else words

    def conclusion(self) -> str:
        """The answer to the job's most particular question."""
        answer = self._on_bands() if "band" in self.preview else self._on_depths()
        if "timing_share" in self.preview and not self.job["by_class"]:
            share = float(self.preview["timing_share"][0])
            answer += f" Of their variation, {1 - share:.0%} is in height and {share:.0%} in timing."
        return answer

    def _on_bands(self) -> str:
        """How many curves leave the widest band, or else what it promises."""
        widest = int(np.argmax(self.job["bands"]))
        level = self.job["bands"][widest]
        if "reference" not in self.job:
            return (
                f"A new curve like these lies wholly within the band with a probability of {percent(level)}."
            )
        outside = int(self.preview["outside_counts"][widest])
        return (
            f"{outside:,} of the {self.count:,} curves {'leaves' if outside == 1 else 'leave'} the "
            f"reference's {percent(level)} band. {chance_sentence((1 - level) * self.count)}"
        )

    def _on_depths(self) -> str:
        preview = self.preview
        depth = preview["depth_names"][0]
        deepest, least_deep = (curve_name(preview[key][0][0]) for key in ("deepest", "least_deep"))
        if not preview.get("is_central", [True])[0]:
            return f"By {depth}, {deepest} has the greatest value, and {least_deep} the least."
        if self.job["by_class"]:
            # Each group's drawn curves begin with its deepest.
            numbers, starts = np.unique(preview["curve_groups"], return_index=True)
            if len(numbers) <= _NAMED_CLASSES and "curve_ids" in preview:
                names = zip(preview["curve_ids"][starts], preview["groups"], strict=False)
                deepest = listed(
                    [f"{curve_name(curve)} in the class {_name(group)}" for curve, group in names]
                )
            return (
                f"By {depth}, the most typical is {deepest}. The least typical of its own class is "
                f"{least_deep}."
            )
        return (
            f"By {depth}, the most typical of the {self.count:,} curves is {deepest}, and the least "
            f"typical is {least_deep}.{self._on_disagreement()}"
        )

    def _on_disagreement(self) -> str:
        """A sentence on the first other depth that finds another curve the least typical, if one does."""
        preview = self.preview
        names, least_deep = preview["depth_names"], preview["least_deep"]
        is_central = preview.get("is_central", [True] * len(names))
        for index in range(1, len(names)):
            if is_central[index] and least_deep[index][0] != least_deep[0][0]:
                return f" By {names[index]}, the least typical is {curve_name(least_deep[index][0])}."
        return ""
