"""A study's outcomes as tables, arrays and a preview."""

from dataclasses import astuple, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.inventory import Inventory
from fdepth_dask.engine.rows import read_rows
from fdepth_dask.errors import Notices
from fdepth_dask.jobs.classifiers import NamedClassifier
from fdepth_dask.kinds.study.published import PublishedError
from fdepth_dask.kinds.study.replication import Outcome
from fdepth_dask.kinds.study.summary import Errors
from fdepth_dask.kinds.study.variants import StudyVariant
from fdepth_dask.methods.classifiers.multiview import Multiview
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.reports.class_previews import (
    LARGEST_CONFUSION,
    class_preview,
    importance_columns,
    importance_table,
)
from fdepth_dask.runs.computation import Computation, Workplace
from fdepth_dask.runs.output import Output, texts

_HARD_CURVES, _SHOWN_VIEWS = 6, 6
_SWEPT = ("k", "alpha", "train")


@dataclass(frozen=True, eq=False)
class StudyOutput:
    kind: Computation
    data: Inventory
    variants: list[StudyVariant]
    outcomes: list[Outcome]
    published: dict[tuple[str, str], PublishedError]
    dd: dict[str, Any]
    notices: Notices

    @cached_property
    def cells(self) -> list[NamedClassifier]:
        return [cell for variant in self.variants for cell in variant.cells]

    @cached_property
    def errors(self) -> list[Errors]:
        pairs = zip(self.variants, self.outcomes, strict=True)
        return [
            Errors(outcome, len(variant.cells), len(self.data.classes), variant.split.replications)
            for variant, outcome in pairs
        ]

    def _stacked(self, name: str) -> NDArray[Any]:
        """A row for each classifier of each variant."""
        return np.concatenate([getattr(errors, name) for errors in self.errors])

    def _by_arm(self, values: list[Any]) -> NDArray[Any]:
        return np.repeat(np.array(values), len(self.variants[0].cells), axis=0)

    def output(self, place: Workplace) -> Output:
        cells, classes, percent = self.cells, self.data.classes, self._stacked("percent")
        keys = {key: texts(getattr(cell, key) for cell in cells) for key in ("method", "depth", "percentile")}
        wrong, tested, by_class = (
            self._stacked("misclassified"),
            self._by_arm([e.tested for e in self.errors]),
            self._stacked("by_class"),
        )
        summary = {
            "mean": self._stacked("mean"),
            "sd": self._stacked("sd"),
            "misclassified": wrong.sum(axis=1),
            "tested": tested.sum(axis=1),
        }
        view = {
            "view": texts(self._by_arm([str(variant.reading.view) for variant in self.variants]).tolist())
        }
        balanced = {"balanced_error": np.nanmean(by_class, axis=1)}
        swept = {
            key: texts(cell.swept.get(key, "") for cell in cells)
            for key in _SWEPT
            if any(key in cell.swept for cell in cells)
        }
        output = Output(tables={"summary.csv": keys | summary | view | balanced | swept})
        output.tables["misclassified.csv"] = self._mistakes(
            keys, (view if "view" in cells[0].swept else {}) | swept
        )
        names, chosen = texts(cell.name for cell in cells), self._times_chosen()
        output.coordinates = {
            key: (("classifier",), column)
            for key, column in ({"classifier": names} | keys | view | swept).items()
        }
        output.coordinates["replication"] = (("replication",), np.arange(1, percent.shape[1] + 1))
        output.coordinates |= {name: ((name,), texts(classes)) for name in ("label", "predicted")}
        output.arrays = {
            "error": (("classifier", "replication"), percent),
            "misclassified": (("classifier", "replication"), wrong),
            "tested": (("classifier", "replication"), tested)
            if "train" in swept
            else (("replication",), tested[0]),
            "times_chosen": (("classifier",), chosen),
            "balanced_error": (("classifier",), balanced["balanced_error"]),
            "class_error": (("classifier", "label"), by_class),
        }
        output.preview = (
            self._curves(place)
            | self.dd
            | keys
            | summary
            | view
            | balanced
            | swept
            | self._comparison()
            | self._splits()
        )
        output.preview |= {
            "classes": classes,
            "classifiers": names,
            "choosers": [cell.chooser or "" for cell in cells],
            "suffixes": [cell.suffix("view") for cell in cells],
            "errors": percent,
            "class_errors": by_class,
            "times_chosen": chosen,
        }
        if len(classes) <= LARGEST_CONFUSION:
            output.arrays["confusion"] = (
                ("classifier", "label", "predicted"),
                confusion := self._stacked("confusion"),
            )
            output.preview |= {"confusion": confusion, "true_classes": classes}
        rows = [
            row
            for variant, errors in zip(self.variants, self.errors, strict=True)
            for index, cell in enumerate(variant.cells)
            if isinstance(cell.classifier.method, Multiview)
            for row in importance_table(
                cell, errors.importances(index), self.kind.space_of(variant.reading), variant.reading.channels
            )
        ]
        if rows:
            output.add_importances(importance_columns(rows))
        return output

    def _ids(self, curves: Ints) -> NDArray[Any]:
        """A user's simulator may name its curves anew in each replication, so those go by their positions."""
        if (
            self.variants[0].simulated is not None
            and self.variants[0].simulated.source.settings.simulate is None
        ):
            return texts(map(str, curves + 1))
        return self.data.ids[curves]

    def _mistakes(self, keys: dict[str, Any], last: dict[str, Any]) -> dict[str, NDArray[Any]]:
        mistakes = np.concatenate([outcome.mistakes for outcome in self.outcomes])
        variant = np.repeat(
            np.arange(len(self.variants)), [len(outcome.mistakes) for outcome in self.outcomes]
        )
        cell = mistakes["classifier"] + variant * len(self.variants[0].cells)
        order = np.lexsort((mistakes["curve"], cell, mistakes["replication"]))
        mistakes, cell = mistakes[order], cell[order]
        listed = {"replication": mistakes["replication"] + 1} | {
            key: column[cell] for key, column in keys.items()
        }
        listed |= {"id": self._ids(mistakes["curve"])} | {
            key: self.data.names(mistakes[key]) for key in ("label", "predicted")
        }
        return listed | {key: column[cell] for key, column in last.items()}

    def _times_chosen(self) -> Ints:
        """For each fixed percentile of a list, how often cross-validation chose it; 0 for other cells."""
        counts = []
        for variant, errors in zip(self.variants, self.errors, strict=True):
            chooser = 0
            for index, cell in enumerate(variant.cells):
                chooser = index if cell.chooser is None else chooser
                counts.append(errors.times_chosen(chooser, index - chooser - 1))
        return np.array(counts)

    def _splits(self) -> dict[str, Floats]:
        """The errors that intervals come from, and how much their splits overlap."""
        if self.variants[0].simulated is not None and self.variants[0].split.replications > 1:
            return {"split_errors": self._stacked("percent"), "overlap": np.zeros(len(self.cells))}
        by_split = self._stacked("by_split")
        tested = self._by_arm([errors.tested.sum() for errors in self.errors]) / by_split.shape[1]
        return {"split_errors": by_split, "overlap": tested / (len(self.data) - tested)}

    def _comparison(self) -> dict[str, Any]:
        if not self.published:
            return {}
        figures = [
            None if cell.chooser else self.published.get((cell.method.lower(), cell.depth.lower()))
            for cell in self.cells
        ]
        agrees = [
            figure is not None and figure.agrees(mean, int(wrong.sum()), len(wrong))
            for figure, mean, wrong in zip(
                figures, self._stacked("mean"), self._stacked("misclassified"), strict=True
            )
        ]
        return {
            "published": [(np.nan,) * 4 if figure is None else astuple(figure) for figure in figures],
            "agrees": agrees,
        }

    def _curves(self, place: Workplace) -> dict[str, Any]:
        """Some curves in each view, and in the first view those that the main classifiers missed most."""
        preview: dict[str, Any] = {}
        readings, data = self.kind.readings[:_SHOWN_VIEWS], self.data
        for index, reading in enumerate(readings):
            rows = self.kind.seen(place, reading).rows["data"]
            own = class_preview(rows, data.codes, data.ids, reading.plot_grid, 0.6 / len(readings))
            preview |= {f"view{index}_" * bool(index) + key: item for key, item in own.items()}
        return preview | self._hard_curves(place)

    def _hard_curves(self, place: Workplace) -> dict[str, Any]:
        variant, outcome = self.variants[0], self.outcomes[0]
        is_main = np.array([cell.chooser is None for cell in variant.cells])
        mistakes, count = (
            outcome.mistakes[is_main[outcome.mistakes["classifier"]]],
            int(outcome.tests["curve"].max()) + 1,
        )
        # A simulated curve lives for one replication.
        places = (
            mistakes["replication"].astype(np.int64) * (count if variant.simulated else 0) + mistakes["curve"]
        )
        keys, first, wrong = np.unique(places, return_index=True, return_counts=True)
        shares = wrong / (
            (1 if variant.simulated else np.bincount(outcome.tests["curve"])[keys]) * is_main.sum()
        )
        hardest = np.lexsort((keys, -wrong, -shares))[:_HARD_CURVES]
        replications, curves = np.divmod(keys[hardest], count)
        ids, rows = self._ids(curves).tolist(), self.kind.seen(place).rows["data"]
        if variant.simulated is None or not len(curves):
            values = read_rows(rows, curves)
        else:
            pairs = zip(replications.tolist(), curves.tolist(), strict=True)
            values = np.array(
                [variant.simulated.draw(replication).curves.read()[curve] for replication, curve in pairs]
            )
            ids = [
                f"{name} of replication {replication + 1}"
                for name, replication in zip(ids, replications, strict=True)
            ]
        return {
            "hard_curves": variant.reading.plot_grid.thinned(values),
            "hard_ids": ids,
            "hard_classes": mistakes["label"][first[hardest]],
            "hard_shares": shares[hardest],
        }
