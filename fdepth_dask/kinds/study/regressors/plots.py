"""The plots of a study of regressors."""

from collections.abc import Iterator

from fdepth_dask.kinds.study.differences import differences_plot
from fdepth_dask.kinds.study.ranking import Standing
from fdepth_dask.reports.drawing.canvas import panels, short
from fdepth_dask.reports.drawing.predictions import draw_diagonal, draw_predictions
from fdepth_dask.reports.pictures import Plot
from fdepth_dask.reports.preview import Preview, shown_name

_PANELS = 4


def regressor_plots(preview: Preview, ranked: list[int], ranking: list[Standing]) -> Iterator[Plot]:
    """The plots. `ranked` has the regressors' indices in the order of the `ranking`."""
    if len(ranked) > 1:
        yield differences_plot(ranking, f"RMSE in {short(preview['target'])}")
    # The mean's predictions are a flat line, which shows nothing.
    shown = [index for index in ranked if preview["method"][index] != "mean"][:_PANELS] or ranked[:1]
    figure, all_axes = panels(len(shown), 2, 2.0)
    for axes, index in zip(all_axes, shown, strict=True):
        measured = preview["dot_measured"][index]
        predicted = preview["dot_predicted"][index]
        draw_predictions(axes, preview["dot_ids"][index], measured, predicted, preview["rmse"][index])
        draw_diagonal(axes, measured, preview["target"])
        axes.set_title(short(shown_name(preview["regressors"][index]), 26))
    caption = "Each dot is a test curve. The line is where a prediction is right."
    yield Plot("predicted", caption, figure, heading="Predicted against measured")
