"""The work of a regress job, and what it writes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.errors import notify
from fdepth_dask.jobs.loading import LoadedJob
from fdepth_dask.kinds.regress.preview import interval_preview, new_curves_preview, training_preview
from fdepth_dask.kinds.regress.settings import RegressJob
from fdepth_dask.methods.beside import COVARIATE
from fdepth_dask.methods.gaps.thinning import thirds_of
from fdepth_dask.methods.regression.model import FittedRegressor, Validation
from fdepth_dask.runs.collections import Collections
from fdepth_dask.runs.computation import Computation, Workplace
from fdepth_dask.runs.output import Output, along, texts
from fdepth_dask.runs.targets import measured_curves

# A row of a result table, in the CSV file and in the store together.
_BYTES_A_ROW = 200


@dataclass(frozen=True, eq=False)
class _Regressed:
    model: FittedRegressor
    validation: Validation
    # The columns of the new curves' predictions, if there are any.
    predictions: dict[str, NDArray[Any]]
    are_unlike: bool = False


class Regress(Computation):
    """Trains on `train`, and predicts `data`."""

    job: RegressJob
    filling = FittedRegressor.filling

    def __init__(self, loaded: LoadedJob, collections: Collections) -> None:
        super().__init__(loaded, collections)
        self.measured = measured_curves(self, "train")
        self.data = self.inputs.get("data")
        self.regressor = self.job.regressor()
        with self.blaming():
            self.view_maps = self.regressor.view_maps(self.space)
        self._note_trained_curves()
        train = self.job.train
        if train.label not in (None, "none") and not (self.data or train.classes or train.sample):
            notify("`label` has no effect on a regression. To use that column, name it in `covariates`.")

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

    def prepare(self, raw: Workplace) -> Workplace:
        target = raw.curves["train"].target
        assert target is not None
        return raw.fitted(thirds_of(target))

    def compute(self, place: Workplace) -> _Regressed:
        curves = self.measured.among(place.curves["train"])
        model, validation = FittedRegressor.fit(
            place.preprocessing, place.engine, curves, self.regressor, self.job.level
        )
        if self.data is None:
            return _Regressed(model, validation, {})
        new = place.curves["data"]
        return _Regressed(model, validation, model.predictions(new), model.are_unlike(new))

    def output(self, place: Workplace, computed: _Regressed) -> Output:
        rows = place.rows
        model = computed.model
        output = Output()
        output.add_model(model)
        self._add_cross_validation(output, computed.validation)
        self._add_importances(output, model)
        plot_grid = place.preprocessing.plot_grid
        trained = self.measured.among(place.curves["train"]).rows
        output.preview |= training_preview(self.measured, computed.validation, trained, plot_grid)
        output.preview |= interval_preview(model, computed.validation)
        output.preview["are_unlike"] = computed.are_unlike
        if self.data is not None:
            names = self.data.naming_columns()
            output.tables["predictions.csv"] = names | computed.predictions
            output.coordinates |= along("curve", names)
            output.arrays |= along("curve", computed.predictions)
            output.preview |= new_curves_preview(self.data.ids, computed.predictions, rows["data"], plot_grid)
        return output

    def _add_cross_validation(self, output: Output, validation: Validation) -> None:
        columns = {
            "measured": self.measured.target,
            "predicted": validation.predicted,
            "set_aside": validation.set_aside,
        }
        output.tables["cross_validation.csv"] = {"id": self.measured.ids} | columns
        output.coordinates |= along("training_curve", {"training_id": self.measured.ids})
        output.arrays |= along("training_curve", {f"training_{name}": columns[name] for name in columns})

    def _add_importances(self, output: Output, model: FittedRegressor) -> None:
        views = texts(str(view_map.view) for view_map in self.view_maps)
        channels = texts(model.preprocessing.channels)
        names = model.preprocessing.covariates
        output.add_importances(
            {
                "view": np.append(np.repeat(views, len(channels)), texts([COVARIATE] * len(names))),
                "channel": np.append(np.tile(channels, len(views)), texts(names)),
                "share": np.append(model.fitted["importances"], model.fitted.get("covariate_shares", [])),
            }
        )
