"""The work of a patterns job, and what it writes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.jobs.loading import LoadedJob
from fdepth_dask.kinds.patterns.preview import patterns_preview
from fdepth_dask.kinds.patterns.settings import PatternsJob
from fdepth_dask.methods.patterns.model import FittedPatterns, SortedCurves
from fdepth_dask.methods.patterns.portraits import Portraits
from fdepth_dask.runs.collections import Collections
from fdepth_dask.runs.computation import Computation, Workplace
from fdepth_dask.runs.output import Output, along, texts

# A row of patterns.csv, in the file and in the store together.
_BYTES_A_ROW = 100


class Patterns(Computation):
    """Finds the patterns of `data`."""

    job: PatternsJob

    def __init__(self, loaded: LoadedJob, collections: Collections) -> None:
        super().__init__(loaded, collections)
        self.data = self.inputs["data"]
        if len(self.data) == 1:
            raise self.blame("data")(
                [],
                f"{self.data.stream.name} holds one curve, and patterns need several. If it is a long "
                "series, cut it into curves with `period`, such as day, or --period in a command.",
            )
        self.search = self.job.search()
        with self.blaming():
            self.view_maps = self.search.view_maps(self.space)
            self.search.require_enough(len(np.unique(self.data.checksums)), len(self.data))

    def output_bytes(self) -> int:
        landmarks = self.search.landmarks_among(len(self.data))
        model = 8 * landmarks * len(self.view_maps) * len(self.space.shares)
        return model + _BYTES_A_ROW * len(self.data)

    def compute(self, place: Workplace) -> tuple[FittedPatterns, SortedCurves]:
        with self.blaming():
            return self.search.run(place.preprocessing, place.engine, place.curves["data"])

    def output(self, place: Workplace, computed: tuple[FittedPatterns, SortedCurves]) -> Output:
        model, found = computed
        rows = place.rows["data"]
        portraits = Portraits.of(rows, found, model.count)
        output = Output()
        output.add_model(model)
        summary = self._summary(found, portraits)
        output.tables["patterns.csv"] = self.data.naming_columns() | found.columns()
        output.tables["summary.csv"] = summary
        self._add_arrays(output, found, portraits)
        output.preview |= {f"pattern_{name}": column for name, column in summary.items()}
        output.preview |= {"is_clear": model.is_clear, "is_chosen": self.job.count is None}
        output.preview |= patterns_preview(self.data, rows, place.preprocessing.plot_grid, found, portraits)
        return output

    def _summary(self, found: SortedCurves, portraits: Portraits) -> dict[str, NDArray[Any]]:
        count = len(portraits.deepest)
        sizes = np.bincount(found.patterns, minlength=count)
        return {
            "pattern": np.arange(count),
            "curves": sizes,
            "share": sizes / len(self.data),
            "outliers": np.bincount(found.patterns[found.outliers], minlength=count),
            "deepest": self.data.ids[portraits.deepest],
        }

    def _add_arrays(self, output: Output, found: SortedCurves, portraits: Portraits) -> None:
        """What goes into results.zarr."""
        output.coordinates |= along("curve", self.data.naming_columns())
        output.arrays |= along("curve", found.columns())
        output.coordinates["grid"] = (("point",), self.space.grid)
        of_a_curve: tuple[str, ...] = ("point",)
        if self.space.channels > 1:
            output.coordinates["channel"] = (("channel",), texts(self.preprocessings[0].channels))
            of_a_curve = ("point", "channel")
        by_channel = self.space.by_channel
        output.arrays["deepest"] = (("pattern_number", *of_a_curve), by_channel(portraits.curves))
        output.arrays["central_region"] = (
            ("pattern_number", "bound", *of_a_curve),
            by_channel(portraits.regions),
        )
