"""A scenario of classifiers: its checks, and what its report shows beside the errors."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fdepth_dask.errors import InputError, notify
from fdepth_dask.jobs.classifiers import named_classifiers
from fdepth_dask.jobs.loading import LoadedJob
from fdepth_dask.kinds.study.classifiers.design import ClassifierDesign, Entrant
from fdepth_dask.kinds.study.classifiers.output import StudyOutput
from fdepth_dask.kinds.study.classifiers.published import PublishedError, read_published
from fdepth_dask.kinds.study.classifiers.summary import Variant
from fdepth_dask.kinds.study.design import MEASURED, Outcome
from fdepth_dask.kinds.study.scenario import Scenario
from fdepth_dask.kinds.study.splits import Split, divisions, splits_of
from fdepth_dask.kinds.study.trials import Trial
from fdepth_dask.methods.classifiers.training import Training
from fdepth_dask.methods.preprocessing import Preprocessing
from fdepth_dask.reports.class_previews import dd_preview
from fdepth_dask.reports.preview import Preview
from fdepth_dask.runs.collections import Collections
from fdepth_dask.runs.computation import Workplace
from fdepth_dask.runs.output import Output


class Classifiers(Scenario):
    """Every classifier on every split of labelled curves."""

    filling = "estimates"
    needs_classes = True

    def __init__(self, loaded: LoadedJob, collections: Collections) -> None:
        super().__init__(loaded, collections)
        self.require_labels("data")
        data = self.data
        self.classes = data.classes
        assert self.job.split is not None
        sizes = dict(zip(data.classes, data.counts.tolist(), strict=True))
        self.splits = splits = splits_of(self.job.split, sizes, data.groups, self.blame("split"))
        for _, split in splits:
            fewest = split.smallest_training(data.counts)
            self.require_training(self.job.methods, data.classes, fewest, self.blame("split", "train"))
        self.cells = named_classifiers(self.job.depths, self.job.methods, with_fixed=True)
        self.published = self._published()
        self._note_repeated_ids()
        # Where the curves are that the report draws, and what its DD plots are drawn from.
        self._shown: list[Workplace] = []
        self._dd: Preview = {}

    def _published(self) -> dict[tuple[str, str], PublishedError]:
        published = self.job.published
        if published is None:
            return {}
        if self.varied:
            raise self.blame("published")([], "published errors are of one scenario. Remove this or `vary`.")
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

    def other_fingerprints(self) -> dict[str, dict[str, Any]]:
        if self.job.published is None:
            return {}
        figures = hashlib.sha256(repr(sorted(self.published.items())).encode()).hexdigest()
        return {"published": {"source": self.job.published.path, "fingerprint": figures}}

    def design(self, preprocessing: Preprocessing, split: Split | None) -> ClassifierDesign:
        assert split is not None
        entrants = tuple(Entrant(cell.classifier, cell.chooser is None) for cell in self.cells)
        in_view = self.can_share_view(preprocessing)
        return ClassifierDesign(methods=entrants, split=split, preprocessing=preprocessing, in_view=in_view)

    def names(self, view: dict[str, str]) -> list[str | None]:
        return [None if cell.chooser else cell.at(view).name for cell in self.cells]

    def prepare_report(self, place: Workplace, trials: Sequence[Trial], outcomes: Sequence[Outcome]) -> None:
        self._shown = [_for_display(place, preprocessing) for preprocessing in self.preprocessings]
        if any(cell.classifier.method.compares_channels for cell in self.cells):
            for own in self._shown:
                own.preprocessing.note_channels(own.engine, own.rows["data"])
        self._dd = self._dd_preview(self._shown[0], trials[0], outcomes[0])

    def _dd_preview(self, place: Workplace, trial: Trial, outcome: Outcome) -> Preview:
        """What the DD plots of the first split are drawn from. A failure there leaves them out."""
        choices = [0] * len(self.cells)
        if outcome:
            made = outcome.get("choices", np.empty(0, [("replication", int), ("fold", int), ("choice", int)]))
            choices = made["choice"][(made["replication"] == 0) & (made["fold"] == 0)].tolist()
        if len(choices) < len(self.cells):
            return {}
        data, split = self.data, trial.experiment.design.split
        assert split is not None
        trained, _ = divisions(split, place.curves["data"], self.space, data.codes)[0]
        curves = place.rows["data"].take(trained)
        training = Training(place.engine.balanced_on(curves), curves, data.codes[trained])
        return dd_preview(training, [cell.at(trial.swept) for cell in self.cells], choices, data.ids[trained])

    def details(self, trials: Sequence[Trial], outcomes: Sequence[Outcome]) -> Output:
        variants = [
            Variant(trial, [cell.at(trial.swept) for cell in self.cells], outcome, len(self.classes))
            for trial, outcome in zip(trials, outcomes, strict=True)
            if MEASURED in outcome
        ]
        if not variants:
            return Output()
        found = StudyOutput(self.data, variants, self.published)
        output = found.output()
        if self._shown and len(variants) == len(trials):
            output.preview |= found.preview(self._shown) | self._dd
        return output


def _for_display(raw: Workplace, preprocessing: Preprocessing) -> Workplace:
    """The curves in a view, as all of them teach it, for notes and figures. No split sees these."""
    data = raw.curves["data"]
    place = replace(raw, runtime=replace(raw.runtime, space=preprocessing.space))
    fitted = replace(preprocessing, expects_gaps=False).fit(place.engine, data)
    return replace(place, preprocessing=fitted, curves={"data": replace(data, rows=fitted.rows_of(data))})
