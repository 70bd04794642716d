"""The keys of a patterns job."""

from typing import Annotated, Literal

from pydantic import Field

from fdepth_dask.config.validation import Count
from fdepth_dask.jobs.base import BaseJob
from fdepth_dask.jobs.data import DataSettings
from fdepth_dask.jobs.views import ViewEntries, view_of
from fdepth_dask.methods.patterns.model import DEFAULT_LANDMARKS, PatternSearch


class PatternsJob(BaseJob):
    """Sort the curves of one collection into patterns, and save the model."""

    kind: Literal["patterns"]
    data: DataSettings
    count: Count | None = None
    """The number of patterns. The default is as many as clear gaps part, which is 1 for one group."""
    landmarks: Annotated[Count, Field(ge=2)] | None = DEFAULT_LANDMARKS
    """The patterns are found among so many curves. With null, among all, in cubic time."""
    looked_in: ViewEntries | None = Field(None, alias="views", serialization_alias="views")
    """The views to look in. The default is a broad set."""

    def search(self) -> PatternSearch:
        """The search with this job's parameters."""
        views = None if self.looked_in is None else tuple(map(view_of, self.looked_in))
        return PatternSearch(self.count, views, self.landmarks)

    def without_landmarks(self) -> list[str]:
        return [] if self.landmarks else ["patterns"]
