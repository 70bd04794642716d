"""The keys of a regress job."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fdepth_dask.config.validation import Count, Number
from fdepth_dask.jobs.base import Learning
from fdepth_dask.jobs.data import DataSettings
from fdepth_dask.jobs.parameters import located
from fdepth_dask.jobs.views import ViewEntries, view_of
from fdepth_dask.methods.regression.intervals import DEFAULT_LEVEL, require_level
from fdepth_dask.methods.regression.multiview import MultiviewRegression


class RegressJob(Learning):
    """Learn the `target` of one collection, save the model, and predict that of any other."""

    kind: Literal["regress"]
    train: DataSettings
    level: Number = DEFAULT_LEVEL
    """The share of the true values that the intervals are to hold."""
    landmarks: Annotated[Count, Field(ge=2)] | None = None
    """Trains in linear time; 1024 is a good start."""
    looked_in: ViewEntries | None = Field(None, alias="views", serialization_alias="views")
    """The views to look in. The default is a broad set."""

    @model_validator(mode="after")
    def _valid_level(self) -> Self:
        with located():
            require_level(self.level)
        return self

    def regressor(self) -> MultiviewRegression:
        """The regressor with this job's parameters."""
        views = None if self.looked_in is None else tuple(map(view_of, self.looked_in))
        return MultiviewRegression(views, self.landmarks)

    def used_columns(self) -> set[str]:
        return {"target", *super().used_columns()}

    def without_landmarks(self) -> list[str]:
        return [] if self.landmarks else ["multiview"]
