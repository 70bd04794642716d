"""The plots of a classify run."""

from collections.abc import Iterator

import numpy as np

from fdepth_dask.reports.class_plots import by_class, confusions, dd_plots, importances
from fdepth_dask.reports.pictures import Plot
from fdepth_dask.reports.preview import preview_of
from fdepth_dask.reports.results import Results


def classify_plots(results: Results) -> Iterator[Plot]:
    preview = preview_of(results)
    yield from confusions(preview, np.argsort(preview.get("misclassified", []), kind="stable"))
    yield by_class(preview, "A sample of the training curves, by class.")
    yield from importances(preview)
    yield from dd_plots(preview)
