"""What a depth run keeps of its curves and depths for the report. Its size does not grow with the curves."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.inventory import Inventory
from fdepth_dask.curves.plot_grid import PlotGrid
from fdepth_dask.engine.rows import Rows
from fdepth_dask.kinds.depth.groups import ScoredGroup, in_input_order
from fdepth_dask.kinds.depth.settings import DepthJob
from fdepth_dask.numerics.arrays import Bools, Floats, Ints, spread
from fdepth_dask.numerics.ranking import greatest
from fdepth_dask.reports.class_previews import SHOWN_CLASSES
from fdepth_dask.reports.evidence import DrawnCurves, Evidence
from fdepth_dask.reports.preview import Preview

_NAMED_CURVES = 5
_LISTED_DEPTHS = 8
# The table of all curves may take so many bytes of the page, and each of its cells takes about so many.
_LISTING_BYTES = 450_000
_CELL_BYTES = 26
_BINS = 30
_OWN_BANDS = 4
_FEWEST_DRAWN = 8
# The share of a figure's lines that may be red.
FLAGGED_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class DepthPreview:
    """The parts of a preview. `rows` are the curves of `data`, and `depths` has a row for each depth."""

    job: DepthJob
    data: Inventory
    rows: Rows
    plot_grid: PlotGrid
    groups: list[ScoredGroup]
    depths: Floats
    # Those of the outlier rule, if the job has one.
    scores: Floats | None

    def overview(self, central_curves: dict[str, Floats]) -> Preview:
        """Some curves, the central ones, and a summary of each depth."""
        ids = self.data.ids
        histograms = [np.histogram(row, _BINS, (row.min() - 1e-9, row.max() + 1e-9)) for row in self.depths]
        shown = self._evenly_by_depth()
        preview = self.plot_grid.stored() | self.drawn("curve", shown)
        preview |= {name: self.plot_grid.thinned(own[:SHOWN_CLASSES]) for name, own in central_curves.items()}
        return preview | {
            "groups": [group.name for group in self.groups],
            "depth_names": list(self.job.columns()),
            "depths_asked": "depths" in self.job.model_fields_set,
            "is_central": [depth.is_central for depth in self.job.columns().values()],
            "quantiles": [np.quantile(row, [0, 0.25, 0.5, 0.75, 1]) for row in self.depths],
            "deepest": [ids[greatest(row, _NAMED_CURVES)].tolist() for row in self.depths],
            # Backwards, so that among equal depths no curve is both the deepest and the least deep.
            "least_deep": [ids[::-1][greatest(-row[::-1], _NAMED_CURVES)].tolist() for row in self.depths],
            "histogram_counts": [counts for counts, _ in histograms],
            "histogram_edges": [edges for _, edges in histograms],
            "curve_depths": self.depths[0, shown],
        }

    def _evenly_by_depth(self) -> Ints:
        """Positions that are evenly spaced from each group's deepest curve to its least deep."""
        groups = self.groups[:SHOWN_CLASSES]
        # They are drawn once for each of these, and the page must stay small.
        figures = (self.scores is not None, bool(self.job.bands), "depths" in self.job.model_fields_set)
        count = max(_FEWEST_DRAWN, self.plot_grid.fitting(1 / max(1, sum(figures))) // len(groups))
        ranked = [group.positions[np.argsort(-group.depths[0], kind="stable")] for group in groups]
        return np.concatenate([positions[spread(len(positions), count)] for positions in ranked])

    def group_numbers(self) -> Ints:
        """For each curve, the position of its group."""
        numbers = [np.full(len(group.positions), number) for number, group in enumerate(self.groups)]
        return in_input_order(self.groups, numbers)

    def drawn(self, prefix: str, positions: Ints) -> Preview:
        """The curves at these positions, as `plots.drawn_curves` reads them."""
        curves = DrawnCurves.of(self.rows, positions, self.data.ids, self.plot_grid)
        preview = {
            "curves" if prefix == "curve" else f"{prefix}_curves": curves.values,
            f"{prefix}_ids": curves.names,
            f"{prefix}_groups": self.group_numbers()[positions],
        }
        if self.scores is not None:
            preview[f"{prefix}_scores"] = self.scores[positions]
        if curves.observed is not None:
            preview[f"{prefix}_observed"] = curves.observed
        return preview

    def bands(self, outside: Bools) -> Preview:
        """How many curves leave each band, and some that leave the widest."""
        widest = int(np.argmax(self.job.bands or ()))
        preview = {"outside_counts": outside.sum(axis=1)}
        if "band" not in self.groups[0].central_curves:
            return preview | self._own_bands(widest)
        leaving = np.flatnonzero(outside[widest])
        shown = leaving[spread(len(leaving), self.plot_grid.fitting(FLAGGED_SHARE))]
        return preview | self.drawn("outside", shown)

    def _own_bands(self, level: int) -> Preview:
        """In a context: the curves that are furthest out, each in its own band."""
        candidates = []
        for group in self.groups:
            assert group.bands is not None
            scores = group.bands.excursions.score
            candidates += [
                (scores[index], group, group.bands, index) for index in greatest(scores, _OWN_BANDS)
            ]
        candidates.sort(key=lambda candidate: -candidate[0])
        preview: Preview = {"banded_ids": [], "banded_outside": []}
        for rank, (_, group, bands, index) in enumerate(candidates[:_OWN_BANDS]):
            position = group.positions[bands.judged[index]]
            found = bands.excursions
            is_outside = found.outside[index, level]
            stretch = (found.first[index, level], found.last[index, level]) if is_outside else None
            own_band = bands.own_band(index, level)
            evidence = Evidence.of(
                self.rows, position, own_band, self.plot_grid, found.channel[index, level], stretch
            )
            preview |= evidence.stored(f"banded{rank}_")
            preview["banded_ids"].append(self.data.ids[position])
            preview["banded_outside"].append(is_outside)
        return preview

    def listing(self, rank_by: Floats, columns: dict[str, NDArray[Any]]) -> Preview:
        """The depths and further `columns` of as many curves as a page can list, from the greatest down."""
        depths = self.depths[:_LISTED_DEPTHS]
        some_ids = self.data.ids[spread(len(self.data), 100)].tolist()
        name_bytes = np.mean([len(name.encode(errors="replace")) for name in some_ids])
        name_bytes += max(map(len, self.data.classes), default=0)
        row_bytes = name_bytes + _CELL_BYTES * (2 + len(depths) + len(columns))
        listed = greatest(rank_by, max(1, int(_LISTING_BYTES / row_bytes)))
        return {
            "listed_ids": self.data.ids[listed],
            "listed_labels": self.data.names(self.data.codes[listed]),
            "listed_depths": depths[:, listed],
            **{f"ranked_{name}": column[listed] for name, column in columns.items()},
        }
