"""A least-squares problem at each point, of the curves that were observed there.

A subject's trials under the same circumstances count as their mean, a *unit*. Subjects are compared with
themselves where the effect varies within them, and else each counts as one.
"""

from dataclasses import dataclass

import numpy as np

from fdepth_dask.methods.group_tests.linear.model import Chunk
from fdepth_dask.methods.group_tests.linear.scores import Observations, Problems, inverse
from fdepth_dask.numerics.arrays import Floats, group_sums


@dataclass(frozen=True, eq=False)
class Pointwise(Problems):
    """An output is a part of the effect."""

    columns: slice
    # What is taken off the curves: the null curve of one sample, or else one that keeps their digits.
    origin: Floats
    contrasts: Floats
    nuisance_columns: int
    is_within: bool

    @property
    def nuisance(self) -> int:
        return self.nuisance_columns

    def observations(self, values: Floats, chunk: Chunk) -> Observations:
        keys, units = np.unique(np.column_stack([chunk.subjects, chunk.columns]), axis=0, return_inverse=True)
        subjects, design = keys[:, 0].astype(np.int64), keys[:, None, 1:]
        is_seen = ~np.isnan(values)
        trials = group_sums(is_seen[:, :1] if is_seen.all() else is_seen, units)
        means = group_sums(np.nan_to_num(values - self.origin), units) / np.maximum(trials, 1)
        weights = np.minimum(trials, 1)
        unit_counts = group_sums(weights, subjects)
        divisors = np.maximum(unit_counts, 1)
        count = weights.sum(axis=0)
        if self.is_within:
            means = means - (group_sums(means, subjects) / divisors)[subjects]
            design = (
                design - (group_sums(design * weights[..., None], subjects) / divisors[..., None])[subjects]
            )
            count -= np.count_nonzero(unit_counts, axis=0)
        else:
            weights = np.sqrt(weights / divisors[subjects])
        magnitude = np.nansum(np.square(values) + np.square(self.origin), axis=0)
        # A chunk without gaps shares its design between the points, which adds up with the others' all the
        # same.
        return Observations(
            (design * weights[..., None]).swapaxes(0, 1),
            (means * weights).T[..., None],
            subjects,
            count,
            magnitude,
        )

    def solvers(self, information: Floats, size: Floats) -> tuple[Floats, Floats]:
        solver = inverse(information, size)
        # A part is not tested where one of its groups was not observed.
        missed = np.abs(information @ solver @ self.contrasts - self.contrasts).max(axis=1, keepdims=True)
        return solver[None], solver @ self.contrasts * (missed < 1e-6 * np.abs(self.contrasts).max(axis=0))

    def on_grid(self, outputs: Floats) -> Floats:
        return outputs[None]
