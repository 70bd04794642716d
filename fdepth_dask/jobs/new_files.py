"""Reading a file for a saved model: with the options that it remembers, and onto its grid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fdepth_dask.config.document import Document
from fdepth_dask.config.validation import validate
from fdepth_dask.curves import grids
from fdepth_dask.curves.collection import Curves, CurveStream
from fdepth_dask.curves.precedent import Precedent
from fdepth_dask.curves.space import end_to_end
from fdepth_dask.engine.rows import ArrayRows, checked
from fdepth_dask.errors import InputError, collect_notices, notify
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.jobs.data import DataSettings
from fdepth_dask.jobs.remembered import without_layout
from fdepth_dask.jobs.second_files import DataBlock, for_new_curves, onto_other_grid, with_channels_of
from fdepth_dask.jobs.sources import Source
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.fitted import Fitted, ResultColumns
from fdepth_dask.methods.preprocessing import Preprocessing
from fdepth_dask.numerics.arrays import Floats


class _WithUnfinished(DataSettings):
    """A data block that keeps a series' last period though it has not ended."""

    def read_options(self) -> ReadOptions:
        return replace(super().read_options(), unfinished=True)


@dataclass(frozen=True, eq=False)
class NewFile:
    """The curves of a file, as a model takes them."""

    stream: CurveStream
    preprocessing: Preprocessing
    # Whether a period may be in progress. Its points that are still to come are NaN.
    has_unfinished: bool

    def raw(self, batch: Curves) -> CurveSet:
        """A batch of the stream, with its gaps open."""
        name = self.stream.name
        values = batch.values if batch.observed is None else np.where(batch.observed, batch.values, np.nan)
        may_have_gaps = self.has_unfinished or batch.observed is not None
        rows = checked(values, name, range(len(batch)), gaps=may_have_gaps)
        shares = np.mean(~np.isnan(rows), axis=1)
        is_prefilled = batch.observed is not None and not np.isnan(batch.values).any()
        return CurveSet(
            ArrayRows(rows),
            batch.ids,
            batch.covariates,
            target=batch.target,
            name=name,
            has_gaps=bool(shares.min() < 1),
            observed=shares,
            prefilled=ArrayRows(end_to_end(batch.values)) if is_prefilled else None,
        )

    def results(self, model: Fitted, batch: Curves) -> ResultColumns:
        """The `table` of what a model says of a batch."""
        raw = self.raw(batch)
        if raw.has_open_gaps and self.preprocessing.gap_model is None:
            curve = raw.ids[np.isnan(raw.rows.read()).any(axis=1).argmax()]
            raise InputError(
                f"{raw.name}: curve '{curve}' has a gap, and the model has not learnt to fill any. Make it "
                "anew with `missing` set to reconstruct, or read this file with interpolate or drop."
            )
        return self.table(batch, model.columns(self.preprocessing.apply(raw)))

    def table(self, curves: Curves, results: ResultColumns) -> ResultColumns:
        """The curves' names, their results, and where any curve may lack values its `observed` share."""
        table: ResultColumns = {"id": curves.ids}
        if curves.labels is not None:
            table["label"] = curves.labels
        table |= results
        if self.has_unfinished or self.preprocessing.gap_model is not None:
            has_value = ~np.isnan(curves.values) if curves.observed is None else curves.observed
            table["observed"] = has_value.reshape(len(curves), -1).mean(axis=1)
        return table


@dataclass(frozen=True, eq=False)
class FileReader:
    """What a model needs of a file, and the user's choices for it."""

    preprocessing: Preprocessing
    seed: int
    same_grid: bool
    covariates: Sequence[str] = ()
    takes_unfinished: bool = False

    @property
    def remembered(self) -> DataBlock:
        """The options of the model's own file."""
        return dict(self.preprocessing.file_options)

    @property
    def _grid(self) -> Floats:
        return np.sort(self.preprocessing.grid)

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
        if self.preprocessing.gap_model is not None:
            block.setdefault("missing", "reconstruct")
        precedent = Precedent.from_description(self._grid, self.preprocessing.precedent)
        block = for_new_curves(block, selected=True, precedents=[precedent])
        if self.same_grid:
            block = onto_other_grid(block, "train")
        # Resampling would spread the end of what has been measured over other points.
        has_unfinished = self.takes_unfinished and "period" in block and "resample" not in block
        settings = validate(
            _WithUnfinished if has_unfinished else DataSettings, Document(block["path"], block)
        )
        return NewFile(Source(settings, self.seed, precedent).open(), self.preprocessing, has_unfinished)

    def _checked(self, file: NewFile) -> NewFile:
        stream, form = file.stream, self.preprocessing.form
        if not grids.same_grid(stream.grid, self._grid):
            raise InputError(
                f"{stream.name}: has {grids.describe_grid(stream.grid, stream.axes)}, and the model has "
                f"another grid: {grids.describe_grid(self._grid, form.axes)}. {self._grid_cure(stream.grid)}"
            )
        return replace(file, stream=with_channels_of(stream, form, "the model"))

    def _grid_cure(self, of_file: Floats) -> str:
        grid = self._grid
        cure = "Add --same-grid to interpolate onto the model's."
        is_even = grids.same_grid(grid, np.linspace(grid[0], grid[-1], len(grid)))
        if is_even and len(grid) == len(of_file):
            return f"If they are the same points, add --grid {grid[0]:.10g} {grid[-1]:.10g}. If not: {cure}"
        return cure
