"""Tests of whether groups of curves differ."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fdepth_dask.api.curve_sets import ContextLike, described, split_context
from fdepth_dask.api.docstrings import documented
from fdepth_dask.api.inputs import CallInputs, CurvesLike, Missing
from fdepth_dask.curves.channels import ChannelWeights
from fdepth_dask.curves.collection import Curves, as_column
from fdepth_dask.curves.inventory import sorted_classes
from fdepth_dask.curves.space import Quadrature
from fdepth_dask.curves.subjects import checked_names, encode
from fdepth_dask.curves.views import View, ViewLike
from fdepth_dask.errors import ParameterError
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.depths import central_depth
from fdepth_dask.methods.group_tests import GROUP_TESTS, make_tests, sentences
from fdepth_dask.methods.group_tests.comparison import DEFAULT_ALPHA, GroupComparison, require_alpha
from fdepth_dask.methods.group_tests.findings import Findings
from fdepth_dask.methods.group_tests.linear.model import LABEL, Hypothesis
from fdepth_dask.methods.group_tests.permutations import (
    DEFAULT_PERMUTATIONS,
    ListedArrangements,
    is_count,
)
from fdepth_dask.methods.group_tests.result import GroupTest, group_test_of
from fdepth_dask.methods.group_tests.spread import chi_squared_p_value, follows_chi_squared
from fdepth_dask.numerics.arrays import LARGEST_VALUE, Floats
from fdepth_dask.support.parameters import require_between, require_choice


@documented
def group_test(
    x: CurvesLike,
    labels: ArrayLike | None = None,
    method: str = "envelope",
    *,
    groups: ArrayLike | None = None,
    covariates: ContextLike | None = None,
    effect: str | ArrayLike | None = None,
    against: float | ArrayLike | None = None,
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
    """Test whether two or more groups of curves differ, or whether something has an effect, and find where.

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
    covariates : data frame, mapping or names, optional
        What to adjust for. Those that `Curves` carry count only where they are named.
    effect : str or array of shape (curve,), optional
        What to test in place of the labels: a number, a factor, or an interaction such as "arm:visit". The
        labels go by the name "label", and are adjusted for if they are given.
    against : float or curve, optional
        Tests whether the mean of one sample is this.
    permutations : int or array of shape (permutation, curve), optional
        How many, by default 4,999; a design that has no more uses them all. Or rows of positions: a row gives
        the labels `labels[row]`. Without it, "spread" takes its p-value from the χ² law where that holds.
    alpha : float
        The chance of finding a difference where there is none.
    statistic : {"differences", "means", "t", "f"}, optional
        Of "envelope": the difference of each pair of means (the default up to six groups), each mean, t or F.
    order : {"area", "erl"}, optional
        Of "envelope": how whole curves are ranked. The default is "area".
    variances : {"auto", "equal", "unequal"}, optional
        Of "envelope". The default allows for unequal variances if the groups' sizes are unequal, or if it
        must.
    depth : str, optional
        Of "spread". The default is "mbd".
    views : list, optional
        Of "kernel": the views to look in. The default is a broad set.
    {grid}
    {view}
    missing : {"error", "reconstruct"}
        "envelope" tests what was observed, and needs none. The other tests and a `view` need gaps to be
        filled.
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

    if (
        method == "envelope"
        and missing == "error"
        and View.of(view).is_raw
        and (permutations is None or is_count(permutations))
    ):
        missing = "reconstruct"
    given = CallInputs(
        x, None, grid, quadrature, view, channel_axis, channel_weights, seed, missing=missing, prepares=False
    )
    hypothesis, columns = _hypothesis(given, covariates, effect, against, has_labels=labels is not None)
    classes, raw = _labelled(described(given.raw[0], x, groups, columns), x, labels, hypothesis)
    comparison = GroupComparison.of(
        raw,
        classes,
        hypothesis,
        tests,
        permutations=DEFAULT_PERMUTATIONS if permutations is None else permutations,
        seed=seed,
        alpha=alpha,
        is_raw_view=given.preprocessing.view.is_raw,
    ).suited_to(given.engine, raw)
    design, arrangements = comparison.design, comparison.arrangements
    is_large = arrangements is not None and follows_chi_squared(design) and not arrangements.complete
    by_chi_squared = method == "spread" and permutations is None and is_large
    if by_chi_squared:
        # The data's own labels are then all that is needed.
        comparison = replace(comparison, arrangements=ListedArrangements(design.labels[None], complete=True))
    engine, whole = given.engine, raw
    if comparison.needs_filling:
        given.prepare(comparison.strata)
        whole = given.curve_set
        engine = given.preprocessing.engine_on(
            engine, whole.rows, wanted is not None and wanted.compares_channels
        )
    findings = comparison.findings(comparison.run(engine, raw, whole), given.preprocessing.plot_grid)
    if by_chi_squared:
        return group_test_of(_by_chi_squared(findings), given.as_given, "The p-value is that of the χ² law.")
    return group_test_of(findings, given.as_given, sentences.design_sentence(findings))


def _hypothesis(
    given: CallInputs,
    covariates: ContextLike | None,
    effect: str | ArrayLike | None,
    against: float | ArrayLike | None,
    has_labels: bool,
) -> tuple[Hypothesis, dict[str, NDArray[Any]]]:
    """What is asked, and the columns that the arguments bring along."""
    if isinstance(covariates, np.ndarray):
        table = covariates.reshape(len(covariates), -1).T
        covariates = {f"covariate {number}": column for number, column in enumerate(table, 1)}
    names, columns = split_context(covariates, "covariates")
    names = names or []
    if effect is not None and not isinstance(effect, str):
        name = str(getattr(effect, "name", None) or "the effect")
        columns[name], effect = as_column(effect), name
    if has_labels and against is not None:
        raise ParameterError(
            "`against` tests one sample. Leave the labels out, or give one group's curves.", "against"
        )
    if has_labels and effect is not None:
        names.append(LABEL)
    null: float | Floats | None = None
    if np.ndim(np.asarray(against)) or isinstance(against, Curves):
        curve = (
            against.values[0] if isinstance(against, Curves) and len(against) == 1 else np.asarray(against)
        )
        null = given.as_row(curve, "against")
    elif against is not None:
        require_between("against", against, -LARGEST_VALUE, LARGEST_VALUE)
        null = float(np.asarray(against))
    return Hypothesis(tuple(names), effect, null), columns


def _labelled(
    raw: CurveSet, x: CurvesLike, labels: ArrayLike | None, hypothesis: Hypothesis
) -> tuple[list[str], CurveSet]:
    """The classes, and the curves with their labels if those are used."""
    if labels is None and isinstance(x, Curves) and hypothesis.uses_labels:
        labels = x.labels
    if labels is None:
        return [], raw
    texts = checked_names(labels, "labels", len(raw))
    names = sorted_classes(list(set(texts)))
    return names, replace(raw, labels=encode(texts, {name: code for code, name in enumerate(names)}))


def _by_chi_squared(findings: Findings) -> Findings:
    """The findings of the test `spread` alone, with the p-value that its authors give."""
    verdict = findings.verdicts[0]
    p_value = chi_squared_p_value(verdict.statistic, len(findings.design.names))
    verdict = replace(verdict, p_value=p_value, adjusted_p_value=p_value)
    return replace(findings, verdicts=[verdict], least_p_value=0.0)
