"""`kind: study`"""

import hashlib
import math
from dataclasses import astuple
from fractions import Fraction
from typing import Any

import numpy as np

from fdepth_dask.blockwise.engine import BlockEngine
from fdepth_dask.core.methods.training import Training
from fdepth_dask.errors import InputError
from fdepth_dask.job.entries import cells_of
from fdepth_dask.job.kinds import StudyJob
from fdepth_dask.job.loading import LoadedJob
from fdepth_dask.job.sources import counts_by_class
from fdepth_dask.run.kinds.base import Kind, Workplace
from fdepth_dask.run.output import Output, texts
from fdepth_dask.run.previews import class_preview, curves_at, dd_preview, thinned
from fdepth_dask.run.replications import Replications, Simulated
from fdepth_dask.study.published import Figure, read_published
from fdepth_dask.study.replication import Design, Outcome
from fdepth_dask.study.splits import Holdout, KFold, LeaveOneOut, Split
from fdepth_dask.study.summary import Errors, times_chosen

_HARD_CURVES = 6


class Study(Kind):
    job: StudyJob

    def __init__(self, loaded: LoadedJob) -> None:
        super().__init__(loaded)
        self.require_labels("data")
        self.data = data = self.inputs["data"]
        self.cells = cells_of(self.job.depths, self.job.methods, with_fixed=True)
        self.split = self._split()
        self.require_training(
            self.job.methods,
            data.classes,
            self.split.smallest_training(data.counts),
            self.blame("split", "train"),
        )
        fresh = self.job.data.simulate is not None and not isinstance(self.split, LeaveOneOut)
        self.simulated = Simulated(self.sources["data"], data.fingerprint) if fresh else None
        self.published: dict[tuple[str, str], Figure] = {}
        if (published := self.job.published) is not None:
            try:
                self.published = read_published(published.path, published.study or self.name)
            except InputError as error:
                raise self.blame("published")([], str(error)) from None

    def _split(self) -> Split:
        wanted, data, blame = self.job.split, self.data, self.blame("split")
        if wanted.scheme == "leave-one-out":
            return LeaveOneOut(len(data))
        if wanted.train is None:
            if (folds := wanted.folds or 5) > len(data):
                raise blame(["folds"], f"there are only {len(data)} curves. Use fewer folds.")
            return KFold(folds, wanted.replications or 1)
        if not isinstance(wanted.train, dict) and wanted.train < 1:
            train = [
                math.floor(Fraction(str(wanted.train)) * count + Fraction(1, 2))
                for count in data.counts.tolist()
            ]
        else:
            given = wanted.train if isinstance(wanted.train, dict) else int(wanted.train)
            train = [counts_by_class(given, data.classes, ["train"], blame)[name] for name in data.classes]
        for name, asked, count in zip(data.classes, train, data.counts, strict=True):
            if asked > count:
                raise blame(
                    ["train", name],
                    f"class '{name}' has {count} curves, too few to train on {asked}. Train on fewer than "
                    f"{count}.",
                )
        if sum(train) == len(data):
            raise blame(["train"], "no curve is left to test. Train on fewer.")
        return Holdout(tuple(train), wanted.replications or 1)

    def fingerprints(self) -> dict[str, dict[str, Any]]:
        if self.job.published is None:
            return super().fingerprints()
        figures = hashlib.sha256(repr(sorted(self.published.items())).encode()).hexdigest()
        return super().fingerprints() | {
            "published": {"source": self.job.published.path, "fingerprint": figures}
        }

    def output_bytes(self) -> int:
        """If a fifth of the tests go wrong."""
        tested = sum(int(tests.sum()) for tests in self.split.test_sets(self.data.codes, self.space))
        return self.split.replications * len(self.cells) * (16 + 6 * tested)

    def compute(self, place: Workplace) -> Any:
        curves, labels = place.rows["data"], self.data.codes
        design = Design(self.split, tuple(cell.classifier for cell in self.cells))
        outcome = Replications(design, curves, labels, self.simulated).run(place.context, place.work)
        trained = np.flatnonzero(~self.split.test_sets(labels, self.space)[0])
        training = Training(BlockEngine(place.context), curves.take(trained), labels[trained])
        choices = [0] * len(self.cells) if outcome is None else outcome["choices"][: len(self.cells), 2]
        return outcome, dd_preview(training, self.cells, list(choices))

    def output(self, place: Workplace, computed: Any) -> Output:
        outcome, dd = computed
        errors = Errors.of(outcome, len(self.cells), self.split.replications)
        keys = {
            key: texts(getattr(cell, key) for cell in self.cells) for key in ("method", "depth", "percentile")
        }
        summary = {
            "mean": errors.mean,
            "sd": errors.sd,
            "misclassified": errors.misclassified.sum(axis=1),
            "tested": np.full(len(self.cells), errors.tested.sum()),
        }
        mistakes = outcome["mistakes"]
        replication, cell, curve, predicted = mistakes[np.lexsort(mistakes.T[::-1])].T
        listed = {"replication": replication + 1} | {key: column[cell] for key, column in keys.items()}
        listed |= {
            "id": self.data.ids[curve],
            "label": self.data.names(self.data.codes[curve]),
            "predicted": self.data.names(predicted),
        }
        output = Output(tables={"summary.csv": keys | summary, "misclassified.csv": listed})
        names, chosen = texts(cell.name for cell in self.cells), self._times_chosen(outcome)
        output.coordinates = {
            key: (("classifier",), column) for key, column in ({"classifier": names} | keys).items()
        }
        output.coordinates["replication"] = (("replication",), np.arange(1, self.split.replications + 1))
        output.arrays = {
            "error": (("classifier", "replication"), errors.percent),
            "misclassified": (("classifier", "replication"), errors.misclassified),
            "tested": (("replication",), errors.tested),
            "times_chosen": (("classifier",), chosen),
        }
        output.preview = (
            class_preview(place.rows["data"], self.data.codes, self.data.classes, self.space.grid) | dd
        )
        output.preview |= keys | summary | self._hard_curves(place, outcome) | self._comparison(errors)
        output.preview |= {
            "classifiers": names,
            "choosers": [cell.chooser or "" for cell in self.cells],
            "errors": errors.percent,
            "times_chosen": chosen,
        }
        return output

    def _times_chosen(self, outcome: Outcome) -> Any:
        """For each fixed percentile of a list, how often cross-validation chose it; 0 for other cells."""
        index_of = {cell.name: index for index, cell in enumerate(self.cells)}
        return np.array(
            [
                0
                if cell.chooser is None
                else times_chosen(outcome, index_of[cell.chooser], index - index_of[cell.chooser] - 1)
                for index, cell in enumerate(self.cells)
            ]
        )

    def _comparison(self, errors: Errors) -> dict[str, Any]:
        if not self.published:
            return {}
        figures = [
            None if cell.chooser else self.published.get((cell.method.lower(), cell.depth.lower()))
            for cell in self.cells
        ]
        agrees = [
            figure is not None and figure.agrees(mean, int(wrong.sum()), self.split.replications)
            for figure, mean, wrong in zip(figures, errors.mean, errors.misclassified, strict=True)
        ]
        return {
            "published": [(np.nan,) * 4 if figure is None else astuple(figure) for figure in figures],
            "agrees": agrees,
        }

    def _hard_curves(self, place: Workplace, outcome: Outcome) -> dict[str, Any]:
        """The curves that the main classifiers missed most. A simulated one lives for one replication."""
        is_main = np.array([cell.chooser is None for cell in self.cells])
        mistakes, tests = outcome["mistakes"][is_main[outcome["mistakes"][:, 1]]], outcome["tests"]
        stride = len(self.data) if self.simulated else 0
        keys, wrong = np.unique(mistakes[:, 0] * stride + mistakes[:, 2], return_counts=True)
        tested = 1 if self.simulated else np.bincount(tests[:, 1])[keys]
        shares = wrong / (tested * is_main.sum())
        hardest = np.lexsort((keys, -wrong, -shares))[:_HARD_CURVES]
        replications, curves = np.divmod(keys[hardest], len(self.data))
        ids = self.data.ids[curves].tolist()
        if self.simulated is None:
            values = curves_at(place.rows["data"], curves)
        else:
            pairs = list(zip(replications.tolist(), curves.tolist(), strict=True))
            values = np.array(
                [thinned(self.simulated.values(replication)[curve]) for replication, curve in pairs]
            )
            ids = [
                f"{name} of replication {replication + 1}"
                for name, replication in zip(ids, replications, strict=True)
            ]
        return {
            "hard_curves": values,
            "hard_ids": ids,
            "hard_classes": self.data.codes[curves],
            "hard_shares": shares[hardest],
        }
