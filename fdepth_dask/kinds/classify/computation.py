"""The work of a classify job: train, label any new curves, and save the model."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from fdepth_dask.curves.inventory import Inventory
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.errors import notify
from fdepth_dask.jobs.classifiers import named_classifiers
from fdepth_dask.jobs.loading import LoadedJob
from fdepth_dask.jobs.remembered import with_file_options
from fdepth_dask.kinds.classify.previews import drawn_predictions, errors_against_labels, listed_predictions
from fdepth_dask.kinds.classify.settings import ClassifyJob
from fdepth_dask.methods.classifiers.choosing import DEFAULT_FOLDS, Verdict, choose, verdicts
from fdepth_dask.methods.classifiers.trained import Trained
from fdepth_dask.methods.classifiers.training import Training
from fdepth_dask.methods.saved_models import MODEL, write_model
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.reports.class_previews import class_preview, dd_preview, importance_columns, importance_table
from fdepth_dask.reports.preview import Preview
from fdepth_dask.runs.collections import Collections
from fdepth_dask.runs.computation import Computation, Workplace
from fdepth_dask.runs.output import Output, texts

# A note names at most so many classes.
_NAMED_CLASSES = 8


@dataclass(frozen=True, eq=False)
class _Classified:
    """The model, and for each classifier its choice among the depths and its verdict on any new curves."""

    model: Trained
    choices: list[int]
    verdicts: list[Verdict]
    dd: Preview


class Classify(Computation):
    """Trains on `train`, and labels `data` if there is any."""

    job: ClassifyJob
    gap_filling = "estimates"

    def __init__(self, loaded: LoadedJob, collections: Collections) -> None:
        super().__init__(loaded, collections)
        self.cells = named_classifiers(self.job.depths, self.job.methods, with_fixed=False)
        self.saved = [cell for cell in self.cells if cell.classifier.method.can_be_saved]
        self.train = self.inputs["train"]
        self.data = self.inputs.get("data")
        self.require_labels("train")
        self.require_training(self.job.methods, self.train.classes, self.train.counts, self.blame("train"))
        if self.data is None and self.saved != self.cells:
            raise self.blame("methods")(
                [], "a scikit-learn baseline is not saved, so it needs `data` to label. Add that."
            )
        if self.data is not None and self.data.classes:
            _note_misleading_errors(self.train, self.data)

    def output_bytes(self) -> int:
        methods = [cell.classifier.method for cell in self.cells]
        probabilities = len(self.train.classes) * sum(method.gives_probabilities for method in methods)
        predictions = len(self.data or ()) * (24 + 12 * len(self.cells) + 28 * probabilities)
        if not any(method.needs_curves for method in methods):
            return predictions
        return predictions + 8 * len(self.train) * (len(self.space.weights) + 4)

    def compute(self, place: Workplace) -> _Classified:
        place = self.seen(place)
        classifiers = [cell.classifier for cell in self.cells]
        curves = place.rows["train"]
        if any(classifier.method.compares_channels for classifier in classifiers):
            self.note_channels(place.runtime, curves)
        engine = BlockEngine(place.runtime).balanced_on(curves)
        training = Training(engine, curves, self.train.codes, self.train.groups)
        choices = choose(training, classifiers, self.space)
        chosen = {
            cell.name: (cell.classifier.method, cell.classifier.depth(choice))
            for cell, choice in zip(self.cells, choices, strict=True)
        }
        to_save = {cell.name: chosen[cell.name] for cell in self.saved}
        model = Trained(self.reading, texts(self.train.classes), training, to_save)
        found = []
        if self.data is None:
            model.fit()
        else:
            new = place.rows["data"]
            found = [verdict.untied() for verdict in verdicts(training, classifiers, choices, new)]
            for method, depth in chosen.values():
                method.remark(training, depth, new)
        return _Classified(model, choices, found, dd_preview(training, self.cells, choices, self.train.ids))

    def output(self, place: Workplace, computed: _Classified) -> Output:
        train = self.train
        rows = self.seen(place).rows
        plot_grid = self.reading.plot_grid
        names = [cell.name for cell in self.cells]
        percentiles = self._percentiles(computed.choices)
        output = Output()
        output.coordinates["classifier"] = (("classifier",), texts(names))
        output.arrays["chosen_percentile"] = (("classifier",), percentiles)
        output.preview = {"classes": train.classes, "classifiers": names, "chosen_percentiles": percentiles}
        output.preview |= class_preview(rows["train"], train.codes, train.ids, plot_grid) | computed.dd
        if self.saved:
            self._add_model(output, computed.model)
        self._add_importances(output, computed.model.training)
        if self.data is not None:
            self._add_predictions(output, self.data, computed.verdicts)
            first = computed.verdicts[0]
            output.preview |= listed_predictions(self.data, computed.verdicts, len(train.classes))
            output.preview |= drawn_predictions(self.data, rows["data"], first, train.classes, plot_grid)
            if self.data.classes:
                self._add_errors(output, self.data, computed.verdicts)
        return output

    def _percentiles(self, choices: list[int]) -> Floats:
        """The percentile of each classifier's bandwidth. NaN where it has none."""
        depths = [
            cell.classifier.depth(choice) if cell.percentile else None
            for cell, choice in zip(self.cells, choices, strict=True)
        ]
        return np.array([getattr(depth, "percentile", None) for depth in depths], dtype=np.float64)

    def _add_model(self, output: Output, model: Trained) -> None:
        settings = {
            "seed": self.job.seed,
            "folds": DEFAULT_FOLDS,
            "channel_axis": None,
            "channel_weights": self.job.channel_weights,
        }
        saved = with_file_options(model.saved(settings), self.job.train)
        output.files[MODEL] = partial(write_model, saved=saved, overwrite=True)

    def _add_importances(self, output: Output, training: Training) -> None:
        rows = []
        for cell in self.cells:
            if cell.classifier.method.weighs_views:
                shares = cell.classifier.method.importances(training)
                rows += importance_table(cell, shares, self.space, self.reading.channels)
        if rows:
            output.add_importances(importance_columns(rows))

    def _add_predictions(self, output: Output, data: Inventory, found: list[Verdict]) -> None:
        classes = self.train.classes
        naming = data.naming_columns()
        output.coordinates |= {name: (("curve",), column) for name, column in naming.items()}
        predicted = {}
        probabilities: dict[str, Any] = {}
        for cell, verdict in zip(self.cells, found, strict=True):
            name = cell.name
            if verdict.probabilities is not None:
                probabilities |= verdict.probability_columns(name, classes)
                output.coordinates["predicted_class"] = (("predicted_class",), texts(classes))
                output.arrays[f"{name}_probability"] = (("curve", "predicted_class"), verdict.probabilities)
            predicted[name] = self.train.names(verdict.predicted)
            output.arrays[name] = (("curve",), predicted[name])
        output.tables["predictions.csv"] = naming | predicted | probabilities

    def _add_errors(self, output: Output, data: Inventory, found: list[Verdict]) -> None:
        predicted = np.array([verdict.predicted for verdict in found])
        errors = errors_against_labels(data, predicted, self.train.classes)
        output.preview |= errors
        output.arrays["error"] = (("classifier",), 100 * errors["misclassified"] / errors["tested"])
        output.arrays["balanced_error"] = (("classifier",), errors["balanced_error"])


def _note_misleading_errors(train: Inventory, data: Inventory) -> None:
    """Say where the error on the labelled new curves is not what a user would take it for."""
    unknown = [name for name in data.classes if name not in train.classes]
    if unknown:
        notify(
            f"data has classes that train lacks ({', '.join(unknown[:_NAMED_CLASSES])}; train has "
            f"{', '.join(train.classes[:_NAMED_CLASSES])}). Such curves count as misclassified."
        )
    seen = np.isin(data.checksums, train.checksums).sum()
    if seen:
        notify(
            f"{seen:,} of the {len(data):,} curves of data are also training curves, so the error "
            "is lower than it would be on new ones. Leave them out, or cross-validate in a study."
        )
