"""What the axes of curves stand for in a view."""

from dataclasses import replace

from fdepth_dask.core.views import View
from fdepth_dask.data.axes import Axes


def axes_in_view(axes: Axes, view: View) -> Axes:
    if view.is_raw:
        return axes
    return (
        replace(axes, values=str(view))
        if view.keeps_axis
        else Axes({"spectrum": "frequency", "sorted": "quantile"}.get(view.steps[-1], "feature"), str(view))
    )
