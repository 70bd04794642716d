"""The work of a regress job, and what it writes."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.errors import notify
from fdepth_dask.jobs.loading import LoadedJob
from fdepth_dask.jobs.remembered import with_file_options
from fdepth_dask.kinds.regress.preview import new_curves_preview, training_preview
from fdepth_dask.kinds.regress.settings import RegressJob
from fdepth_dask.methods.regression.intervals import half_width
from fdepth_dask.methods.regression.model import RegressionModel, Validation, note_set_aside
from fdepth_dask.methods.saved_models import MODEL, write_model
from fdepth_dask.runs.collections import Collections
from fdepth_dask.runs.computation import Computation, Workplace
from fdepth_dask.runs.output import Output, texts
from fdepth_dask.runs.targets import measured_curves

# A row of a result table, in the CSV file and in the store together.
_BYTES_A_ROW = 200


@dataclass(frozen=True, eq=False)
class _Regressed:
    model: RegressionModel
    validation: Validation
    # The columns of the new curves' predictions, if there are any.
    predictions: dict[str, NDArray[Any]]


class Regress(Computation):
    """Trains on `train`, and predicts `data`."""

    job: RegressJob
    gap_filling = "estimates"

    def __init__(self, loaded: LoadedJob, collections: Collections) -> None:
        super().__init__(loaded, collections)
        self.measured = measured_curves(self, "train")
        self.data = self.inputs.get("data")
        self.regressor = self.job.regressor()
        with self.blaming():
            self.view_maps = self.regressor.view_maps(self.space)
        self._note_trained_curves()

    def _note_trained_curves(self) -> None:
        if self.data is None or self.data.target is None:
            return
        trained = self.inputs["train"].checksums[self.measured.positions]
        repeated = np.isin(self.data.checksums, trained).sum()
        if repeated:
            notify(
                f"{repeated:,} of the {len(self.data):,} new curves are also training curves, so their "
                "error is too low. Leave them out, or go by the cross-validation."
            )

    def output_bytes(self) -> int:
        landmarks = min(self.job.landmarks or len(self.measured), len(self.measured))
        model = 8 * landmarks * len(self.view_maps) * len(self.space.shares)
        return model + _BYTES_A_ROW * (len(self.measured) + len(self.data or ()))

    def compute(self, place: Workplace) -> _Regressed:
        place = self.seen(place)
        engine = BlockEngine(place.runtime)
        examples = self.measured.examples(engine, place.rows["train"])
        model, validation = RegressionModel.train(self.regressor, examples)
        note_set_aside(self.measured.ids[validation.set_aside].tolist())
        if self.data is None:
            return _Regressed(model, validation, {})
        columns = model.columns(engine, place.rows["data"], self.job.level, self.data.target)
        return _Regressed(model, validation, columns)

    def output(self, place: Workplace, computed: _Regressed) -> Output:
        rows = self.seen(place).rows
        model = computed.model
        output = Output()
        settings = {
            "level": self.job.level,
            "seed": self.job.seed,
            "channel_weights": self.job.channel_weights,
        }
        saved = with_file_options(model.saved(self.reading, self.space, settings), self.job.train)
        output.files[MODEL] = partial(write_model, saved=saved, overwrite=True)
        self._add_cross_validation(output, computed.validation)
        self._add_importances(output, model.fitted["importances"])
        plot_grid = self.reading.plot_grid
        trained = self.measured.rows_in(rows["train"])
        output.preview |= training_preview(self.measured, computed.validation, trained, plot_grid)
        output.preview |= {"level": self.job.level, "reach": half_width(model.errors, self.job.level)}
        if self.data is not None:
            names = self.data.naming_columns()
            output.tables["predictions.csv"] = names | computed.predictions
            output.coordinates |= _along("curve", names)
            output.arrays |= _along("curve", computed.predictions)
            output.preview |= new_curves_preview(self.data.ids, computed.predictions, rows["data"], plot_grid)
        return output

    def _add_cross_validation(self, output: Output, validation: Validation) -> None:
        columns = {
            "measured": self.measured.target,
            "predicted": validation.predicted,
            "set_aside": validation.set_aside,
        }
        output.tables["cross_validation.csv"] = {"id": self.measured.ids} | columns
        output.coordinates |= _along("training_curve", {"training_id": self.measured.ids})
        output.arrays |= _along("training_curve", {f"training_{name}": columns[name] for name in columns})

    def _add_importances(self, output: Output, shares: NDArray[Any]) -> None:
        """`shares` is (view, channel)."""
        views = texts(str(view_map.view) for view_map in self.view_maps)
        channels = texts(self.reading.channels)
        output.add_importances(
            {
                "view": np.repeat(views, len(channels)),
                "channel": np.tile(channels, len(views)),
                "share": shares.ravel(),
            }
        )


def _along(dimension: str, columns: dict[str, NDArray[Any]]) -> dict[str, Any]:
    return {name: ((dimension,), column) for name, column in columns.items()}
