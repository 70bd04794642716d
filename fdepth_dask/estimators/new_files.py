"""Reading a file for a saved model: with the options that it remembers, and onto its grid."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.config.document import Document
from fdepth_dask.config.validation import validate
from fdepth_dask.curves import grids
from fdepth_dask.curves.collection import Curves, CurveStream
from fdepth_dask.engine.reading import Reading
from fdepth_dask.errors import InputError, collect_notices, notify
from fdepth_dask.io.intake import Form, channel_order
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.jobs.data import DataSettings
from fdepth_dask.jobs.remembered import without_layout
from fdepth_dask.jobs.second_files import DataBlock, for_new_curves, onto_other_grid
from fdepth_dask.jobs.sources import Source
from fdepth_dask.numerics.arrays import Floats

ResultColumns = dict[str, NDArray[Any]]


class _WithUnfinished(DataSettings):
    """A data block that keeps a series' last period though it has not ended."""

    def read_options(self) -> ReadOptions:
        return replace(super().read_options(), unfinished=True)


@dataclass(frozen=True, eq=False)
class NewFile:
    """The curves of a file, as a model takes them."""

    stream: CurveStream
    reading: Reading
    # Whether a period may be in progress. Its points that are still to come are NaN.
    has_unfinished: bool

    def batches(self) -> Iterator[Curves]:
        """On the model's grid, in the order that it has."""
        # A file's points increase, and a model from Python may have had them the other way round.
        order = slice(None, None, -1 if self.reading.descending else 1)
        for batch in self.stream.batches():
            observed = None if batch.observed is None else batch.observed[:, order]
            yield replace(batch, values=batch.values[:, order], grid=self.reading.grid, observed=observed)

    def table(self, curves: Curves, results: ResultColumns) -> ResultColumns:
        """The curves' names, their results, and where any curve may lack values its `observed` share."""
        table: ResultColumns = {"id": curves.ids}
        if curves.labels is not None:
            table["label"] = curves.labels
        table |= results
        if self.has_unfinished or self.reading.gap_model is not None:
            has_value = ~np.isnan(curves.values) if curves.observed is None else curves.observed
            table["observed"] = has_value.reshape(len(curves), -1).mean(axis=1)
        return table


@dataclass(frozen=True, eq=False)
class FileReader:
    """What a model needs of a file, and the user's choices for it."""

    reading: Reading
    # The options of the model's own file.
    remembered: DataBlock
    covariates: Sequence[str]
    takes_unfinished: bool
    seed: int
    same_grid: bool

    @property
    def _grid(self) -> Floats:
        return np.sort(self.reading.grid)

    def open(self, given: DataBlock) -> NewFile:
        """The file of a data block, whose keys go before those that are remembered."""
        if self.remembered.keys() <= given.keys() | without_layout(self.remembered).keys():
            return self._checked(self._opened(self.remembered | given))
        try:
            return self._checked(self._tried(self.remembered | given))
        except InputError as fault:
            options = ", ".join(
                f"{key}: {value}" for key, value in self.remembered.items() if key not in given
            )
            try:
                file = self._checked(self._tried(without_layout(self.remembered) | given))
            except InputError:
                raise InputError(
                    f"{fault}\nIt was read with the options that the model was made with ({options})."
                ) from None
        notify(
            f"{file.stream.name}: is not laid out like the model's own file ({options}), and was read afresh."
        )
        return file

    def _tried(self, block: DataBlock) -> NewFile:
        """The file, if its first curves can be read."""
        with collect_notices():  # they come again, if this way of reading is taken
            next(self._opened(block).stream.batches(), None)
        return self._opened(block)

    def _opened(self, block: DataBlock) -> NewFile:
        block = dict(block)
        if self.covariates:
            block["covariates"] = list(dict.fromkeys([*block.get("covariates", ()), *self.covariates]))
        if self.reading.gap_model is not None:
            block.setdefault("missing", "reconstruct")
        block = for_new_curves(block, selected=True)
        if self.same_grid:
            block = onto_other_grid(block, "train")
        # Resampling would spread the end of what has been measured over other points.
        has_unfinished = self.takes_unfinished and "period" in block and "resample" not in block
        settings = validate(
            _WithUnfinished if has_unfinished else DataSettings, Document(block["path"], block)
        )
        return NewFile(Source(settings, self.seed, self._grid).open(), self.reading, has_unfinished)

    def _checked(self, file: NewFile) -> NewFile:
        stream, form = file.stream, self.reading.form
        if not grids.same_grid(stream.grid, self._grid):
            raise InputError(
                f"{stream.name}: has {grids.describe_grid(stream.grid, stream.axes)}, and the model has "
                f"another grid: {grids.describe_grid(self._grid, form.axes)}. {self._grid_cure(stream.grid)}"
            )
        own_form = Form(len(stream.grid), len(stream.channels or [""]), channels=stream.channels)
        channel_order(own_form, form, stream.name, "the model")
        return file

    def _grid_cure(self, of_file: Floats) -> str:
        grid = self._grid
        cure = "Add --same-grid to interpolate onto the model's."
        is_even = grids.same_grid(grid, np.linspace(grid[0], grid[-1], len(grid)))
        if is_even and len(grid) == len(of_file):
            return f"If they are the same points, add --grid {grid[0]:.10g} {grid[-1]:.10g}. If not: {cure}"
        return cure
