"""Applying any saved model to a file, a batch of curves at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fdepth_dask.estimators.detector import DepthOutlierDetector
from fdepth_dask.estimators.loading import estimator_of
from fdepth_dask.estimators.monitoring import judged_table
from fdepth_dask.estimators.new_files import FileReader, ResultColumns
from fdepth_dask.jobs.remembered import file_options
from fdepth_dask.jobs.second_files import DataBlock
from fdepth_dask.methods.context.circumstances import CALENDAR
from fdepth_dask.methods.saved_models import read_model


@dataclass(frozen=True, eq=False)
class Prediction:
    """Any `Savable` estimator, and the options with which its own file was read."""

    model: Any
    remembered: DataBlock

    @classmethod
    def load(cls, path: str, classifier: str | None) -> "Prediction":
        """From a saved model, or from the directory of a run that saved one."""
        source = Path(path).expanduser()
        saved = read_model(source)
        return cls(estimator_of(saved, source, classifier), file_options(saved.description))

    @property
    def finds_outliers(self) -> bool:
        """Whether its tables have the column `outlier`."""
        return isinstance(self.model, DepthOutlierDetector)

    def tables(self, block: DataBlock, seed: int, same_grid: bool) -> Iterator[ResultColumns]:
        """What the model says of a file's curves, in parts that have the columns of a run's own table."""
        context = self.model._context if self.finds_outliers else ()
        reader = FileReader(
            reading=self.model._reading,
            remembered=self.remembered,
            covariates=[name for name in context if name != CALENDAR],
            takes_unfinished=self.finds_outliers and self.model._judges_so_far,
            seed=seed,
            same_grid=same_grid,
        )
        file = reader.open(block)
        self.model._input_name = file.stream.name
        if self.finds_outliers:
            yield judged_table(self.model, file)
            return
        for curves in file.batches():
            yield file.table(curves, self.model._result_columns(curves))
