"""Depths of curves with gaps: the mean depth over several draws of what the gaps might hold.

The depth of the estimates would grow with the share that was filled. That of one draw does not, but is noisy.
"""

from collections.abc import Sequence

import numpy as np

from fdepth_dask.engine.rows import Rows
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.depths.families import Depth, Membership
from fdepth_dask.methods.gaps.filling import alternative_draw, drawn_gaps_of
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.support.caching import cached_property


class AveragingSample(BlockSample):
    """A sample whose depths are averaged over draws where it or the queries have gaps."""

    @cached_property
    def _redrawn(self) -> list[BlockSample]:
        """The sample with each further draw in its gaps. All draws together are small."""
        numbers = range(1, _draws_of(self.members))
        return [BlockSample(self.runtime, alternative_draw(self.members, number)) for number in numbers]

    def depth_rows(
        self,
        depths: Sequence[Depth],
        queries: Rows | None = None,
        membership: Membership = Membership.AS_GIVEN,
    ) -> list[Floats]:
        first = super().depth_rows(depths, queries, membership)
        draws = max(_draws_of(self.members), _draws_of(queries))
        if draws == 1:
            return first
        by_draw = [first]
        for number in range(1, draws):
            redrawn = None if queries is None else alternative_draw(queries, number)
            if not self._redrawn:
                by_draw.append(super().depth_rows(depths, redrawn, membership))
            else:
                by_draw.append(self._redrawn[number - 1].depth_rows(depths, redrawn, membership))
        return [self.runtime.runner.call(_mean, list(rows)) for rows in zip(*by_draw, strict=True)]


def _draws_of(rows: Rows | None) -> int:
    gaps = drawn_gaps_of(rows)
    return 1 if gaps is None else gaps.draws


def _mean(rows: list[Floats]) -> Floats:
    """Taken about the first, so that a depth that is the same in every draw keeps its last digit."""
    mean: Floats = rows[0] + np.mean(np.subtract(rows, rows[0]), axis=0)
    return mean
