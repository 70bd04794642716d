"""The keys of a depth job."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fdepth_dask.config.validation import Number, Text, problem
from fdepth_dask.errors import suggest
from fdepth_dask.jobs.base import RESERVED_NAMES, BaseJob, default_entries, users_depths
from fdepth_dask.jobs.data import DataSettings
from fdepth_dask.jobs.entries import Depths, DepthSettings, check_titles
from fdepth_dask.jobs.parameters import WithParameters, located
from fdepth_dask.methods.centres.quantiles import HIGHEST_LEVEL
from fdepth_dask.methods.depths import (
    BUILT_IN,
    DEPTHS,
    depth_table,
    make_depth,
    require_central,
)
from fdepth_dask.methods.depths.families import Depth
from fdepth_dask.methods.depths.pointwise import Mbd
from fdepth_dask.methods.outliers import OUTLIER_RULES
from fdepth_dask.methods.outliers.found import Rule
from fdepth_dask.support.parameters import build, names_in

_LISTED = BeforeValidator(lambda given: [given] if isinstance(given, int | float) else given)


def _short_for(key: str) -> Any:
    return lambda given: {key: given} if isinstance(given, str) else given


class OutlierSettings(WithParameters):
    method: str = "boxplot"
    depth: Text | DepthSettings | None = None
    """One of the job's depths by its name in the results, or any other. The default is the job's first."""

    naming_key = "method"

    @classmethod
    def classes(cls) -> Mapping[str, type]:
        return OUTLIER_RULES

    @model_validator(mode="after")
    def _valid(self) -> Self:
        with located():
            self.rule()
        return self

    def rule(self) -> Rule:
        return build("outlier method", OUTLIER_RULES, self.method, self.parameters())


class DepthJob(BaseJob):
    """The depth of each curve of data."""

    kind: Literal["depth"]
    data: DataSettings
    reference: DataSettings | None = None
    by_class: bool = False
    depths: Depths = default_entries("mbd")
    alpha: Annotated[Number, Field(ge=0, le=1)] = 0.2
    """The share that the trimmed mean leaves out."""
    outliers: (
        Annotated[
            OutlierSettings,
            BeforeValidator(_short_for("method"), json_schema_input_type=str | OutlierSettings),
        ]
        | None
    ) = None
    regions: (
        Annotated[tuple[Annotated[Number, Field(gt=0, le=1)], ...], Field(min_length=1), _LISTED] | None
    ) = None
    """Shares of the curves. Each gives the envelope of so many of the deepest."""
    quantiles: Annotated[tuple[Annotated[Number, Field(ge=0, le=HIGHEST_LEVEL)], ...], _LISTED] | None = None
    """Gives the spatial median, and quantiles at ± these levels along the first principal component."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_titles(
            "depths", self.depths, lambda depth: list(depth.variants(classifying=False)), RESERVED_NAMES
        )
        for index, depth in enumerate(self.depths):
            if depth.folds is not None:
                raise problem("only classifiers cross-validate. Remove it.", "depths", index, "folds")
        with located("outliers", "depth"):
            self.outlier_depth()
        if self.outliers and self.outliers.parameters().get("false_alarms") and self.reference is None:
            raise problem(
                "it needs a `reference` of normal curves. Add one, or use `threshold`.",
                "outliers",
                "false_alarms",
            )
        return self

    def own_code(self) -> dict[str, object]:
        for_outliers = names_in(DEPTHS, self.outlier_depth())
        return users_depths(self.depths) | {
            name: DEPTHS[name] for name in for_outliers if name not in BUILT_IN
        }

    def columns(self) -> dict[str, Depth]:
        return {
            name: depth for entry in self.depths for name, depth in entry.variants(classifying=False).items()
        }

    def outlier_depth(self) -> Depth | None:
        if self.outliers is None:
            return None
        if not self.outliers.rule().uses_depth:
            if self.outliers.depth is not None:
                raise problem(f"{self.outliers.method} uses no depth. Remove it.", "outliers", "depth")
            return Mbd()
        return require_central(self._depth_named(self.outliers.depth), "mei")

    def _depth_named(self, wanted: str | DepthSettings | None) -> Depth:
        columns = self.columns()
        if isinstance(wanted, DepthSettings):
            if wanted.percentiles(classifying=False):
                raise problem("outliers take one percentile. Give a number.", "outliers", "depth")
            return wanted.variants(classifying=False)[wanted.title]
        wanted = wanted or next(iter(columns))
        if wanted in columns:
            return columns[wanted]
        if wanted in depth_table(wanted) and not any(entry.name == wanted for entry in self.depths):
            return make_depth(wanted)
        raise problem(
            f"'{wanted}' is not one column of the results. {suggest(wanted, columns)}", "outliers", "depth"
        )
