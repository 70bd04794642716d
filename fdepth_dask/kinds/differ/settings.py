"""The keys of a differ job."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fdepth_dask.config.validation import Count, Number, Settings, Text, problem
from fdepth_dask.jobs.base import BaseJob, users_depths
from fdepth_dask.jobs.data import DataSettings, Texts
from fdepth_dask.jobs.entries import DepthEntry
from fdepth_dask.jobs.parameters import located
from fdepth_dask.jobs.views import ViewEntries, view_of
from fdepth_dask.methods.depths import require_central
from fdepth_dask.methods.depths.base import Depth
from fdepth_dask.methods.group_tests import make_tests
from fdepth_dask.methods.group_tests.comparison import DEFAULT_ALPHA, require_alpha
from fdepth_dask.methods.group_tests.interface import PermutationTest
from fdepth_dask.methods.group_tests.linear.model import LABEL, Hypothesis
from fdepth_dask.methods.group_tests.permutations import DEFAULT_PERMUTATIONS

_ONE_OR_MORE = BeforeValidator(lambda given: [given] if isinstance(given, str) else given)
_TestNames = Annotated[tuple[Literal["envelope", "spread", "kernel"], ...], Field(min_length=1), _ONE_OR_MORE]


class GroupTestKeys(Settings):
    """The parameters of the tests."""

    statistic: Literal["differences", "means", "t", "f"] | None = None
    """Of envelope. The default is differences, or means for more than six groups."""
    order: Literal["area", "erl"] | None = None
    """Of envelope: how whole curves are ranked. The default is area."""
    variances: Literal["auto", "equal", "unequal"] | None = None
    """Of envelope. The default allows for unequal ones if the groups' sizes are unequal, or if it must."""
    depth: DepthEntry | None = None
    """Of spread. The default is mbd."""
    looked_in: ViewEntries | None = Field(None, alias="views", serialization_alias="views")
    """Of kernel: the views to look in. The default is a broad set."""

    def tests_named(self, names: Sequence[str]) -> list[PermutationTest]:
        """Those tests, with these parameters."""
        parameters = {
            "statistic": self.statistic,
            "order": self.order,
            "variances": self.variances,
            "depth": self.spread_depth(),
            "views": None if self.looked_in is None else tuple(map(view_of, self.looked_in)),
        }
        return make_tests(names, parameters)

    def spread_depth(self) -> Depth | None:
        """The depth that the job names, if it names one."""
        if self.depth is None:
            return None
        if self.depth.percentiles(classifying=False):
            raise problem("the test takes one percentile. Give a number.", "depth")
        with located("depth"):
            return require_central(self.depth.variants(classifying=False)[self.depth.title], self.depth.name)


class HypothesisKeys(Settings):
    """What a test asks, if that is not only whether the classes differ."""

    covariates: Texts | None = None
    """Columns to adjust for. Those that the data merely carry are not used."""
    effect: Text | None = None
    """What to test in place of the classes: a number, a factor, or an interaction such as arm:visit."""
    against: Number | DataSettings | None = None
    """Tests one sample, against this number or the one curve of this file."""

    def hypothesis(self, data: DataSettings) -> Hypothesis:
        """That of these `data`. A curve to test against is not read here, and 0 stands for it."""
        against = 0.0 if isinstance(self.against, DataSettings) else self.against
        return Hypothesis(self.covariates or (), self.effect, against, data.label or LABEL)

    def with_columns(self, data: DataSettings) -> DataSettings:
        """The block, in which all that the hypothesis names is read."""
        hypothesis = self.hypothesis(data)
        return data.with_covariates([name for name in hypothesis.names if name != hypothesis.label_name])


class DifferJob(GroupTestKeys, HypothesisKeys, BaseJob):
    """Test whether the classes of data differ, and find where their means do."""

    kind: Literal["differ"]
    data: DataSettings
    tests: _TestNames = ("envelope", "spread", "kernel")
    """Of the means, of the spread, and of any difference."""
    alpha: Number = DEFAULT_ALPHA
    """The chance of a false finding, over all the tests."""
    permutations: Count = DEFAULT_PERMUTATIONS
    """A design that has no more uses them all."""

    @model_validator(mode="after")
    def _valid(self) -> Self:
        with located():
            require_alpha(self.alpha)
            self.tests_named(self.tests)
            self.hypothesis(self.data)
        return self

    def used_columns(self) -> set[str]:
        return {"group", *self.hypothesis(self.data).names}

    def collections(self) -> dict[str, DataSettings]:
        return {"data": self.with_columns(self.data)}

    def own_code(self) -> dict[str, object]:
        return users_depths([] if self.depth is None else [self.depth])
