"""The keys of a job that finds outliers."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from fdepth_dask.config.validation import Text, problem
from fdepth_dask.errors import suggest
from fdepth_dask.jobs.data import DataSettings, Texts
from fdepth_dask.jobs.entries import DepthSettings
from fdepth_dask.jobs.parameters import WithParameters, located
from fdepth_dask.kinds.depth.settings import DepthJob
from fdepth_dask.methods.context.circumstances import CALENDAR, PEERS, context_names
from fdepth_dask.methods.depths import (
    DEPTHS,
    depth_table,
    is_built_in,
    make_depth,
    require_central,
)
from fdepth_dask.methods.depths.families import Depth
from fdepth_dask.methods.depths.pointwise import Mbd
from fdepth_dask.methods.outliers import OUTLIER_RULES
from fdepth_dask.methods.outliers.detection import Detection
from fdepth_dask.methods.outliers.rule import Rule, check_reference
from fdepth_dask.support.parameters import build, names_in


def as_rule_block(given: Any) -> Any:
    """The name of a rule is short for a block with that `method`."""
    return {"method": given} if isinstance(given, str) else given


class OutlierSettings(WithParameters):
    """How to find outliers. Any further keys are parameters of the rule."""

    method: str = "boxplot"
    depth: Text | DepthSettings | None = None
    """One of the job's depths by its name in the results, or any other. The default is the job's first."""
    context: Texts | None = None
    """What makes curves comparable: calendar, covariates, or a list of them. The default is none."""

    naming_key = "method"

    @classmethod
    def classes(cls) -> Mapping[str, type]:
        return OUTLIER_RULES

    @model_validator(mode="after")
    def _valid(self) -> Self:
        with located():
            self.rule()
            context_names(self.context)
        return self

    @property
    def covariates(self) -> list[str]:
        """The columns that the context names."""
        return [name for name in context_names(self.context) if name not in (CALENDAR, PEERS)]

    def rule(self) -> Rule:
        """The rule, with its parameters."""
        return build("outlier method", OUTLIER_RULES, self.method, self.parameters())

    def own_code(self, depth: Depth | None) -> dict[str, object]:
        """The rule and its depth by name, where they are the user's."""
        depths = {name: DEPTHS[name] for name in names_in(DEPTHS, depth) if not is_built_in(name)}
        return depths | {name: rule for name, rule in OUTLIER_RULES.registered.items() if name == self.method}


_OutlierEntry = Annotated[
    OutlierSettings, BeforeValidator(as_rule_block, json_schema_input_type=str | OutlierSettings)
]


class DepthJobWithOutliers(DepthJob):
    """The depth of each curve of data."""

    outliers: _OutlierEntry | None = None

    @model_validator(mode="after")
    def _valid_rule(self) -> Self:
        with located("outliers", "depth"):
            self.outlier_depth()
        if self.outliers is not None:
            with located("outliers"):
                check_reference(self.outliers.rule(), has_reference=self.reference is not None)
        return self

    def collections(self) -> dict[str, DataSettings]:
        """The data blocks, in which a column that the context names is a covariate."""
        wanted = [] if self.outliers is None else self.outliers.covariates
        return {role: block.with_covariates(wanted) for role, block in super().collections().items()}

    def used_columns(self) -> set[str]:
        columns = set() if self.outliers is None else set(context_names(self.outliers.context))
        has_reference = self.outliers is not None and self.reference is not None
        has_context = self.outliers is not None and bool(context_names(self.outliers.context))
        return columns | ({"group"} if self.bands or has_reference or has_context else set())

    def covariates_if_there(self) -> list[str]:
        return [PEERS] if self.outliers is not None and PEERS in (self.outliers.context or ()) else []

    def detection(self) -> Detection:
        """How outliers are to be found, in a job that asks for them."""
        depth = self.outlier_depth()
        assert self.outliers is not None and depth is not None
        context = None if self.outliers.context is None else context_names(self.outliers.context)
        return Detection(self.outliers.method, self.outliers.rule(), depth, context, self.data.time_zone)

    def own_code(self) -> dict[str, object]:
        own = {} if self.outliers is None else self.outliers.own_code(self.outlier_depth())
        return super().own_code() | own

    def outlier_depth(self) -> Depth | None:
        """The depth that the outlier rule is given."""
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


class OutlierJob(DepthJobWithOutliers):
    """The unusual curves of data."""

    kind: Literal["outliers"]  # type: ignore[assignment]
    outliers: _OutlierEntry = OutlierSettings(method="multiview")
