"""The plot of modes of variation."""

from typing import Any

from fdepth_dask.api import centres
from fdepth_dask.api.docstrings import documented
from fdepth_dask.api.inputs import CurvesLike
from fdepth_dask.errors import ParameterError
from fdepth_dask.methods.centres.modes import Modes
from fdepth_dask.plot.panels import drawing, panels_for, returned
from fdepth_dask.reports.drawing import canvas
from fdepth_dask.reports.drawing.modes import LINE_COLOURS, NAMES, about_centre, heading


@documented
def modes(x: CurvesLike | Modes, *, ax: Any = None, **arguments: Any) -> Any:
    """Draw each mode of variation as the centre, with two standard deviations less and more of it.

    Parameters
    ----------
    x : Modes, or curves
        What `fd.modes` gave, or the curves to give it.
    {ax}
    **arguments
        With curves, those of `fd.modes`, such as `count`, `robust` and `view`.

    Returns
    -------
    Axes, or an array of them
        One for each mode and channel.

    Examples
    --------
    >>> len(fd.plot.modes(fd.load_dataset("growth"), count=2))
    2
    """
    if isinstance(x, Modes) and arguments:
        raise ParameterError(f"these modes are found already, so give `{min(arguments)}` to fd.modes.")
    found = x if isinstance(x, Modes) else centres.modes(x, **arguments)
    assert found._drawn is not None
    plot_grid, centre, curves = found._drawn
    channels = len(plot_grid.shown_channels)
    with drawing():
        panels = panels_for(ax, len(curves) * channels, "mode and channel" if channels > 1 else "mode")
        for index, axes in enumerate(panels):
            mode, channel = divmod(index, channels)
            canvas.label_axes(axes, plot_grid, channel, heading(mode, found.shares[mode]), most_ticks=4)
            thin_centre, thin_mode = (plot_grid.thinned(own)[channel] for own in (centre, curves[mode]))
            about_centre(axes, plot_grid.thin.grid, thin_centre, found.deviations[mode] * thin_mode)
        canvas.legend(panels[0], NAMES, LINE_COLOURS, beside=False)
    return returned(panels)
