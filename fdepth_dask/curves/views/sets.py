"""What the methods that look in several views share."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from fdepth_dask.curves.space import Space, point_weights
from fdepth_dask.curves.views import View, ViewLike, ViewMap
from fdepth_dask.curves.views.local_shapes import TAPS
from fdepth_dask.curves.views.table import STEPS
from fdepth_dask.errors import ParameterError
from fdepth_dask.numerics.arrays import Floats

# Differences of this share of the values are taken for rounding.
_ROUNDING = 1e-12


def given_views(given: Iterable[View | ViewLike] | ViewLike | None) -> tuple[View, ...] | None:
    """A user's `views`, checked and without repeats."""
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
    """The `views`, or else those of the `default` that the curves are long enough for.

    A name such as `texture`, without a spacing, stands for all its spacings.
    """
    view_maps = []
    for view in views or map(View.of, default):
        for spaced in _with_spacings(view, len(space.grid)):
            learnt = space.learnt_views.get(str(view.learning_part)) if space.learnt_views else None
            view_map = ViewMap(spaced, space.grid, space.quadrature, learnt)
            try:
                view_map.width(len(space.grid))
            except ParameterError:
                if views:
                    raise
            else:
                view_maps.append(view_map)
    return view_maps


def _with_spacings(view: View, points: int) -> list[View]:
    """The view at spacings that double, while the taps span at most three quarters of a curve."""
    *earlier, last = view.steps
    if last not in STEPS or not STEPS[last].is_spaced:
        return [view]
    spacings = [1]
    while (TAPS - 1) * 2 * spacings[-1] <= 0.75 * points:
        spacings.append(2 * spacings[-1])
    return [replace(view, steps=(*earlier, f"{last}{spacing}")) for spacing in spacings]


def view_elements(view_maps: Sequence[ViewMap]) -> float:
    """About how many simple operations putting one curve through them takes."""
    return sum(len(own.source) * max(kind.elements for kind in own.view.kinds) for own in view_maps)


def noise_level(curves: Floats, view_map: ViewMap) -> float:
    """The distance that rounding alone may put between such curves in the view."""
    few = curves[:: max(1, len(curves) // 9)]
    # The sines are arbitrary numbers, the same in every call.
    nudges = np.abs(few).max(axis=1, keepdims=True) * _ROUNDING * np.sin(np.arange(few.shape[1]) ** 2.0)
    moved = np.square(view_map(few + nudges) - view_map(np.ascontiguousarray(few)))
    return float(np.sqrt(np.median(moved @ point_weights(view_map.grid, view_map.quadrature))))
