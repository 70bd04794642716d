"""The curves of a study's split. Whatever is learnt of them comes from its training curves alone."""

from dataclasses import replace
from typing import Any, cast

from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.interface import Engine
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.preprocessing import Preprocessing
from fdepth_dask.numerics.arrays import Ints


def prepared(
    preprocessing: Preprocessing,
    engine: Engine[Any],
    training: CurveSet,
    *others: CurveSet,
    strata: Ints | None = None,
) -> tuple[Preprocessing, list[CurveSet]]:
    """What the training curves teach; and they and the others, whole and in the view."""
    fitted = preprocessing.fit(
        cast(BlockEngine, engine), replace(training, name="a replication's curves"), others, strata
    )
    return fitted, [replace(raw, rows=fitted.rows_of(raw)) for raw in (training, *others)]
