"""A job's views and channel weights."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from fdepth_dask.config.validation import Count, Positive, Settings, Text
from fdepth_dask.curves.views import View
from fdepth_dask.jobs.parameters import located


class ViewSettings(Settings):
    """A view that is given as a mapping."""

    name: str
    window: Count | None = None
    """The odd number of points that smooth and the derivatives fit a polynomial through."""
    reach: Positive | None = None
    """The share of the grid by which aligned, timing and shifted may move a point. The default is 0.4."""


def view_of(given: "str | ViewSettings | None") -> View:
    """The view that an entry of a job stands for."""
    return View.of(given.model_dump(exclude_none=True) if isinstance(given, ViewSettings) else given)


def _valid(given: Any) -> Any:
    with located():
        view_of(given)
    return given


ViewEntry = Annotated[str | ViewSettings, AfterValidator(_valid)]
ViewEntries = Annotated[tuple[ViewEntry, ...], Field(min_length=1)]
ChannelWeightsEntry = Annotated[
    Literal["equal", "balanced"] | tuple[Positive, ...] | dict[Text, Positive],
    BeforeValidator(lambda given: given.lower() if isinstance(given, str) else given),
]
