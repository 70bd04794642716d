"""Do groups of curves differ? The table of tests.

A `Design` says which curves may swap their labels, and `Arrangements` swap them. Each test needs only the
sums of some columns over each permuted group, which `sums.py` computes for curves of any number. A
`GroupComparison` runs some tests on the same arrangements, and gives a `GroupTest`.
"""

from collections.abc import Mapping, Sequence

from fdepth_dask.errors import ParameterError
from fdepth_dask.methods.group_tests.envelope import EnvelopeTest
from fdepth_dask.methods.group_tests.interface import PermutationTest
from fdepth_dask.methods.group_tests.kernel import KernelTest
from fdepth_dask.methods.group_tests.spread import SpreadTest
from fdepth_dask.support.parameters import build, parameter_names

GROUP_TESTS: dict[str, type[PermutationTest]] = {
    test.name: test for test in (EnvelopeTest, SpreadTest, KernelTest)
}


def make_tests(names: Sequence[str], parameters: Mapping[str, object]) -> list[PermutationTest]:
    """The tests of these names, each with those of the `parameters` that are its own and not None."""
    given = {key: value for key, value in parameters.items() if value is not None}
    tests = []
    for name, test in GROUP_TESTS.items():
        own = {key: given[key] for key in parameter_names(test) if key in given}
        if name in names:
            tests.append(build("test", GROUP_TESTS, name, own))
        elif own:
            key = next(iter(own))
            raise ParameterError(f"{key} belongs to the test {name}. Run that test, or leave it out.", key)
    return tests
