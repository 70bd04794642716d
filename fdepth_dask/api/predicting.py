"""Applying any saved model to a file, a batch of curves at a time."""

from collections.abc import Iterator

from fdepth_dask.curves.period_ids import with_meters_and_dates
from fdepth_dask.jobs.new_files import FileReader
from fdepth_dask.jobs.second_files import DataBlock
from fdepth_dask.kinds.outliers.monitoring import fleet_table, judged_table
from fdepth_dask.methods.context.circumstances import CALENDAR
from fdepth_dask.methods.fitted import Fitted, ResultColumns
from fdepth_dask.methods.fleets.detector import FittedFleet
from fdepth_dask.methods.outliers.detector import FittedDetector
from fdepth_dask.methods.outliers.unfinished import can_judge_so_far


def predicted_tables(model: Fitted, block: DataBlock, seed: int, same_grid: bool) -> Iterator[ResultColumns]:
    """What the model says of a file's curves, in parts that have the columns of a run's own table."""
    if isinstance(model, FittedFleet):
        reader = FileReader(
            model.preprocessing, seed, same_grid, takes_unfinished=model.preprocessing.view.is_raw
        )
        yield with_meters_and_dates(fleet_table(model, reader.open(block)))
        return
    if isinstance(model, FittedDetector):
        covariates = [name for name in model.detection.context or () if name != CALENDAR]
        reader = FileReader(model.preprocessing, seed, same_grid, covariates, can_judge_so_far(model))
        yield with_meters_and_dates(judged_table(model, reader.open(block)))
        return
    file = FileReader(model.preprocessing, seed, same_grid, model.preprocessing.covariates).open(block)
    for batch in file.stream.batches():
        yield file.results(model, batch)
