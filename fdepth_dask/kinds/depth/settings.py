"""The keys of a depth job."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fdepth_dask.config.validation import Count, Number, Settings, problem
from fdepth_dask.jobs.base import RESERVED_NAMES, BaseJob, default_entries, users_depths
from fdepth_dask.jobs.data import DataSettings
from fdepth_dask.jobs.entries import Depths, check_titles
from fdepth_dask.methods.centres.quantiles import HIGHEST_LEVEL
from fdepth_dask.methods.depths.families import Depth

_LISTED = BeforeValidator(lambda given: [given] if isinstance(given, int | float) else given)
_Share = Annotated[Number, Field(gt=0, le=1)]
_Probability = Annotated[Number, Field(gt=0, lt=1)]
_Level = Annotated[Number, Field(ge=0, le=HIGHEST_LEVEL)]


class ModeSettings(Settings):
    """The modes of variation."""

    count: Count = 3
    robust: bool = False
    """Whether to take them from the curves' signs about the spatial median, which outliers hardly move."""


_Modes = Annotated[
    ModeSettings,
    BeforeValidator(
        lambda given: given if isinstance(given, dict | ModeSettings) else {"count": given},
        json_schema_input_type=Count | ModeSettings,
    ),
]


class DepthJob(BaseJob):
    """The depth of each curve of data."""

    kind: Literal["depth"]
    data: DataSettings
    reference: DataSettings | None = None
    by_class: bool = False
    depths: Depths = default_entries("mbd")
    alpha: Annotated[Number, Field(ge=0, le=1)] = 0.2
    """The share that the trimmed mean leaves out."""
    regions: Annotated[tuple[_Share, ...], Field(min_length=1), _LISTED] | None = None
    """Shares of the curves. Each gives the envelope of so many of the deepest."""
    quantiles: Annotated[tuple[_Level, ...], _LISTED] | None = None
    """Gives the spatial median, and quantiles at ± these levels along the first principal component."""
    bands: Annotated[tuple[_Probability, ...], Field(min_length=1), _LISTED] | None = None
    """Probabilities, such as 0.95. Each gives a band that holds a new curve whole with that probability."""
    modes: _Modes | None = None
    """So many modes of variation, or {count: 3, robust: true}."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_titles(
            "depths", self.depths, lambda depth: list(depth.variants(classifying=False)), RESERVED_NAMES
        )
        for index, depth in enumerate(self.depths):
            if depth.folds is not None:
                raise problem("only classifiers cross-validate. Remove it.", "depths", index, "folds")
        if self.bands and len(set(self.bands)) < len(self.bands):
            raise problem("a level is listed twice. List each once.", "bands")
        return self

    def own_code(self) -> dict[str, object]:
        return users_depths(self.depths)

    def columns(self) -> dict[str, Depth]:
        """The depths by their names in the results."""
        return {
            name: depth for entry in self.depths for name, depth in entry.variants(classifying=False).items()
        }
