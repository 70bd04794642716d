"""The plots of a classify run."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fdepth_dask.kinds.classify.previews import DRAWN
from fdepth_dask.reports.class_plots import by_class, confusions, dd_plots, importances
from fdepth_dask.reports.pictures import Plot
from fdepth_dask.reports.preview import Preview, preview_of, shown_name
from fdepth_dask.reports.results import Results


def classify_plots(results: Results) -> Iterator[Plot]:
    """The new curves in their predicted classes, any mistakes, and then what the model has learnt from."""
    preview = preview_of(results)
    # A run of an earlier release has kept none of the new curves.
    if f"{DRAWN}curves" in preview:
        yield _new_curves(preview)
    yield from confusions(preview, np.argsort(preview.get("misclassified", []), kind="stable"))
    training = by_class(preview, "A sample of the training curves, by class.")
    yield replace(training, heading="The training curves")
    yield from importances(preview)
    yield from dd_plots(preview)


def _new_curves(preview: Preview) -> Plot:
    drawn = {key.removeprefix(DRAWN): item for key, item in preview.items() if key.startswith(DRAWN)}
    shown = len(drawn["curve_ids"])
    count = preview["predicted_counts"][0].sum()
    which = "All new curves" if shown == count else f"{shown:,} of the {count:,} new curves"
    classifier = shown_name(preview["classifiers"][0])
    caption = f"{which}, coloured by the class that {classifier} gives. Point at one to see its class."
    return replace(by_class(drawn, caption), name="predicted", heading="The new curves, by predicted class")
