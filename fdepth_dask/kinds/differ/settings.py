"""The keys of a differ job."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fdepth_dask.config.validation import Count, Number, Settings, problem
from fdepth_dask.jobs.base import BaseJob, users_depths
from fdepth_dask.jobs.data import DataSettings
from fdepth_dask.jobs.entries import DepthEntry
from fdepth_dask.jobs.parameters import located
from fdepth_dask.jobs.views import ViewEntries, view_of
from fdepth_dask.methods.depths import require_central
from fdepth_dask.methods.depths.base import Depth
from fdepth_dask.methods.group_tests import make_tests
from fdepth_dask.methods.group_tests.comparison import DEFAULT_ALPHA, require_alpha
from fdepth_dask.methods.group_tests.interface import PermutationTest
from fdepth_dask.methods.group_tests.permutations import DEFAULT_PERMUTATIONS

_ONE_OR_MORE = BeforeValidator(lambda given: [given] if isinstance(given, str) else given)
_TestNames = Annotated[tuple[Literal["envelope", "spread", "kernel"], ...], Field(min_length=1), _ONE_OR_MORE]


class GroupTestKeys(Settings):
    """The parameters of the tests."""

    statistic: Literal["differences", "means", "f"] | None = None
    """Of envelope. The default is differences, or means for more than six groups."""
    order: Literal["area", "erl"] | None = None
    """Of envelope: how whole curves are ranked. The default is area."""
    variances: Literal["auto", "equal", "unequal"] | None = None
    """Of envelope. The default allows for unequal ones if the groups' sizes are unequal."""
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


class DifferJob(GroupTestKeys, BaseJob):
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
        return self

    def own_code(self) -> dict[str, object]:
        return users_depths([] if self.depth is None else [self.depth])
