"""The entries of a study's lists of regressors, tests, outlier rules and bands."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fdepth_dask.config.validation import Number
from fdepth_dask.jobs.entries import DepthEntry, Named, Title, from_name
from fdepth_dask.jobs.parameters import located
from fdepth_dask.kinds.differ.settings import GroupTestKeys
from fdepth_dask.kinds.outliers.settings import OutlierSettings, as_rule_block
from fdepth_dask.methods.group_tests import GROUP_TESTS
from fdepth_dask.methods.group_tests.interface import PermutationTest
from fdepth_dask.methods.regression import REGRESSORS, make_regressor
from fdepth_dask.methods.regression.regressor import Regressor


class RegressorSettings(Named):
    """A regressor and its parameters."""

    @classmethod
    def classes(cls) -> Mapping[str, type]:
        return REGRESSORS

    @model_validator(mode="after")
    def _valid(self) -> Self:
        with located():
            self.regressor()
        return self

    def regressor(self) -> Regressor:
        """The regressor itself."""
        return make_regressor(self.name, **self.parameters())


class GroupTestSettings(GroupTestKeys):
    """A test of groups and its parameters."""

    name: Literal["envelope", "spread", "kernel", "joint"]
    """joint is all three with one error rate, as `differ` runs them."""
    shown_as: Title | None = Field(None, alias="as")
    """The name in the results."""

    @model_validator(mode="after")
    def _valid(self) -> Self:
        with located():
            self.tests()
        return self

    @property
    def title(self) -> str:
        """Its name in the results."""
        return self.shown_as or self.name

    def tests(self) -> list[PermutationTest]:
        """The one test, or all."""
        return self.tests_named(list(GROUP_TESTS) if self.name == "joint" else [self.name])


class RuleSettings(OutlierSettings):
    """An outlier rule. Any further keys are its parameters."""

    depth: DepthEntry | None = None
    """Of a rule that uses one. The default is each of the study's `depths`."""
    shown_as: Title | None = Field(None, alias="as")
    """The name in the results."""

    @property
    def title(self) -> str:
        """Its name in the results, but for its depth."""
        return self.shown_as or self.method


def _rule_block(given: Any) -> Any:
    """All other entries go by `name`, so a rule may too."""
    if isinstance(given, dict) and "method" not in given:
        return {"method" if key == "name" else key: value for key, value in given.items()}
    return as_rule_block(given)


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | dict | int | float) else value


_Regressor = Annotated[
    RegressorSettings, BeforeValidator(from_name, json_schema_input_type=str | RegressorSettings)
]
_Test = Annotated[
    GroupTestSettings, BeforeValidator(from_name, json_schema_input_type=str | GroupTestSettings)
]
_Rule = Annotated[RuleSettings, BeforeValidator(_rule_block, json_schema_input_type=str | RuleSettings)]
Regressors = Annotated[tuple[_Regressor, ...], Field(min_length=1), BeforeValidator(_listed)]
GroupTests = Annotated[tuple[_Test, ...], Field(min_length=1), BeforeValidator(_listed)]
Rules = Annotated[tuple[_Rule, ...], Field(min_length=1), BeforeValidator(_listed)]
Levels = Annotated[tuple[Number, ...], Field(min_length=1), BeforeValidator(_listed)]
