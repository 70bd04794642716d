"""The work of a patterns job, and what it writes."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.jobs.loading import LoadedJob
from fdepth_dask.jobs.remembered import with_file_options
from fdepth_dask.kinds.patterns.preview import patterns_preview
from fdepth_dask.kinds.patterns.settings import PatternsJob
from fdepth_dask.methods.patterns.model import PatternModel, SortedCurves
from fdepth_dask.methods.patterns.portraits import Portraits
from fdepth_dask.methods.saved_models import MODEL, write_model
from fdepth_dask.runs.collections import Collections
from fdepth_dask.runs.computation import Computation, Workplace
from fdepth_dask.runs.output import Output, texts

# A row of patterns.csv, in the file and in the store together.
_BYTES_A_ROW = 100


class Patterns(Computation):
    """Finds the patterns of `data`."""

    job: PatternsJob
    # Best estimates are smoother than whole curves, and would make a pattern of the curves with gaps.
    gap_filling = "draws"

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

    def compute(self, place: Workplace) -> tuple[PatternModel, SortedCurves]:
        place = self.seen(place)
        with self.blaming():
            return self.search.run(BlockEngine(place.runtime), place.rows["data"], self.data.groups)

    def output(self, place: Workplace, computed: tuple[PatternModel, SortedCurves]) -> Output:
        model, found = computed
        rows = self.seen(place).rows["data"]
        portraits = Portraits.of(rows, found, model.count)
        output = Output()
        settings = {"seed": self.job.seed, "channel_weights": self.job.channel_weights}
        saved = with_file_options(model.saved(self.reading, self.space, settings), self.job.data)
        output.files[MODEL] = partial(write_model, saved=saved, overwrite=True)
        summary = self._summary(found, portraits)
        output.tables["patterns.csv"] = self.data.naming_columns() | found.columns()
        output.tables["summary.csv"] = summary
        self._add_arrays(output, found, portraits)
        output.preview |= {f"pattern_{name}": column for name, column in summary.items()}
        output.preview |= {"is_clear": model.is_clear, "is_chosen": self.job.count is None}
        output.preview |= patterns_preview(self.data, rows, self.reading.plot_grid, found, portraits)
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
        for name, column in self.data.naming_columns().items():
            output.coordinates[name] = (("curve",), column)
        for name, column in found.columns().items():
            output.arrays[name] = (("curve",), column)
        output.coordinates["grid"] = (("point",), self.space.grid)
        along: tuple[str, ...] = ("point",)
        if self.space.channels > 1:
            output.coordinates["channel"] = (("channel",), texts(self.reading.channels))
            along = ("point", "channel")
        by_channel = self.space.by_channel
        output.arrays["deepest"] = (("pattern_number", *along), by_channel(portraits.curves))
        output.arrays["central_region"] = (("pattern_number", "bound", *along), by_channel(portraits.regions))
