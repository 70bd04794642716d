"""One scenario of a study, checked against its curves. Each subject has a subclass."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np

from fdepth_dask.curves.inventory import NO_LABEL
from fdepth_dask.jobs.loading import LoadedJob
from fdepth_dask.jobs.sources import counts_by_class
from fdepth_dask.kinds.study.design import Design, Outcome
from fdepth_dask.kinds.study.drawing import Sampled, Simulated
from fdepth_dask.kinds.study.settings import StudyJob
from fdepth_dask.kinds.study.splits import LeaveOneOut, Split
from fdepth_dask.kinds.study.trials import Experiment, Trial
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.preprocessing import Preprocessing
from fdepth_dask.runs.checked_job import CheckedJob
from fdepth_dask.runs.collections import Collections
from fdepth_dask.runs.computation import Workplace
from fdepth_dask.runs.output import Output


class Scenario(CheckedJob, ABC):
    """It says which trials there are, and what its subject writes beside their measures."""

    job: StudyJob
    # Each with its size as `train`, if there are several.
    splits: Sequence[tuple[dict[str, str], Split | None]] = (({}, None),)
    # The classes that labels are numbered by, and whether all curves must be of those.
    classes: tuple[str, ...] = ()
    needs_classes: bool = False
    needs_target: ClassVar[bool] = False

    def __init__(self, loaded: LoadedJob, collections: Collections) -> None:
        super().__init__(loaded, collections)
        self.varied = loaded.varied
        self.data = self.inputs["data"]
        split = self.job.split
        # Leaving one out goes through the curves of the first draw.
        leaves_one_out = split is not None and split.scheme == "leave-one-out"
        self.is_simulated = self.sources["data"].recipe(0) is not None and not leaves_one_out
        self.replications = self.job.replications or (split and split.replications) or 1
        self.sampled = self._sampled() if self.job.samples_each_time else None
        if split is None and self.replications > 1 and not (self.is_simulated or self.sampled):
            raise self.blame("replications")(
                [],
                "every replication would have the same curves. Have each draw its own with `sample` or "
                "`simulate` in data, or remove this key.",
            )

    @abstractmethod
    def design(self, preprocessing: Preprocessing, split: Split | None) -> Design[Any]:
        """What a replication measures in one view."""

    @abstractmethod
    def names(self, view: dict[str, str]) -> Sequence[str | None]:
        """The `names` of a trial. `view` has the key `view` if there are several."""

    def compared(self, raw: CurveSet) -> CurveSet:
        """The curves that take part, as the design wants them described."""
        return raw

    def check_all(self, scenarios: Sequence[Self]) -> None:
        """Refuse what is wrong only if it is so in all scenarios."""

    def other_fingerprints(self) -> dict[str, dict[str, Any]]:
        """Of any files that it reads beside its curves."""
        return {}

    def prepare_report(self, place: Workplace, trials: Sequence[Trial], outcomes: Sequence[Outcome]) -> None:
        """In a study of one scenario: do the work that the subject's own figures need."""

    def details(self, trials: Sequence[Trial], outcomes: Sequence[Outcome]) -> Output:
        """The subject's own tables and arrays, and the preview of its own report."""
        return Output()

    def trials(self, raw: CurveSet) -> Iterator[Trial]:
        """Each view at each training size, from the raw curves of `data`. All share their random streams."""
        curves = self.compared(raw)
        for preprocessing in self.preprocessings:
            view = {"view": str(preprocessing.view)} if len(self.preprocessings) > 1 else {}
            # What only a saved model needs would make tasks depend on how the file was read.
            bare = replace(preprocessing, expects_gaps=False, file_options={}, precedent={})
            for size, split in self.splits:
                design = self.design(bare, split)
                own = replace(curves, rows=bare.rows_of(curves)) if design.in_view else curves
                replications = self.replications
                if isinstance(split, LeaveOneOut):
                    replications = self.units(curves)
                experiment = Experiment(design, own, self.data.fingerprint, self._drawing(design))
                yield Trial(
                    experiment, replications, self.names(view), self.blame(self.job.subject), size | view
                )

    def units(self, curves: CurveSet) -> int:
        """How many curves, or subjects, a split deals out."""
        return len(curves) if curves.subjects is None else int(curves.subjects.max()) + 1

    def can_share_view(self, preprocessing: Preprocessing) -> bool:
        """Whether nothing is learnt of the curves, so that a split need not prepare its own."""
        may_have_gaps = self.data.observed is not None or (self.is_simulated and self.job.data.missing)
        return not (may_have_gaps or preprocessing.covariates) and preprocessing.view.learning_part is None

    def _drawing(self, design: Design[Any]) -> Simulated | Sampled | None:
        if not self.is_simulated:
            return self.sampled
        return Simulated(
            source=self.sources["data"],
            fingerprint=self.data.fingerprint,
            grid=self.data.stream.grid,
            channels=self.data.stream.channels,
            classes=self.classes,
            needs_classes=self.needs_classes,
            needs_target=self.needs_target,
            view_map=design.preprocessing.view_map if design.in_view else None,
        )

    def _sampled(self) -> Sampled:
        data, blame = self.data, self.blame("data")
        assert self.job.data.sample is not None
        codes = dict(zip(data.classes, range(len(data.classes)), strict=True)) or {"": NO_LABEL}
        classes = {}
        for name, count in counts_by_class(self.job.data.sample, list(codes), ["sample"], blame).items():
            positions = np.flatnonzero(data.codes == codes[name])
            if count > len(positions):
                whose = f"class '{name}'" if name else data.stream.name
                raise blame(
                    ["sample", name], f"{whose} has {len(positions)} curves, not {count}. Draw fewer."
                )
            classes[name] = (positions, count)
        return Sampled(self.job.seed, classes)


def in_view(name: str, view: dict[str, str]) -> str:
    """A method's name, with its view if there are several."""
    return f"{name} ({view['view']})" if view else name
