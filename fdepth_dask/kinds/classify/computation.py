"""`kind: classify`"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from fdepth_dask.curves.inventory import NO_LABEL, Inventory
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.errors import notify
from fdepth_dask.jobs.classifiers import named_classifiers
from fdepth_dask.jobs.loading import LoadedJob
from fdepth_dask.kinds.classify.settings import ClassifyJob
from fdepth_dask.methods.classifiers.choosing import DEFAULT_FOLDS, Verdict, choose, class_errors, verdicts
from fdepth_dask.methods.classifiers.trained import Trained
from fdepth_dask.methods.classifiers.training import Training
from fdepth_dask.methods.saved_models import MODEL, write_model
from fdepth_dask.numerics.arrays import Ints
from fdepth_dask.reports.class_previews import (
    LARGEST_CONFUSION,
    class_preview,
    dd_preview,
    importance_columns,
    importance_table,
)
from fdepth_dask.runs.collections import Collections
from fdepth_dask.runs.computation import Computation, Workplace
from fdepth_dask.runs.output import Output, texts


@dataclass(frozen=True, eq=False)
class _Computed:
    model: Trained
    choices: list[int]
    verdicts: list[Verdict]
    dd: dict[str, Any]


class Classify(Computation):
    job: ClassifyJob

    def __init__(self, loaded: LoadedJob, collections: Collections) -> None:
        super().__init__(loaded, collections)
        self.cells = named_classifiers(self.job.depths, self.job.methods, with_fixed=False)
        self.train, self.data = self.inputs["train"], self.inputs.get("data")
        self.require_labels("train")
        self.require_training(self.job.methods, self.train.classes, self.train.counts, self.blame("train"))
        self.saved = [cell for cell in self.cells if cell.classifier.method.can_be_saved]
        if self.data is None and self.saved != self.cells:
            raise self.blame("methods")(
                [], "a scikit-learn baseline is not saved, so it needs `data` to label. Add that."
            )
        self.unknown = [
            name for name in (self.data.classes if self.data else ()) if name not in self.train.classes
        ]
        if self.unknown:
            notify(
                f"data has classes that train lacks ({', '.join(self.unknown[:8])}; train has "
                f"{', '.join(self.train.classes[:8])}). Such curves count as misclassified."
            )
        if (
            self.data
            and self.data.classes
            and (seen := np.isin(self.data.checksums, self.train.checksums).sum())
        ):
            notify(
                f"{seen:,} of the {len(self.data):,} curves of data are also training curves, so the error "
                "is lower than it would be on new ones. Leave them out, or cross-validate in a study."
            )

    def output_bytes(self) -> int:
        methods = [cell.classifier.method for cell in self.cells]
        probabilities = len(self.train.classes) * sum(method.gives_probabilities for method in methods)
        model = (
            8
            * len(self.train)
            * (len(self.space.weights) + 4)
            * any(method.needs_curves for method in methods)
        )
        return len(self.data or ()) * (24 + 12 * len(self.cells) + 28 * probabilities) + model

    def compute(self, place: Workplace) -> _Computed:
        place, train = self.seen(place), self.train
        classifiers, curves = [cell.classifier for cell in self.cells], place.rows["train"]
        if any(classifier.method.compares_channels for classifier in classifiers):
            self.note_channels(place.context, curves)
        training = Training(BlockEngine(place.context).balanced_on(curves), curves, train.codes, train.groups)
        choices = choose(training, classifiers, self.space)
        chosen = {
            cell.name: (cell.classifier.method, cell.classifier.depth(at))
            for cell, at in zip(self.cells, choices, strict=True)
        }
        model = Trained(
            self.reading,
            texts(train.classes),
            training,
            {cell.name: chosen[cell.name] for cell in self.saved},
        )
        found = []
        if self.data is None:
            model.fit()
        else:
            found = [
                verdict.untied() for verdict in verdicts(training, classifiers, choices, place.rows["data"])
            ]
            for method, depth in chosen.values():
                method.remark(training, depth, place.rows["data"])
        return _Computed(model, choices, found, dd_preview(training, self.cells, choices, train.ids))

    def output(self, place: Workplace, computed: _Computed) -> Output:
        train, training, names = self.train, computed.model.training, [cell.name for cell in self.cells]
        chosen = [
            cell.classifier.depth(at) if cell.percentile else None
            for cell, at in zip(self.cells, computed.choices, strict=True)
        ]
        percentiles = np.array([getattr(depth, "percentile", None) for depth in chosen], dtype=np.float64)
        output = Output(
            {"classifier": (("classifier",), texts(names))},
            {"chosen_percentile": (("classifier",), percentiles)},
        )
        output.preview = (
            class_preview(self.seen(place).rows["train"], train.codes, train.ids, self.reading.plot_grid)
            | computed.dd
        )
        output.preview |= {"classes": train.classes, "classifiers": names, "chosen_percentiles": percentiles}
        if self.saved:
            settings = {
                "seed": self.job.seed,
                "folds": DEFAULT_FOLDS,
                "channel_axis": None,
                "channel_weights": self.job.channel_weights,
            }
            output.files[MODEL] = partial(write_model, saved=computed.model.saved(settings), overwrite=True)
        rows = []
        for cell in self.cells:
            if cell.classifier.method.weighs_views:
                shares = cell.classifier.method.importances(training)
                rows += importance_table(cell, shares, self.space, self.reading.channels)
        if rows:
            output.add_importances(importance_columns(rows))
        if self.data is not None:
            self._add_predictions(output, self.data, dict(zip(names, computed.verdicts, strict=True)))
        return output

    def _add_predictions(self, output: Output, data: Inventory, found: dict[str, Verdict]) -> None:
        train, names = self.train, data.naming_columns()
        columns: dict[str, Any] = {name: train.names(verdict.predicted) for name, verdict in found.items()}
        output.coordinates |= {name: (("curve",), column) for name, column in names.items()}
        for name, verdict in found.items():
            if verdict.probabilities is not None:
                columns |= verdict.probability_columns(name, train.classes)
                output.coordinates["predicted_class"] = (("predicted_class",), texts(train.classes))
                output.arrays[f"{name}_probability"] = (("curve", "predicted_class"), verdict.probabilities)
            output.arrays[name] = (("curve",), columns[name])
        output.tables["predictions.csv"] = names | columns
        predicted = np.array([verdict.predicted for verdict in found.values()])
        output.preview["predicted_counts"] = [
            np.bincount(row, minlength=len(train.classes)) for row in predicted
        ]
        if data.classes:
            output.preview |= self._against_labels(data, predicted)
            output.arrays["error"] = (
                ("classifier",),
                100 * output.preview["misclassified"] / output.preview["tested"],
            )
            output.arrays["balanced_error"] = (("classifier",), output.preview["balanced_error"])

    def _against_labels(self, data: Inventory, predicted: Ints) -> dict[str, Any]:
        classes, labelled = [*self.train.classes, *self.unknown], data.codes != NO_LABEL
        truth, predicted = (
            np.array([classes.index(name) for name in data.classes])[data.codes[labelled]],
            predicted[:, labelled],
        )
        wrong = np.array([np.bincount(truth[row != truth], minlength=len(classes)) for row in predicted])
        balanced = np.nanmean(class_errors(wrong, np.bincount(truth, minlength=len(classes))), axis=1)
        preview = {"misclassified": wrong.sum(axis=1), "tested": len(truth), "balanced_error": balanced}
        if len(classes) <= LARGEST_CONFUSION:
            confusion = np.zeros((len(predicted), len(classes), len(self.train.classes)), dtype=np.int64)
            np.add.at(confusion, (np.arange(len(predicted))[:, None], truth, predicted), 1)
            return preview | {"confusion": confusion, "true_classes": classes}
        return preview
