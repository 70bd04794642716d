"""A study's outcomes as tables, arrays and a preview.

A *cell* is one classifier of one variant. Every array here has a row for each, variant after variant.
"""

from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.inventory import Inventory
from fdepth_dask.jobs.classifiers import NamedClassifier
from fdepth_dask.kinds.study.classifiers.published import PublishedError
from fdepth_dask.kinds.study.classifiers.shown_curves import (
    curve_names,
    hard_curves,
    listed_curves,
    sampled_curves,
)
from fdepth_dask.kinds.study.classifiers.summary import Variant
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.reports.class_previews import LARGEST_CONFUSION, importance_columns, importance_table
from fdepth_dask.reports.preview import Preview
from fdepth_dask.runs.computation import Workplace
from fdepth_dask.runs.output import NamedArray, Output, texts

_SWEPT = ("k", "alpha", "train")

NamedColumns = dict[str, NDArray[Any]]


@dataclass(frozen=True, eq=False)
class StudyOutput:
    """All that a finished study of classifiers has found."""

    data: Inventory
    variants: list[Variant]
    published: dict[tuple[str, str], PublishedError]

    def output(self) -> Output:
        """The tables and the arrays."""
        output = Output(coordinates=self._coordinates(), arrays=self._arrays())
        output.tables["summary.csv"] = self._summary
        output.tables["misclassified.csv"] = self._mistakes()
        if len(self.data.classes) <= LARGEST_CONFUSION:
            confusion = self._stacked(lambda variant: variant.confusion)
            output.arrays["confusion"] = (("classifier", "label", "predicted"), confusion)
            output.preview |= {"confusion": confusion, "true_classes": self.data.classes}
        importances = self._importances()
        if importances:
            output.add_importances(importance_columns(importances))
        return output

    @cached_property
    def _cells(self) -> list[NamedClassifier]:
        return [cell for variant in self.variants for cell in variant.cells]

    def _stacked(self, by_classifier: Callable[[Variant], NDArray[Any]]) -> NDArray[Any]:
        """A row for each cell, from each variant's rows."""
        return np.concatenate([by_classifier(variant) for variant in self.variants])

    def _repeated(self, by_variant: Sequence[Any]) -> NDArray[Any]:
        """A row for each cell, from one for each variant."""
        return np.repeat(np.array(by_variant), len(self.variants[0].cells), axis=0)

    @cached_property
    def _keys(self) -> NamedColumns:
        """The columns that name a cell's classifier."""
        return {
            "method": texts(cell.method for cell in self._cells),
            "depth": texts(cell.depth for cell in self._cells),
            "percentile": texts(cell.percentile for cell in self._cells),
        }

    @cached_property
    def _view(self) -> NamedColumns:
        return {
            "view": texts(str(variant.preprocessing.view) for variant in self.variants for _ in variant.cells)
        }

    @cached_property
    def _swept(self) -> NamedColumns:
        """A column for each parameter that the job lists several values for."""
        keys = [key for key in _SWEPT if any(key in cell.swept for cell in self._cells)]
        return {key: texts(cell.swept.get(key, "") for cell in self._cells) for key in keys}

    @cached_property
    def _tested(self) -> Ints:
        """The test curves of each replication."""
        return self._stacked(lambda variant: variant.tested)

    @cached_property
    def _summary(self) -> NamedColumns:
        return {
            **self._keys,
            "mean": self._stacked(lambda variant: variant.mean),
            "sd": self._stacked(lambda variant: variant.sd),
            "misclassified": self._stacked(lambda variant: variant.misclassified).sum(axis=1),
            "tested": self._tested.sum(axis=1),
            **self._view,
            "balanced_error": self._stacked(lambda variant: variant.balanced),
            **self._swept,
        }

    def _coordinates(self) -> dict[str, NamedArray]:
        names = {"classifier": texts(cell.name for cell in self._cells)}
        by_cell = names | self._keys | self._view | self._swept
        return {
            **{key: (("classifier",), column) for key, column in by_cell.items()},
            "replication": (("replication",), np.arange(1, self._tested.shape[1] + 1)),
            "label": (("label",), texts(self.data.classes)),
            "predicted": (("predicted",), texts(self.data.classes)),
        }

    def _arrays(self) -> dict[str, NamedArray]:
        by_replication = ("classifier", "replication")
        # Unless the training size is swept or a classifier has failed, all cells test as many curves.
        tested: NamedArray = (("replication",), self._tested[0])
        if "train" in self._swept or (self._tested != self._tested[0]).any():
            tested = (by_replication, self._tested)
        return {
            "error": (by_replication, self._stacked(lambda variant: variant.percent)),
            "misclassified": (by_replication, self._stacked(lambda variant: variant.misclassified)),
            "tested": tested,
            "times_chosen": (("classifier",), self._times_chosen),
            "balanced_error": (("classifier",), self._summary["balanced_error"]),
            "class_error": (("classifier", "label"), self._stacked(lambda variant: variant.by_class)),
        }

    def preview(self, shown: list[Workplace]) -> Preview:
        """What the report is made from. `shown` has the curves in each view."""
        return {
            **sampled_curves(shown, self.data),
            **hard_curves(self.variants[0], self.data, shown[0]),
            **listed_curves(self.variants[0], self.data),
            **self._summary,
            **self._against_published(),
            **self._split_errors(),
            "classes": self.data.classes,
            "classifiers": [cell.name for cell in self._cells],
            "choosers": [cell.chooser or "" for cell in self._cells],
            "suffixes": [cell.suffix("view") for cell in self._cells],
            "errors": self._stacked(lambda variant: variant.percent),
            "class_errors": self._stacked(lambda variant: variant.by_class),
            "guessing_error": self._repeated([variant.guessing_error for variant in self.variants]),
            "times_chosen": self._times_chosen,
        }

    def _mistakes(self) -> NamedColumns:
        """A row for each mistake, in the order of the replications, the cells and the curves."""
        mistakes = np.concatenate([variant.outcome["mistakes"] for variant in self.variants])
        counts = [len(variant.outcome["mistakes"]) for variant in self.variants]
        variant_of = np.repeat(np.arange(len(self.variants)), counts)
        cell_of = variant_of * len(self.variants[0].cells) + mistakes["method"]
        order = np.lexsort((mistakes["curve"], cell_of, mistakes["replication"]))
        mistakes = mistakes[order]
        cell_of = cell_of[order]
        swept_view = self._view if "view" in self._cells[0].swept else {}
        return {
            "replication": mistakes["replication"] + 1,
            **{key: column[cell_of] for key, column in self._keys.items()},
            "id": curve_names(self.variants[0], self.data, mistakes["curve"]),
            "label": self.data.names(mistakes["label"]),
            "predicted": self.data.names(mistakes["predicted"]),
            **{key: column[cell_of] for key, column in (swept_view | self._swept).items()},
        }

    @cached_property
    def _times_chosen(self) -> Ints:
        """For each fixed percentile of a list, how often cross-validation chose it; 0 for other cells."""
        times = []
        for variant in self.variants:
            chooser = 0
            for index, cell in enumerate(variant.cells):
                if cell.chooser is None:
                    chooser = index
                    times.append(0)
                else:
                    # The fixed cells follow their chooser, in the order of its candidates.
                    times.append(variant.times_chosen(chooser, index - chooser - 1))
        return np.array(times)

    def _split_errors(self) -> dict[str, Floats]:
        """The errors that intervals come from, and how much their splits overlap."""
        first = self.variants[0]
        if first.simulated is not None and first.trial.replications > 1:
            percent = self._stacked(lambda variant: variant.percent)
            return {"split_errors": percent, "overlap": np.zeros(len(percent))}
        by_split = self._stacked(lambda variant: variant.by_split)
        test_size = self._tested.sum(axis=1) / by_split.shape[1]
        return {"split_errors": by_split, "overlap": test_size / (len(self.data) - test_size)}

    def _against_published(self) -> Preview:
        if not self.published:
            return {}
        figures = []
        agrees = []
        replications = self._tested.shape[1]
        for index, cell in enumerate(self._cells):
            figure = None if cell.chooser else self.published.get((cell.method.lower(), cell.depth.lower()))
            mean = self._summary["mean"][index]
            wrong = int(self._summary["misclassified"][index])
            figures.append((np.nan,) * 4 if figure is None else astuple(figure))
            agrees.append(figure is not None and figure.agrees(mean, wrong, replications))
        return {"published": figures, "agrees": agrees}

    def _importances(self) -> list[tuple[str, str, str, float]]:
        rows = []
        for variant in self.variants:
            space = variant.preprocessing.space
            for index, cell in enumerate(variant.cells):
                if cell.classifier.method.weighs_views and variant.tested[index].any():
                    rows += importance_table(cell, variant.importances(index), space, variant.preprocessing)
        return rows
