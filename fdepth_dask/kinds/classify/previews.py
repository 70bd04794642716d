"""What the report of a classify run keeps of the new curves. Its size does not grow with their number."""

from collections.abc import Sequence

import numpy as np

from fdepth_dask.curves.inventory import NO_LABEL, Inventory
from fdepth_dask.curves.plot_grid import PlotGrid
from fdepth_dask.engine.rows import Rows
from fdepth_dask.methods.classifiers.choosing import Verdict, class_errors
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.reports.class_previews import LARGEST_CONFUSION, SHOWN_CLASSES, class_preview
from fdepth_dask.reports.class_tables import SURE_FROM
from fdepth_dask.reports.preview import Preview

# A table of so many cells takes about 600 kB of a page.
_LISTED_CELLS = 15_000
# The prefix of the keys that hold the drawn curves.
DRAWN = "drawn_"


def _probability_of_choice(verdict: Verdict) -> Floats:
    """The probability of each curve's predicted class. NaN for a method that gives none."""
    if verdict.probabilities is None:
        return np.full(len(verdict.predicted), np.nan)
    probabilities: Floats = verdict.probabilities.max(axis=1)
    return probabilities


def listed_predictions(data: Inventory, verdicts: Sequence[Verdict], classes: int) -> Preview:
    """The counts of the classes, and each curve's row. Of too many curves, the least sure have one."""
    predicted = np.array([verdict.predicted for verdict in verdicts])
    probability = _probability_of_choice(verdicts[0])
    # A row also has the id, the probability and the label.
    most = _LISTED_CELLS // (len(verdicts) + 3)
    listed = np.arange(len(data))
    if len(data) > most:
        listed = np.argsort(probability, kind="stable")[:most]
    preview = {
        "predicted_counts": [np.bincount(row, minlength=classes) for row in predicted],
        "unsure_count": (probability < SURE_FROM).sum(),
        "new_ids": data.ids[listed],
        "new_predicted": predicted[:, listed],
        "new_probability": probability[listed],
    }
    if data.classes:
        preview["new_labels"] = data.names(data.codes[listed])
    return preview


def drawn_predictions(
    data: Inventory, rows: Rows, verdict: Verdict, classes: Sequence[str], plot_grid: PlotGrid
) -> Preview:
    """A sample of the new curves in each predicted class, for as many classes as there are colours."""
    counts = np.bincount(verdict.predicted, minlength=len(classes))
    commonest = np.sort(np.argsort(-counts, kind="stable")[:SHOWN_CLASSES])
    colour_of_class = np.full(len(classes), NO_LABEL)
    colour_of_class[commonest] = np.arange(len(commonest))
    sample = class_preview(rows, colour_of_class[verdict.predicted], np.arange(len(data)), plot_grid)
    positions = sample["curve_ids"]
    sample["curve_ids"] = data.ids[positions]
    sample["curve_probability"] = _probability_of_choice(verdict)[positions]
    sample["classes"] = [classes[code] for code in commonest]
    return {DRAWN + key: item for key, item in sample.items()}


def errors_against_labels(data: Inventory, predicted: Ints, trained: Sequence[str]) -> Preview:
    """How each row of `predicted`, which are positions in `trained`, does on the curves with a label."""
    classes = [*trained, *(name for name in data.classes if name not in trained)]
    is_labelled = data.codes != NO_LABEL
    class_of_code = np.array([classes.index(name) for name in data.classes])
    truth = class_of_code[data.codes[is_labelled]]
    predicted = predicted[:, is_labelled]
    # (classifier, true class)
    wrong = np.array([np.bincount(truth[row != truth], minlength=len(classes)) for row in predicted])
    by_class = class_errors(wrong, np.bincount(truth, minlength=len(classes)))
    preview = {
        "misclassified": wrong.sum(axis=1),
        "tested": len(truth),
        "balanced_error": np.nanmean(by_class, axis=1),
    }
    if len(classes) <= LARGEST_CONFUSION:
        confusion = np.zeros((len(predicted), len(classes), len(trained)), dtype=np.int64)
        for counts, row in zip(confusion, predicted, strict=True):
            np.add.at(counts, (truth, row), 1)
        preview |= {"confusion": confusion, "true_classes": classes}
    return preview
