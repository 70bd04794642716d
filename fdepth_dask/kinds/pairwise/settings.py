"""The keys of a pairwise job."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fdepth_dask.config.validation import Number, Positive, Settings, problem
from fdepth_dask.curves.metrics import L2, Metric
from fdepth_dask.errors import ParameterError
from fdepth_dask.jobs.base import BaseJob
from fdepth_dask.jobs.data import DataSettings
from fdepth_dask.jobs.entries import from_name
from fdepth_dask.jobs.parameters import located
from fdepth_dask.methods.depths.bandwidth import Bandwidth


class MatrixSettings(Settings):
    """What the matrix holds."""

    name: Literal["distance", "kernel"]
    percentile: Number | None = None
    bandwidth: Positive | None = None

    @model_validator(mode="after")
    def _valid(self) -> Self:
        if self.name == "distance" and (self.percentile, self.bandwidth) != (None, None):
            raise problem("distances have no bandwidth. Remove it, or set the name to kernel.")
        with located():
            self.kernel()
        return self

    def kernel(self) -> Bandwidth | None:
        """The bandwidth of a kernel matrix, or None for distances."""
        return Bandwidth(self.percentile, self.bandwidth) if self.name == "kernel" else None


class PairwiseJob(BaseJob):
    """The distance or kernel matrix. Rows are data, columns reference."""

    kind: Literal["pairwise"]
    data: DataSettings
    reference: DataSettings | None = None
    matrix: Annotated[
        MatrixSettings, BeforeValidator(from_name, json_schema_input_type=str | MatrixSettings)
    ] = Field(default_factory=lambda: MatrixSettings(name="distance"))
    metric: str | dict[str, str | int] | None = None
    """The distance: l2, elastic or phase, or {name: elastic, steepest: 7}."""

    @model_validator(mode="after")
    def _valid_metric(self) -> Self:
        try:
            self.chosen_metric()
        except ParameterError as error:
            raise problem(str(error), "metric") from None
        return self

    def chosen_metric(self) -> Metric:
        """That of the distances."""
        return L2 if self.metric is None else Metric.of(self.metric)
