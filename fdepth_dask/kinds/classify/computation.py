"""The work of a classify job: train, label any new curves, and save the model."""

from dataclasses import dataclass

import numpy as np

from fdepth_dask.curves.inventory import Inventory
from fdepth_dask.errors import notify
from fdepth_dask.jobs.classifiers import named_classifiers
from fdepth_dask.jobs.loading import LoadedJob
from fdepth_dask.kinds.classify.previews import drawn_predictions, errors_against_labels, listed_predictions
from fdepth_dask.kinds.classify.settings import ClassifyJob
from fdepth_dask.methods.classifiers.choosing import Verdict
from fdepth_dask.methods.classifiers.fitted import FittedClassifiers
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.reports.class_previews import class_preview, dd_preview, importance_columns, importance_table
from fdepth_dask.reports.preview import Preview
from fdepth_dask.runs.collections import Collections
from fdepth_dask.runs.computation import Computation, Workplace
from fdepth_dask.runs.output import Output, along, texts

# A note names at most so many classes.
_NAMED_CLASSES = 8


@dataclass(frozen=True, eq=False)
class _Classified:
    """The model, and each classifier's verdict on any new curves."""

    model: FittedClassifiers
    verdicts: list[Verdict]
    dd: Preview


class Classify(Computation):
    """Trains on `train`, and labels `data` if there is any."""

    job: ClassifyJob
    filling = FittedClassifiers.filling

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

    def prepare(self, raw: Workplace) -> Workplace:
        return raw.fitted(raw.curves["train"].labels)

    def compute(self, place: Workplace) -> _Classified:
        classifiers = {cell.name: cell.classifier for cell in self.cells}
        classes, labels = texts(self.train.classes), self.train.codes
        model = FittedClassifiers.fit(
            place.preprocessing, place.engine, place.curves["train"], classes, labels, classifiers
        )
        found = [] if self.data is None else model.verdicts(place.curves["data"])
        model.learn_all()
        return _Classified(
            model, found, dd_preview(model.training, self.cells, model.choices, self.train.ids)
        )

    def output(self, place: Workplace, computed: _Classified) -> Output:
        train = self.train
        rows = place.rows
        plot_grid = place.preprocessing.plot_grid
        names = [cell.name for cell in self.cells]
        percentiles = self._percentiles(computed.model.choices)
        output = Output()
        output.coordinates["classifier"] = (("classifier",), texts(names))
        output.arrays["chosen_percentile"] = (("classifier",), percentiles)
        output.preview = {"classes": train.classes, "classifiers": names, "chosen_percentiles": percentiles}
        output.preview |= class_preview(rows["train"], train.codes, train.ids, plot_grid) | computed.dd
        if self.saved:
            output.add_model(computed.model)
        self._add_importances(output, computed.model)
        if self.data is not None:
            self._add_predictions(output, self.data, computed)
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

    def _add_importances(self, output: Output, model: FittedClassifiers) -> None:
        rows = []
        for cell in self.cells:
            if cell.classifier.method.weighs_views:
                shares = cell.classifier.method.all_shares(model.training)
                rows += importance_table(cell, shares, self.space, model.preprocessing)
        if rows:
            output.add_importances(importance_columns(rows))

    def _add_predictions(self, output: Output, data: Inventory, computed: _Classified) -> None:
        naming, columns = data.naming_columns(), computed.model.columns_of(computed.verdicts)
        output.tables["predictions.csv"] = naming | columns
        output.coordinates |= along("curve", naming)
        for cell, verdict in zip(self.cells, computed.verdicts, strict=True):
            name = cell.name
            if verdict.probabilities is not None:
                output.coordinates["predicted_class"] = (("predicted_class",), computed.model.classes)
                output.arrays[f"{name}_probability"] = (("curve", "predicted_class"), verdict.probabilities)
            output.arrays[name] = (("curve",), columns[name])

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
