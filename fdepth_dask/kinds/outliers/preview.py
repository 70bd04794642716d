"""What a run keeps of its outliers for the report."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.kinds.depth.preview import FLAGGED_SHARE, DepthPreview
from fdepth_dask.kinds.outliers.evidence import evidence_for, explained_outliers, leading_outliers
from fdepth_dask.methods.context.circumstances import Dates, coded
from fdepth_dask.numerics.arrays import Bools, Floats, Ints, spread
from fdepth_dask.numerics.ranking import greatest
from fdepth_dask.reports.calendar_panels import MOST_PANELS, year_starts_of
from fdepth_dask.reports.class_previews import SHOWN_CLASSES
from fdepth_dask.reports.evidence import Evidence
from fdepth_dask.reports.preview import Preview

_LISTED_OUTLIERS = 300
_EXPLAINED = 18
# The dots of a figure.
_SCATTERED = 500


@dataclass(frozen=True, eq=False)
class OutlierPreview:
    """`columns` are those that the rule adds to the results, and `statistics` its own numbers."""

    general: DepthPreview
    columns: dict[str, NDArray[Any]]
    statistics: dict[str, Floats]
    dates: Dates | None

    @property
    def _flagged(self) -> Bools:
        return self.columns["outlier"]

    @property
    def _scores(self) -> Floats:
        return self.columns["outlier_score"]

    @cached_property
    def _worst(self) -> Ints:
        """The positions of the greatest outliers, from the top."""
        return np.flatnonzero(self._flagged)[greatest(self._scores[self._flagged], _LISTED_OUTLIERS)]

    @cached_property
    def _leading(self) -> Ints:
        """The same, with only the greatest of each event."""
        return leading_outliers(
            self._flagged, self._scores, self.columns.get("outlier_event"), _LISTED_OUTLIERS
        )

    def entries(self) -> Preview:
        """All of this part of the preview."""
        general = self.general
        preview = self._counts() | self._events() | self._evidence() | self._dots() | self._calendar()
        preview |= general.drawn("flagged", self._worst[: general.plot_grid.fitting(FLAGGED_SHARE)])
        ranked = {name: self.columns[name] for name in ("outlier_score", "outlier_p") if name in self.columns}
        # A page has room for the sentences of only so many.
        details = np.array(["", "flagged"], dtype=object)[self._flagged.astype(np.int64)]
        details[self._worst] = self.columns["outlier_detail"][self._worst]
        # With several classes, each has a cut-off of its own.
        flagged_first = self._scores + self._flagged * (np.ptp(self._scores) + 1)
        return preview | general.listing(flagged_first, ranked | {"outlier_detail": details})

    def _counts(self) -> Preview:
        verdicts = [group.outliers for group in self.general.groups if group.outliers is not None]
        preview: Preview = {"outlier_count": self._flagged.sum()}
        if verdicts[0].cutoff is not None:
            preview["cutoffs"] = [found.cutoff for found in verdicts[:SHOWN_CLASSES]]
        chances = [found.by_chance for found in verdicts if found.by_chance is not None]
        if len(chances) == len(verdicts):
            preview["by_chance"] = sum(chances)
        if self.dates is not None:
            preview["period_days"] = self.dates.step
        return preview

    def _events(self) -> Preview:
        """The rows of the main table."""
        data, leading = self.general.data, self._leading
        preview: Preview = {f"listed_{name}": column[leading] for name, column in self.columns.items()}
        preview |= {"outlier_ids": data.ids[leading], "outlier_labels": data.names(data.codes[leading])}
        if "outlier_event" in self.columns:
            sizes = Counter(self.columns["outlier_event"][self._flagged].tolist())
            preview["event_count"] = len(sizes)
            preview["event_sizes"] = [sizes[name] for name in preview["listed_outlier_event"]]
        return preview

    def _evidence(self) -> Preview:
        """For the figures that say why."""
        explained = explained_outliers(
            self._flagged, self._scores, self.columns.get("outlier_event"), _EXPLAINED
        )
        by_position: dict[int, Evidence] = {}
        for group in self.general.groups:
            assert group.outliers is not None
            own = explained[np.isin(explained, group.positions)]
            within = np.searchsorted(group.positions, own)
            drawn = evidence_for(
                group.outliers, within, group.sample.members, group.queries, self.general.plot_grid
            )
            by_position |= zip(own.tolist(), drawn, strict=True)
        preview = {
            "explained_ids": self.general.data.ids[explained],
            "explained_scores": self._scores[explained],
            "explained_details": self.columns["outlier_detail"][explained],
        }
        for rank, position in enumerate(explained.tolist()):
            preview |= by_position[position].stored(f"explained{rank}_")
        return preview

    def _dots(self) -> Preview:
        """For the rule's own plot, and that of the scores."""
        shown = np.union1d(spread(len(self._flagged), _SCATTERED), self._worst)
        columns = {f"outlier_{name}": column for name, column in self.statistics.items()}
        columns |= {"ids": self.general.data.ids, "flagged": self._flagged, "scores": self._scores}
        if self.dates is not None:
            columns["days"] = self.dates.days
        return {f"dot_{name}": column[shown] for name, column in columns.items()}

    def _calendar(self) -> Preview:
        """If the periods are days: those years of a meter that have the greatest scores."""
        dates = self.dates
        if dates is None or dates.step != 1:
            return {}
        _, meters = coded(dates.meters.tolist())
        years = year_starts_of(np.floor(dates.days).astype(np.int64).astype("M8[D]")).astype(np.int64)
        panels = meters * (np.ptp(years) + 1) + years - years.min()
        by_score = panels[np.argsort(-self._scores, kind="stable")]
        chosen = by_score[np.sort(np.unique(by_score, return_index=True)[1])[:MOST_PANELS]]
        # Ids need not differ, so a panel may be given more curves than it has squares.
        shown = np.concatenate([np.flatnonzero(panels == panel)[-366:] for panel in chosen])
        return {
            "calendar_ids": self.general.data.ids[shown],
            "calendar_flagged": self._flagged[shown],
            "calendar_scores": self._scores[shown],
        }
