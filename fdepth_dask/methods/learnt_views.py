"""Fitting the views that learn: the one that curves are taken in, and those that a method looks in."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, TypeVar

from fdepth_dask.curves.views import View, ViewMap
from fdepth_dask.curves.views.sets import view_elements
from fdepth_dask.engine.interface import Arrays, Effort, Engine, Selection
from fdepth_dask.engine.runners.base import Pending
from fdepth_dask.methods.gaps.filling import learning_size
from fdepth_dask.numerics.arrays import Floats

AnyEngine = TypeVar("AnyEngine", bound=Engine[Any])


def learn_view(engine: Engine[Any], curves: Selection, view: View, grid: Floats) -> Pending[Arrays] | None:
    """What a view learns from whole curves on `grid`. None if it learns nothing."""
    if view.learning_part is None:
        return None
    space = engine.space
    view_map = ViewMap(view.learning_part, grid, space.quadrature)
    width = space.channels * len(grid)
    # A seeded sample fits in one task, so the result does not depend on the blocks.
    sample = curves.take(space.draw("learnt view", len(curves), learning_size(width)))
    elements = len(sample) * space.channels * view_elements([view_map])
    effort = Effort("learnt-view", flops=0, elements=elements, curve_memory=32 * width)
    return engine.learnt_from(effort, _fit, sample, view_map)


def with_learnt_views(engine: AnyEngine, members: Selection, methods: Iterable[object]) -> AnyEngine:
    """The engine, with what the `views` of these methods learn from their sample."""
    views = [view for method in methods for view in getattr(method, "views", None) or ()]
    parts = {str(part): part for view in views if (part := view.learning_part) is not None}
    if not parts:
        return engine
    learnt = {name: learn_view(engine, members, part, engine.space.grid) for name, part in parts.items()}
    return engine.in_space(replace(engine.space, learnt_views=learnt))  # type: ignore[arg-type]


def _fit(values: Floats, view_map: ViewMap) -> Arrays:
    return view_map.fit(values)
