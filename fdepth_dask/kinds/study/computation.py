"""`kind: study`"""

import hashlib
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.runners.base import Record, Runner
from fdepth_dask.engine.runners.units import Unit
from fdepth_dask.errors import InputError, collect_notices, notify, notify_all
from fdepth_dask.jobs.classifiers import named_classifiers
from fdepth_dask.jobs.loading import LoadedJob
from fdepth_dask.kinds.study import OUTCOMES
from fdepth_dask.kinds.study.fan_out import LabelledCurves, Replications, Simulated
from fdepth_dask.kinds.study.output import StudyOutput
from fdepth_dask.kinds.study.published import PublishedError, read_published
from fdepth_dask.kinds.study.replication import Outcome
from fdepth_dask.kinds.study.settings import StudyJob
from fdepth_dask.kinds.study.splits import LeaveOneOut
from fdepth_dask.kinds.study.variants import StudyVariant, splits_of
from fdepth_dask.methods.classifiers.training import Training
from fdepth_dask.reports.class_previews import dd_preview
from fdepth_dask.runs.collections import Collections
from fdepth_dask.runs.computation import Computation, Workplace
from fdepth_dask.runs.output import Output
from fdepth_dask.version import __version__


class Study(Computation):
    job: StudyJob

    def __init__(self, loaded: LoadedJob, collections: Collections) -> None:
        super().__init__(loaded, collections)
        self.require_labels("data")
        self.data = data = self.inputs["data"]
        cells, source = (
            named_classifiers(self.job.depths, self.job.methods, with_fixed=True),
            self.sources["data"],
        )
        splits, self.variants = splits_of(self.job.split, data, self.blame("split")), list[StudyVariant]()
        for _, split in splits:
            self.require_training(
                self.job.methods,
                data.classes,
                split.smallest_training(data.counts),
                self.blame("split", "train"),
            )
        for reading in self.readings:
            for swept, split in splits:
                swept = swept | ({"view": str(reading.view)} if len(self.readings) > 1 else {})
                fresh = source.recipe(0) is not None and not isinstance(split, LeaveOneOut)
                simulated = (
                    Simulated(source, data.fingerprint, data.classes, reading.view_map) if fresh else None
                )
                self.variants.append(
                    StudyVariant(reading, split, [cell.at(swept) for cell in cells], simulated)
                )
        if data.groups is None and (repeats := len(data) - len(np.unique(data.ids))):
            notify(
                f"{repeats:,} curve(s) repeat an id, and there is no `group`. If an id is a subject, its "
                "curves fall on both sides of a split, and the errors are too low for new subjects. Set "
                "`group: id` in data."
            )
        self.published: dict[tuple[str, str], PublishedError] = {}
        if (published := self.job.published) is not None:
            try:
                self.published = read_published(published.path, published.study or self.name)
            except InputError as error:
                raise self.blame("published")([], str(error)) from None

    def fingerprints(self) -> dict[str, dict[str, Any]]:
        if self.job.published is None:
            return super().fingerprints()
        figures = hashlib.sha256(repr(sorted(self.published.items())).encode()).hexdigest()
        return super().fingerprints() | {
            "published": {"source": self.job.published.path, "fingerprint": figures}
        }

    def output_bytes(self) -> int:
        """If a fifth of the tests go wrong."""
        variant, data = self.variants[0], self.data
        tested = sum(
            int(tests.sum()) for tests in variant.split.test_sets(data.codes, self.space, data.groups)
        )
        return (
            len(self.variants)
            * variant.split.replications
            * (len(variant.cells) * (32 + 11 * tested) + 16 * tested)
        )

    def _finished_before(self) -> list[list[Record]]:
        """For each variant, the outcome that an earlier run of fewer replications left, if it is whole."""
        unit = Unit((self.earlier or Path()) / OUTCOMES)
        notices = unit.verified_notices() if self.earlier else None
        if notices is None or str(unit["version"]) != __version__:
            return [[] for _ in self.variants]
        notify_all(notices)
        return [
            [{name: unit[f"{name}{index}"] for name in Outcome._fields}]
            for index in range(len(self.variants))
        ]

    def compute(self, place: Workplace) -> StudyOutput | None:
        """None while planning."""
        data, outcomes, so_far = self.data, [], _ErrorsSoFar(place.context.runner)
        with collect_notices() as notices:
            for index, (variant, before) in enumerate(
                zip(self.variants, self._finished_before(), strict=True)
            ):
                seen = self.seen(place, variant.reading)
                if any(cell.classifier.method.compares_channels for cell in variant.cells):
                    self.note_channels(seen.context, seen.rows["data"])
                study = Replications(
                    variant.design,
                    LabelledCurves(seen.rows["data"], data.codes, data.groups),
                    variant.simulated,
                )
                # An unfinished run must have a stage to plan, so the last replication is never taken as done.
                first = (
                    min(int(before[0]["tests"]["replication"].max()) + 1, variant.split.replications - 1)
                    if before
                    else 0
                )
                kept = [
                    {name: table[table["replication"] < first] for name, table in record.items()}
                    for record in before
                ]
                records = study.run(
                    seen.context, place.work / f"variant{index}", first, partial(so_far.add, variant)
                )
                outcomes += [Outcome.joined([*kept, *records])] if records else []
        notify_all(notices)
        dd = self._dd_preview(self.seen(place), outcomes[0] if outcomes else None)
        return (
            StudyOutput(self, data, self.variants, outcomes, self.published, dd, notices)
            if outcomes
            else None
        )

    def _dd_preview(self, place: Workplace, outcome: Outcome | None) -> dict[str, Any]:
        """Of the first split."""
        variant, data = self.variants[0], self.data
        trained = np.flatnonzero(~variant.split.test_sets(data.codes, self.space, data.groups)[0])
        curves = place.rows["data"].take(trained)
        choices = (
            [0] * len(variant.cells)
            if outcome is None
            else outcome.choices["choice"][: len(variant.cells)].tolist()
        )
        training = Training(BlockEngine(place.context).balanced_on(curves), curves, data.codes[trained])
        return dd_preview(training, variant.cells, choices, data.ids[trained])

    def output(self, place: Workplace, computed: StudyOutput) -> Output:
        output = computed.output(place)
        arrays = {
            f"{name}{index}": table
            for index, own in enumerate(computed.outcomes)
            for name, table in own._asdict().items()
        }
        output.files[OUTCOMES] = lambda path: Unit(path).write(
            arrays | {"version": np.array(__version__)}, computed.notices
        )
        return output


class _ErrorsSoFar:
    def __init__(self, runner: Runner) -> None:
        self.runner, self.wrong, self.tested = runner, Counter[str](), Counter[str]()

    def add(self, variant: StudyVariant, outcome: Record) -> None:
        wrong, tested = (
            np.bincount(outcome["mistakes"]["classifier"], minlength=len(variant.cells)),
            len(outcome["tests"]),
        )
        for cell, count in zip(variant.cells, wrong.tolist(), strict=True):
            if cell.chooser is None:
                self.wrong[cell.name] += count
                self.tested[cell.name] += tested
        self.runner.show({name: 100 * self.wrong[name] / count for name, count in self.tested.items()})
