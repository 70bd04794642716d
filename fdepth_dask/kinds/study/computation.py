"""A study of classifiers: checking the job, running each variant's replications, and keeping them."""

import hashlib
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fdepth_dask.curves.views import View
from fdepth_dask.engine.runners.base import Record, Runner
from fdepth_dask.engine.runners.units import Unit
from fdepth_dask.errors import InputError, Notices, collect_notices, notify, notify_all
from fdepth_dask.jobs.classifiers import named_classifiers
from fdepth_dask.jobs.loading import LoadedJob
from fdepth_dask.kinds.study import OUTCOMES
from fdepth_dask.kinds.study.fan_out import Replications
from fdepth_dask.kinds.study.folds import SplittingComputation
from fdepth_dask.kinds.study.output import StudyOutput
from fdepth_dask.kinds.study.published import PublishedError, read_published
from fdepth_dask.kinds.study.replication import LabelledCurves, StudyOutcome
from fdepth_dask.kinds.study.settings import StudyJob
from fdepth_dask.kinds.study.simulated import Simulated
from fdepth_dask.kinds.study.splits import LeaveOneOut, Split, splits_of
from fdepth_dask.kinds.study.variants import StudyVariant
from fdepth_dask.methods.classifiers.training import Training
from fdepth_dask.methods.preprocessing import Preprocessing
from fdepth_dask.reports.class_previews import dd_preview
from fdepth_dask.runs.collections import Collections
from fdepth_dask.runs.computation import Workplace
from fdepth_dask.runs.output import Output
from fdepth_dask.support.code import package_digest

# The bytes of the results: for a classifier's replication, for its test of a curve if a fifth of them go
# wrong, and for a tested curve.
_BYTES_A_CELL = 32
_BYTES_A_TEST = 11
_BYTES_A_CURVE = 16


class ClassifierStudy(SplittingComputation):
    """Every classifier on every split of labelled curves."""

    job: StudyJob

    def __init__(self, loaded: LoadedJob, collections: Collections) -> None:
        super().__init__(loaded, collections)
        self.require_labels("data")
        self.data = self.inputs["data"]
        self.variants = self._variants()
        self.published = self._published()
        self._note_repeated_ids()

    def _variants(self) -> list[StudyVariant]:
        data = self.data
        sizes = dict(zip(data.classes, data.counts.tolist(), strict=True))
        splits = splits_of(self.job.split, sizes, data.groups, self.blame("split"))
        for _, split in splits:
            fewest = split.smallest_training(data.counts)
            self.require_training(self.job.methods, data.classes, fewest, self.blame("split", "train"))
        cells = named_classifiers(self.job.depths, self.job.methods, with_fixed=True)
        variants = []
        for preprocessing in self.preprocessings:
            swept_view = {"view": str(preprocessing.view)} if len(self.preprocessings) > 1 else {}
            for swept_size, split in splits:
                named = [cell.at(swept_size | swept_view) for cell in cells]
                simulated = self._simulated(preprocessing, split)
                variants.append(
                    StudyVariant(preprocessing, self.by_split(preprocessing), split, named, simulated)
                )
        return variants

    def _simulated(self, preprocessing: Preprocessing, split: Split) -> Simulated | None:
        """What draws fresh curves for each replication, if there are to be any."""
        source = self.sources["data"]
        if source.recipe(0) is None or isinstance(split, LeaveOneOut):
            return None
        shared = replace(preprocessing, view=View()) if self.by_split(preprocessing) else preprocessing
        return Simulated(source, self.data.fingerprint, self.data.classes, shared.view_map)

    def _published(self) -> dict[tuple[str, str], PublishedError]:
        published = self.job.published
        if published is None:
            return {}
        try:
            return read_published(published.path, published.study or self.name)
        except InputError as error:
            raise self.blame("published")([], str(error)) from None

    def _note_repeated_ids(self) -> None:
        repeats = len(self.data) - len(np.unique(self.data.ids))
        if repeats and self.data.groups is None:
            notify(
                f"{repeats:,} curve(s) repeat an id, and there is no `group`. If an id is a subject, its "
                "curves fall on both sides of a split, and the errors are too low for new subjects. Set "
                "`group: id` in data."
            )

    def fingerprints(self) -> dict[str, dict[str, Any]]:
        fingerprints = super().fingerprints()
        if self.job.published is not None:
            figures = hashlib.sha256(repr(sorted(self.published.items())).encode()).hexdigest()
            fingerprints["published"] = {"source": self.job.published.path, "fingerprint": figures}
        return fingerprints

    def output_bytes(self) -> int:
        variant = self.variants[0]
        test_sets = variant.split.test_sets(self.data.codes, self.space, self.data.groups)
        tested = sum(int(is_tested.sum()) for is_tested in test_sets)
        each = len(variant.cells) * (_BYTES_A_CELL + _BYTES_A_TEST * tested) + _BYTES_A_CURVE * tested
        return len(self.variants) * variant.split.replications * each

    def compute(self, place: Workplace) -> StudyOutput | None:
        """The study's results, or None while planning."""
        shown = [_for_display(place, preprocessing) for preprocessing in self.preprocessings]
        total = sum(variant.split.replications for variant in self.variants)
        progress = _StudyProgress(place.runtime.runner, total)
        outcomes = []
        with collect_notices() as notices:
            if any(cell.classifier.method.compares_channels for cell in self.variants[0].cells):
                for own in shown:
                    own.preprocessing.note_channels(own.engine, own.rows["data"])
            for index, earlier in enumerate(self._finished_before()):
                outcome = self._outcome(place, index, earlier, progress)
                if outcome is not None:
                    outcomes.append(outcome)
        notify_all(notices)
        dd = self._dd_preview(shown[0], outcomes[0] if outcomes else None)
        if not outcomes:
            return None
        return StudyOutput(self, self.data, self.variants, outcomes, self.published, shown, dd, notices)

    def _outcome(
        self, place: Workplace, index: int, earlier: StudyOutcome | None, progress: "_StudyProgress"
    ) -> StudyOutcome | None:
        """That of the variant `index`, going on from any `earlier` one. It is None while planning."""
        variant = self.variants[index]
        first = 0
        kept = []
        if earlier is not None:
            # An unfinished run must have a stage to plan, so the last replication is never taken as done.
            first = min(earlier.replications, variant.split.replications - 1)
            kept = [earlier.before(first)._asdict()]
        progress.count(first)
        curves = LabelledCurves(
            self.to_split(variant.preprocessing, place.curves["data"]), self.data.codes, self.data.groups
        )
        replications = Replications(variant.design, curves, variant.simulated)
        scratch = place.work / f"variant{index}"
        runtime = replace(place.runtime, space=variant.preprocessing.space)
        records = replications.run(runtime, scratch, first, partial(progress.add, variant))
        return StudyOutcome.joined([*kept, *records]) if records else None

    def _finished_before(self) -> list[StudyOutcome | None]:
        """For each variant, the outcome that this same code left in an earlier run of fewer replications."""
        nothing: list[StudyOutcome | None] = [None] * len(self.variants)
        if self.earlier is None:
            return nothing
        unit = Unit(self.earlier / OUTCOMES)
        notices = unit.verified_notices()
        if notices is None or str(unit["version"]) != package_digest():
            return nothing
        notify_all(notices)
        return [
            StudyOutcome(*(unit[f"{name}{index}"] for name in StudyOutcome._fields))
            for index in range(len(self.variants))
        ]

    def _dd_preview(self, place: Workplace, outcome: StudyOutcome | None) -> dict[str, Any]:
        """What the DD plots of the first split are drawn from."""
        variant = self.variants[0]
        data = self.data
        is_tested = variant.split.test_sets(data.codes, self.space, data.groups)[0]
        trained = np.flatnonzero(~is_tested)
        curves = place.rows["data"].take(trained)
        choices = [0] * len(variant.cells)
        if outcome is not None:
            choices = outcome.choices["choice"][: len(variant.cells)].tolist()
        training = Training(place.engine.balanced_on(curves), curves, data.codes[trained])
        return dd_preview(training, variant.cells, choices, data.ids[trained])

    def output(self, place: Workplace, computed: StudyOutput) -> Output:
        output = computed.output()
        output.files[OUTCOMES] = partial(_keep_outcomes, computed.outcomes, computed.notices)
        return output


def _for_display(raw: Workplace, preprocessing: Preprocessing) -> Workplace:
    """The curves in a view, as all of them teach it, for notes and figures. No split sees these."""
    data = raw.curves["data"]
    place = replace(raw, runtime=replace(raw.runtime, space=preprocessing.space))
    fitted = replace(preprocessing, expects_gaps=False).fit(place.engine, data)
    return replace(place, preprocessing=fitted, curves={"data": replace(data, rows=fitted.rows_of(data))})


def _keep_outcomes(outcomes: list[StudyOutcome], notices: Notices, path: Path) -> None:
    arrays = {"version": np.array(package_digest())}
    for index, outcome in enumerate(outcomes):
        arrays |= {f"{name}{index}": table for name, table in outcome._asdict().items()}
    Unit(path).write(arrays, notices)


class _StudyProgress:
    """Shows whoever watches the run the finished replications, and each main classifier's error so far."""

    def __init__(self, runner: Runner, total: int) -> None:
        self.runner = runner
        self.total = total
        self.done = 0
        self.wrong = Counter[str]()
        self.tested = Counter[str]()

    def count(self, replications: int) -> None:
        self.done += replications
        self.runner.show_count("replications", self.done, self.total)

    def add(self, variant: StudyVariant, outcome: Record) -> None:
        tests = outcome["tests"]  # each look-up reads the file
        self.count(len(np.unique(tests["replication"])))
        wrong = np.bincount(outcome["mistakes"]["classifier"], minlength=len(variant.cells))
        for cell, count in zip(variant.cells, wrong.tolist(), strict=True):
            if cell.chooser is None:
                self.wrong[cell.name] += count
                self.tested[cell.name] += len(tests)
        self.runner.show({name: 100 * self.wrong[name] / count for name, count in self.tested.items()})
