"""What every test of groups does: it permutes on a runner, and then draws its conclusion."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from fdepth_dask.engine.runners.base import Pending
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.group_tests.design import Design
from fdepth_dask.methods.group_tests.means import TestedMeans
from fdepth_dask.methods.group_tests.sums import Shuffles
from fdepth_dask.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Outcome:
    """What one test found."""

    statistic: float
    p_value: float
    # The p-value that each arrangement would have if it were the data's. The data's own comes first.
    arrangement_p_values: Floats
    # Of the test `spread`: each group's mean rank by depth, from 0 (outermost) to 1 (deepest).
    mean_ranks: Floats | None = None
    # Of the test `envelope`: what gives its envelope at any level.
    means: TestedMeans | None = None


class PermutationTest(ABC):
    """A test, as a frozen dataclass of its parameters."""

    name: ClassVar[str]

    def check(self, design: Design) -> None:  # noqa: B027
        """Refuse a design that it cannot test as asked. Most tests take any."""

    @abstractmethod
    def run(self, sample: BlockSample, shuffles: Shuffles, alpha: float) -> Pending[Outcome]:
        """Test the curves of `sample`. `alpha` is the greatest level at which an envelope will be drawn."""
