"""What the methods that look in several views share."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from fdepth_dask.curves.space import Space, point_weights
from fdepth_dask.curves.views import View, ViewLike, ViewMap
from fdepth_dask.curves.views.distributions import TAPS
from fdepth_dask.errors import ParameterError
from fdepth_dask.numerics.arrays import Floats

# Differences of this share of the values are taken for rounding.
_ROUNDING = 1e-12


def given_views(given: Iterable[View | ViewLike] | ViewLike | None) -> tuple[View, ...] | None:
    if given is None:
        return None
    listed = given if isinstance(given, list | tuple) else [given]
    try:
        views = tuple(dict.fromkeys(View.of(view) for view in listed))  # type: ignore[arg-type]
    except ParameterError as error:
        raise ParameterError(str(error), "views") from None
    if not views:
        raise ParameterError("views is an empty list. Name a view, or leave it out.", "views")
    return views


def fitting_view_maps(views: Sequence[View] | None, default: Sequence[str], space: Space) -> list[ViewMap]:
    """Default views that the curves are too short for are left out. `texture` stands for all its spacings."""
    view_maps = []
    for view in views or map(View.of, default):
        for step in _spacings(len(space.grid)) if view.steps[-1] == "texture" else view.steps[-1:]:
            view_map = ViewMap(View((*view.steps[:-1], step), view.window), space.grid, space.quadrature)
            with suppress(*() if views else (ParameterError,)):
                view_maps += [view_map] if len(view_map.grid) else []
    return view_maps


def _spacings(points: int) -> list[str]:
    """Doubling, while the taps span at most three quarters of a curve."""
    return [
        f"texture{2**power}" for power in range(20) if not power or (TAPS - 1) * 2**power <= 0.75 * points
    ]


def view_elements(view_maps: Sequence[ViewMap]) -> float:
    """About how many simple operations putting one curve through them takes."""
    return sum(
        len(view_map.source) * (150 if "texture" in view_map.view.name else 15) for view_map in view_maps
    )


def noise_level(curves: Floats, view_map: ViewMap) -> float:
    """The distance that rounding alone may put between such curves in the view."""
    few = curves[:: max(1, len(curves) // 9)]
    nudges = np.abs(few).max(axis=1, keepdims=True) * _ROUNDING * np.sin(np.arange(few.shape[1]) ** 2.0)
    moved = np.square(view_map(few + nudges) - view_map(np.ascontiguousarray(few)))
    return float(np.sqrt(np.median(moved @ point_weights(view_map.grid, view_map.quadrature))))
