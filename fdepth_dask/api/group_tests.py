"""Tests of whether groups of curves differ."""

from dataclasses import replace

from numpy.typing import ArrayLike

from fdepth_dask.api.curve_sets import subjects_of
from fdepth_dask.api.docstrings import documented
from fdepth_dask.api.inputs import CallInputs, CurvesLike, Missing
from fdepth_dask.curves.channels import ChannelWeights
from fdepth_dask.curves.collection import Curves
from fdepth_dask.curves.inventory import sorted_classes
from fdepth_dask.curves.space import Quadrature
from fdepth_dask.curves.subjects import checked_names, encode
from fdepth_dask.curves.views import ViewLike
from fdepth_dask.errors import InputError, ParameterError
from fdepth_dask.methods.depths import central_depth
from fdepth_dask.methods.group_tests import GROUP_TESTS, make_tests, sentences
from fdepth_dask.methods.group_tests.comparison import DEFAULT_ALPHA, GroupComparison, require_alpha
from fdepth_dask.methods.group_tests.design import Design
from fdepth_dask.methods.group_tests.findings import Findings
from fdepth_dask.methods.group_tests.permutations import (
    DEFAULT_PERMUTATIONS,
    ListedArrangements,
    arrangements_of,
)
from fdepth_dask.methods.group_tests.result import GroupTest, group_test_of
from fdepth_dask.methods.group_tests.spread import chi_squared_p_value, follows_chi_squared
from fdepth_dask.support.parameters import require_choice


@documented
def group_test(
    x: CurvesLike,
    labels: ArrayLike | None = None,
    method: str = "envelope",
    *,
    groups: ArrayLike | None = None,
    permutations: int | ArrayLike | None = None,
    alpha: float = DEFAULT_ALPHA,
    statistic: str | None = None,
    order: str | None = None,
    variances: str | None = None,
    depth: str | None = None,
    views: list[ViewLike] | None = None,
    grid: ArrayLike | None = None,
    quadrature: Quadrature = "trapezoid",
    view: ViewLike | None = None,
    channel_axis: int | None = None,
    channel_weights: ChannelWeights = None,
    missing: Missing = "error",
    seed: int = 0,
    **parameters: object,
) -> GroupTest:
    """Test whether two or more groups of curves differ, and find where their means do.

    Parameters
    ----------
    {x}
    labels : array of shape (curve,), optional
        The group of each curve. The default is the labels of `Curves`.
    method : {"envelope", "spread", "kernel", "all"}
        "envelope" compares the means, and says where they differ. "spread" finds a group that varies more.
        "kernel" finds any difference, above all in shape and roughness. "all" runs the three with one error
        rate, as the command `differ` does.
    groups : array of shape (curve,), optional
        The subject of each curve; the default is those of `Curves`. A subject's trials under one label count
        as one, and a subject with several labels is compared with itself.
    permutations : int or array of shape (permutation, curve), optional
        How many, by default 4,999; a design that has no more uses them all. Or rows of positions: a row gives
        the labels `labels[row]`. Without it, "spread" takes its p-value from the χ² law where that holds.
    alpha : float
        The chance of finding a difference where there is none.
    statistic : {"differences", "means", "f"}, optional
        Of "envelope": the difference of each pair of means (the default up to six groups), each mean, or F.
    order : {"area", "erl"}, optional
        Of "envelope": how whole curves are ranked. The default is "area".
    variances : {"auto", "equal", "unequal"}, optional
        Of "envelope". The default allows for unequal variances if the groups' sizes are unequal.
    depth : str, optional
        Of "spread". The default is "mbd".
    views : list, optional
        Of "kernel": the views to look in. The default is a broad set.
    {grid}
    {view}
    {missing}
    {seed}
    **parameters
        Those of the depth.

    Returns
    -------
    GroupTest
        With `p_value`, `regions` and `conclusion`.

    Examples
    --------
    >>> curves = np.random.default_rng(0).normal(size=(60, 50))
    >>> curves[30:, 20:26] += 2
    >>> test = fd.group_test(curves, ["a"] * 30 + ["b"] * 30)
    >>> test.p_value < 0.01, test.regions
    (True, [(20.0, 25.0)])
    """
    require_choice("method", method, *GROUP_TESTS, "all")
    require_alpha(alpha)
    if parameters and depth is None:
        key = next(iter(parameters))
        raise ParameterError(
            f"group_test has no parameter '{key}'. If it is a depth's, name the `depth`.", key
        )
    wanted = None if depth is None else central_depth(depth, **parameters)
    own = {"statistic": statistic, "order": order, "variances": variances, "depth": wanted, "views": views}
    tests = make_tests(list(GROUP_TESTS) if method == "all" else [method], own)

    given = CallInputs(x, None, grid, quadrature, view, channel_axis, channel_weights, seed, missing=missing)
    design = _design(x, labels, groups, len(given.curves))
    arrangements = arrangements_of(
        design, DEFAULT_PERMUTATIONS if permutations is None else permutations, seed
    )
    is_large = follows_chi_squared(design) and not arrangements.complete
    by_chi_squared = method == "spread" and permutations is None and is_large
    if by_chi_squared:
        # The data's own labels are then all that is needed.
        arrangements = ListedArrangements(design.labels[None], complete=True)
    comparison = GroupComparison(design, arrangements, tests, alpha)
    outcomes = comparison.run(given.sample(wanted is not None and wanted.compares_channels))
    findings = comparison.findings(outcomes, given.preprocessing.plot_grid)
    if by_chi_squared:
        return group_test_of(_by_chi_squared(findings), given.as_given, "The p-value is that of the χ² law.")
    return group_test_of(findings, given.as_given, sentences.design_sentence(findings))


def _design(x: CurvesLike, labels: ArrayLike | None, groups: ArrayLike | None, count: int) -> Design:
    if isinstance(x, Curves):
        labels = x.labels if labels is None else labels
    if labels is None:
        raise InputError("the curves have no labels. Give `labels`, with the group of each curve.")
    texts = checked_names(labels, "labels", count)
    names = sorted_classes(list(set(texts)))
    codes = encode(texts, {name: code for code, name in enumerate(names)})
    return Design.of(names, codes, subjects_of(x, groups, count))


def _by_chi_squared(findings: Findings) -> Findings:
    """The findings of the test `spread` alone, with the p-value that its authors give."""
    verdict = findings.verdicts[0]
    p_value = chi_squared_p_value(verdict.statistic, len(findings.design.names))
    verdict = replace(verdict, p_value=p_value, adjusted_p_value=p_value)
    return replace(findings, verdicts=[verdict], least_p_value=0.0)
