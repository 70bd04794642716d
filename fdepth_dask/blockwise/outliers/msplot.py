"""The magnitude-shape plot: column medians, then a map."""

from collections.abc import Sequence

import numpy as np

from fdepth_dask.blockwise.columns import over_columns
from fdepth_dask.blockwise.engine import BlockEngine
from fdepth_dask.blockwise.rows import Rows
from fdepth_dask.blockwise.sample import BlockSample
from fdepth_dask.core.engine import Effort
from fdepth_dask.core.outliers.found import Outliers, in_channels, named, require_curves
from fdepth_dask.core.outliers.msplot import (
    DIRECTIONS,
    Medians,
    along_directions,
    magnitude_and_shape,
    robust_distances,
)
from fdepth_dask.numerics.arrays import Floats

# So many seeded curves give the MCD, and the medians along the directions between channels.
_FITTED_TO = 4096


def by_msplot(sample: BlockSample, queries: Rows | None, channels: Sequence[str]) -> Outliers:
    require_curves("msplot", len(sample))
    engine, members = BlockEngine(sample.context), sample.members
    space, runner, points = engine.space, sample.context.runner, members.shape[1]
    (medians,) = over_columns(sample.context, members, None, [Medians(points)])
    drawn, projections = (
        space.draw("msplot sample", len(sample), _FITTED_TO),
        DIRECTIONS * len(space.grid) * (space.channels > 1),
    )
    fitting = Effort(
        "msplot-directions", 0, 30 * len(drawn) * projections, curve_memory=32 * (points + DIRECTIONS)
    )
    projected = (
        engine.at_once(fitting, along_directions, [members.take(drawn)], medians, space)
        if projections
        else None
    )
    effort = Effort("msplot", 0, 8 * points + 2 * projections, curve_memory=32 * points + 16 * DIRECTIONS)

    def summarised(rows: Rows) -> Floats:
        return engine.for_each(
            effort, magnitude_and_shape, rows, space.channels + 1, medians, projected, space
        )

    asked = summarised(members if queries is None else queries)
    own = asked[drawn] if queries is None else summarised(members.take(drawn))
    planned = (np.zeros(len(asked)), 1.0, asked)
    score, cutoff, sizes = runner.peek(
        runner.call(robust_distances, asked, own, space.random("mcd")), lambda: planned
    )
    flagged = score > cutoff
    reason = named(["", *in_channels(["level"], channels), "shape"], flagged * (1 + sizes.argmax(axis=1)))
    statistics = {
        "mo": asked[:, 0] if space.channels == 1 else np.linalg.norm(asked[:, :-1], axis=1),
        "vo": asked[:, -1],
    }
    return Outliers(flagged, cutoff=cutoff, score=score, reason=reason, statistics=statistics)
