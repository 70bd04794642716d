"""The answer of `fd.group_test`."""

import html
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from fdepth_dask.methods.group_tests import sentences
from fdepth_dask.methods.group_tests.findings import Columns, Findings
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.support.parameters import require_choice
from fdepth_dask.support.pickling import pickled_as_part_of
from fdepth_dask.support.wording import printable

if TYPE_CHECKING:
    import pandas as pd

_SHOWN_REGIONS = 8


@pickled_as_part_of("fdepth_dask")
@dataclass(frozen=True, eq=False, repr=False)
class GroupTest:
    """Whether some groups of curves differ, and where. Get one from `group_test`.

    Attributes
    ----------
    p_value : float
        The chance of so extreme a result if the groups did not differ. For "all", it allows for three tests.
    statistic : float
        The measure of "envelope", which is small if extreme; Kruskal and Wallis's H for "spread"; the
        discrepancy of "kernel". For "all", that of "envelope".
    regions : list of (start, stop)
        The stretches of the grid, with both ends, in which some means differ in some channel.
    conclusion : str
        The answer in words.
    least_p_value : float
        The least that these permutations allow, or 0 for a p-value from the χ² law.
    permutations : int
        How many there were, beside the data's own labels.
    groups : tuple of str
        The groups' names.
    parts : tuple of str
        From "envelope": what its statistic has a curve for, such as "a − b".
    observed, lower, upper : array of shape (part, point) or (part, point, channel), or None
        From "envelope": the statistic and its envelope.
    tables : dict
        The columns of each table that `to_frame` gives.
    footnote : str
        How the p-value was found: what was permuted, and how often.

    Examples
    --------
    >>> test = fd.group_test(np.arange(8.0)[:, None] * [1, 2], list("aaaabbbb"))
    >>> test.permutations, round(test.p_value, 3), test.regions
    (69, 0.029, [(0.0, 1.0)])
    """

    p_value: float
    statistic: float
    regions: list[tuple[float, float]]
    conclusion: str
    least_p_value: float
    permutations: int
    groups: tuple[str, ...]
    parts: tuple[str, ...]
    observed: Floats | None
    lower: Floats | None
    upper: Floats | None
    tables: dict[str, Columns]
    footnote: str

    def to_frame(self, table: str = "tests") -> "pd.DataFrame":
        """One of the tables that a `differ` job writes.

        Parameters
        ----------
        table : {"tests", "regions", "envelope", "effect"}
            A row for each test; or from "envelope", for each stretch with its channel, groups and size, or
            for each point of the envelope. A linear model adds "effect": its estimate and simultaneous band,
            t and F.

        Returns
        -------
        DataFrame
        """
        import pandas as pd

        require_choice("table", table, *self.tables)
        return pd.DataFrame(self.tables[table])

    def _shown_frames(self) -> list["pd.DataFrame"]:
        tests = self.to_frame()
        frames = [tests if len(tests) > 1 else tests.drop(columns="adjusted_p_value")]
        if self.regions:
            regions = self.to_frame("regions").head(_SHOWN_REGIONS)
            frames.append(regions.loc[:, (regions != "").any()])
        return frames

    def __repr__(self) -> str:
        tables = [frame.to_string(index=False, float_format=_short) for frame in self._shown_frames()]
        return printable("\n\n".join([self.conclusion, *tables, self.footnote]))

    def _repr_html_(self) -> str:
        tables = "".join(frame.to_html(index=False, float_format=_short) for frame in self._shown_frames())
        return f"<p><b>{html.escape(self.conclusion)}</b></p>{tables}<p>{html.escape(self.footnote)}</p>"


def _short(number: float) -> str:
    return f"{number:.4g}" if abs(number) < 1000 else f"{number:.7g}"


def group_test_of(findings: Findings, as_given: Callable[[Floats], Floats], footnote: str) -> GroupTest:
    """The findings as users get them. `as_given` turns rows into curves of the caller's shape."""
    means = findings.means
    envelope = None if means is None else means.envelope
    return GroupTest(
        p_value=findings.p_value,
        statistic=findings.verdicts[0].statistic,
        regions=_merged_regions(findings),
        conclusion=sentences.conclusion(findings),
        least_p_value=findings.least_p_value,
        permutations=findings.permutations,
        groups=findings.design.names,
        parts=() if means is None else tuple(means.part_names),
        observed=None if envelope is None else as_given(envelope.observed.T),
        lower=None if envelope is None else as_given(envelope.lower.T),
        upper=None if envelope is None else as_given(envelope.upper.T),
        tables=findings.tables(),
        footnote=footnote,
    )


def _merged_regions(findings: Findings) -> list[tuple[float, float]]:
    """The stretches of all parts and channels along the grid, joined where they overlap."""
    merged: list[list[int]] = []
    for first, last in sorted((stretch.first, stretch.last) for stretch in findings.stretches):
        if merged and first <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], last)
        else:
            merged.append([first, last])
    grid = findings.layout.grid.tolist()
    return [(grid[first], grid[last]) for first, last in merged]
