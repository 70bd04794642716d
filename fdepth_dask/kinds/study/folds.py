"""The curves of a study's split. Whatever is learnt of them comes from its training curves alone."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, cast

from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.interface import Engine, Selection
from fdepth_dask.engine.rows import Rows
from fdepth_dask.errors import notify
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.gaps.filling import filling_note
from fdepth_dask.methods.learnt_views import with_learnt_views
from fdepth_dask.methods.preprocessing import Preprocessing
from fdepth_dask.numerics.arrays import Ints
from fdepth_dask.runs.computation import Computation, Workplace


class SplittingComputation(Computation):
    """A job whose `place` has raw curves, since each split prepares its own."""

    filling = "estimates"

    def prepare(self, raw: Workplace) -> Workplace:
        data = raw.curves["data"]
        if data.has_gaps:
            notify(filling_note(data.name, data.observed, None))
        return raw

    def by_split(self, preprocessing: Preprocessing) -> Preprocessing | None:
        """What each split must fit for itself. None if nothing is learnt, so that all can share the view."""
        has_gaps = self.inputs["data"].observed is not None
        if not has_gaps and preprocessing.view.learning_part is None:
            return None
        return replace(preprocessing, expects_gaps=has_gaps, file_options={}, precedent={})

    def to_split(self, preprocessing: Preprocessing, raw: CurveSet) -> Rows:
        """The rows that `split_curves` takes: raw ones, or else those in the view."""
        return raw.rows if self.by_split(preprocessing) else preprocessing.rows_of(raw)


def split_curves(
    by_split: Preprocessing | None,
    engine: Engine[Any],
    curves: Selection,
    trained: Ints,
    tested: Ints,
    methods: Iterable[object],
) -> tuple[Engine[Any], Selection, Selection]:
    """The engine of a split for these `methods`, and its training and its test curves."""
    training, queries = curves.take(trained), curves.take(tested)
    if by_split is not None:
        name, has_gaps = "a split's training curves", by_split.expects_gaps
        raw = [CurveSet(cast(Rows, rows), name=name, has_gaps=has_gaps) for rows in (training, queries)]
        fitted = by_split.fit(cast(BlockEngine, engine), raw[0])
        training, queries = map(fitted.rows_of, raw)
    return with_learnt_views(engine.balanced_on(training), training, methods), training, queries
