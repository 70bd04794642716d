"""`kind: classify`"""

from typing import Any

import numpy as np

from fdepth_dask.blockwise.engine import BlockEngine
from fdepth_dask.core.arrays import Ints
from fdepth_dask.core.classification import choose, predict
from fdepth_dask.core.methods.training import Training
from fdepth_dask.data.inventory import NO_LABEL
from fdepth_dask.errors import notify
from fdepth_dask.job.entries import cells_of
from fdepth_dask.job.kinds import ClassifyJob
from fdepth_dask.job.loading import LoadedJob
from fdepth_dask.run.kinds.base import Kind, Workplace
from fdepth_dask.run.output import Output, texts
from fdepth_dask.run.previews import class_preview, dd_preview

_LARGEST_CONFUSION = 40


class Classify(Kind):
    job: ClassifyJob

    def __init__(self, loaded: LoadedJob) -> None:
        super().__init__(loaded)
        self.cells = cells_of(self.job.depths, self.job.methods, with_fixed=False)
        train = self.inputs["train"]
        self.require_labels("train")
        self.require_training(self.job.methods, train.classes, train.counts, self.blame("train"))
        self.unknown = [name for name in self.inputs["data"].classes if name not in train.classes]
        if self.unknown:
            notify(
                f"data has classes that train lacks ({', '.join(self.unknown[:8])}; train has "
                f"{', '.join(train.classes[:8])}). Such curves count as misclassified."
            )

    def output_bytes(self) -> int:
        return len(self.inputs["data"]) * (24 + 12 * len(self.cells))

    def compute(self, place: Workplace) -> Any:
        training = Training(BlockEngine(place.context), place.rows["train"], self.inputs["train"].codes)
        classifiers = [cell.classifier for cell in self.cells]
        choices = choose(training, classifiers, self.space)
        predicted = predict(training, classifiers, choices, place.rows["data"])
        return choices, predicted, dd_preview(training, self.cells, choices)

    def output(self, place: Workplace, computed: Any) -> Output:
        choices, predicted, dd = computed
        train, data = self.inputs["train"], self.inputs["data"]
        names = data.naming_columns()
        columns = {cell.name: train.names(row) for cell, row in zip(self.cells, predicted, strict=True)}
        chosen = [
            cell.classifier.candidates[at] if cell.percentile else None
            for cell, at in zip(self.cells, choices, strict=True)
        ]
        percentiles = np.array([getattr(depth, "percentile", None) for depth in chosen], dtype=np.float64)
        output = Output(tables={"predictions.csv": names | columns})
        output.coordinates = {name: (("curve",), column) for name, column in names.items()}
        output.coordinates["classifier"] = (("classifier",), texts(columns))
        output.arrays = {name: (("curve",), column) for name, column in columns.items()}
        output.arrays["chosen_percentile"] = (("classifier",), percentiles)
        output.preview = class_preview(place.rows["train"], train.codes, train.classes, self.space.grid) | dd
        output.preview |= {
            "classifiers": list(columns),
            "chosen_percentiles": percentiles,
            "predicted_counts": [np.bincount(row, minlength=len(train.classes)) for row in predicted],
        }
        if data.classes:
            output.preview |= self._against_labels(predicted)
            output.arrays["error"] = (
                ("classifier",),
                100 * output.preview["misclassified"] / output.preview["tested"],
            )
        return output

    def _against_labels(self, predicted: Ints) -> dict[str, Any]:
        train, data = self.inputs["train"], self.inputs["data"]
        classes = [*train.classes, *self.unknown]
        labelled = data.codes != NO_LABEL
        truth, predicted = (
            np.array([classes.index(name) for name in data.classes])[data.codes[labelled]],
            predicted[:, labelled],
        )
        preview = {"misclassified": (predicted != truth).sum(axis=1), "tested": len(truth)}
        if len(classes) <= _LARGEST_CONFUSION:
            confusion = np.zeros((len(predicted), len(classes), len(train.classes)), dtype=np.int64)
            np.add.at(confusion, (np.arange(len(predicted))[:, None], truth, predicted), 1)
            return preview | {"confusion": confusion, "true_classes": classes}
        return preview
