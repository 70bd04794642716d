"""The curves that a data block describes."""

import hashlib
import json
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fdepth_dask.config.document import Document
from fdepth_dask.config.validation import validate
from fdepth_dask.curves.collection import Curves, CurveStream
from fdepth_dask.curves.grids import same_grid
from fdepth_dask.curves.inventory import sorted_classes
from fdepth_dask.curves.meters import by_meter
from fdepth_dask.curves.precedent import Precedent
from fdepth_dask.curves.resample import Resampling, resampled, within_domain
from fdepth_dask.curves.space import random_stream
from fdepth_dask.errors import InputError, collect_notices, notify_all, suggest
from fdepth_dask.io.datasets import load_dataset
from fdepth_dask.io.labels import cut_into_classes, has_numbers, relabelled, respellings
from fdepth_dask.io.opening import Opened, open_curves
from fdepth_dask.jobs.data import DataSettings, SimulateSettings
from fdepth_dask.jobs.trials import A_TABLE, with_tried_advice
from fdepth_dask.numerics.arrays import Bools, Texts

# Makes the error for a key of the block.
Blame = Callable[[Sequence[str | int], str], InputError]


def unlocated(key: Sequence[str | int], message: str) -> InputError:
    """The `Blame` of a block that stands in no file."""
    return InputError(message)


def resampling_of(settings: DataSettings, other: Precedent | None = None) -> Resampling | None:
    """The grid that the key `resample` asks for."""
    wanted = settings.resample
    if wanted is None:
        return None
    if wanted.to is not None and other is None:
        raise InputError(
            f"`resample` can follow the grid of {wanted.to} only in a job. Give points or a grid."
        )
    grid = tuple(other.grid.tolist()) if wanted.to and other is not None else wanted.grid
    return Resampling(wanted.points, grid, wanted.method)


@dataclass(frozen=True, eq=False)
class Source:
    """A data block, with what else is needed to read its curves."""

    settings: DataSettings
    seed: int = 0
    # How the model's own file was read, or the job's other collection. `resample: {to: ...}` takes its grid.
    precedent: Precedent | None = None
    # The classes of the job's other collection. A label that is the same number takes their spelling.
    other_classes: tuple[str, ...] = ()
    # Curves of any lengths, or an Arrow table, in place of the file that `path` then only names.
    arrays: Any = None

    def open(self, replication: int = 0, blame: Blame = unlocated) -> CurveStream:
        """The curves that the block selects. The `replication` seeds those that are simulated or drawn."""
        return self.select(self._shaped(replication), replication, blame)

    def open_file(self, keep_gaps: bool = False, part: tuple[int, int] = (0, 1)) -> Opened:
        """All the curves of the block's file. A refusal comes as it is, with no options tried."""
        settings = self.settings
        return open_curves(
            settings.path or "",
            replace(settings.read_options(), part=part),
            settings.domain,
            resampling_of(settings, self.precedent),
            keep_gaps=keep_gaps,
            arrays=self.arrays,
            precedent=self.precedent,
        )

    def stream_with(self, settings: DataSettings) -> CurveStream:
        """The curves of `open_file` under other settings."""
        return replace(self, settings=settings).open_file().stream

    def recipe(self, replication: int) -> str | None:
        """What identifies simulated curves, whose last digits depend on the processor."""
        if self.settings.simulate is None:
            return None
        settings = json.dumps(self.settings.model_dump(mode="json", exclude_none=True), sort_keys=True)
        return hashlib.sha256(f"{settings} {self.seed} {replication}".encode()).hexdigest()

    def select(self, stream: CurveStream, replication: int = 0, blame: Blame = unlocated) -> CurveStream:
        """Apply `by`, `group`, `cut`, `classes` and `sample`."""
        settings = self.settings
        if settings.by is not None:
            stream = by_meter(stream)
        if settings.group == "id" and settings.period is None:
            stream = _grouped_by_id(stream)
        if settings.cut is not None:
            stream = cut_into_classes(stream, settings.cut)
        named = settings.classes or (tuple(settings.sample) if isinstance(settings.sample, dict) else ())
        if (
            settings.classes is None
            and settings.sample is None
            and not (stream.labelled and has_numbers(self.other_classes))
        ):
            return stream
        labels = np.concatenate([_labels_of(batch) for batch in stream.batches()])
        spellings = respellings(list(set(labels.tolist())), named or self.other_classes)
        if spellings:
            stream = relabelled(stream, lambda label: spellings.get(label, label))
            labels = np.array([spellings.get(label, label) for label in labels.tolist()], dtype=object)
        return _selected(stream, self._selection(stream, labels, replication, blame))

    def _shaped(self, replication: int) -> CurveStream:
        """Domain and grid. They act on each curve alone, so the choice of curves can come after."""
        settings = self.settings
        if self.arrays is not None and settings.path != A_TABLE:
            return self.open_file().stream
        if settings.path is not None:
            return self.as_precedent() or with_tried_advice(settings, self.stream_with)
        resampling = resampling_of(settings, self.precedent)
        stream = self._without_a_file(replication)
        stream = stream if settings.domain is None else within_domain(stream, settings.domain)
        return stream if resampling is None else resampled(stream, resampling)

    def _without_a_file(self, replication: int) -> CurveStream:
        settings = self.settings
        if isinstance(settings.simulate, SimulateSettings):
            return settings.simulate.simulation().stream(self.seed, replication)
        curves = load_dataset(
            settings.dataset or "",
            label=settings.label,
            target=settings.target,
            covariates=settings.covariates or (),
        )
        stream = CurveStream.of(f"the data set {settings.dataset}", curves)
        return replace(stream, target_name=settings.target)

    def as_precedent(self) -> CurveStream | None:
        """The file, read with what the precedent has settled. None if it is laid out in another way."""
        settings, precedent = self.settings, self.precedent
        if precedent is None or not precedent.options or not _agrees(settings, precedent):
            return None
        settled = dict(precedent.options)
        if settings.resample is not None and settled.get("layout") != "long":
            settled.pop("layout", None)  # any grid would fit, so a wrong layout could pass unseen
        try:
            with collect_notices() as notices:
                block = settled | settings.model_dump(exclude_none=True)
                stream = self.stream_with(validate(type(settings), Document("", block)))
        except InputError:
            return None
        if not same_grid(stream.grid, precedent.grid):
            return None
        notify_all(notices)
        return stream

    def _selection(self, stream: CurveStream, labels: Texts, replication: int, blame: Blame) -> Bools:
        classes = self.settings.classes
        sample = self.settings.sample
        if not stream.labelled and (classes is not None or isinstance(sample, dict)):
            raise blame(
                ["classes" if classes else "sample"], f"{stream.name} has no labels. Set `label` or `labels`."
            )
        counts = Counter(labels.tolist())
        present = sorted_classes(list(counts))
        for index, name in enumerate(classes or ()):
            if name not in counts:
                raise blame(["classes", index], f"unknown class '{name}'. {suggest(name, present)}")
        kept = np.zeros(len(labels), dtype=np.bool_)
        wanted = counts_by_class(sample, classes or present, ["sample"], blame) if sample else {}
        for name in classes or present:
            positions = np.flatnonzero(labels == name)
            if wanted.get(name, 0) > len(positions):
                whose = f"class '{name}'" if stream.labelled else stream.name
                raise blame(
                    ["sample", name], f"{whose} has {len(positions)} curves, not {wanted[name]}. Draw fewer."
                )
            if name in wanted:
                random = random_stream(self.seed, replication, f"sample {name}")
                positions = random.choice(positions, wanted[name], replace=False)
            kept[positions] = True
        return kept


def counts_by_class(
    given: int | dict[str, int], classes: Sequence[str], key: list[str], blame: Blame
) -> dict[str, int]:
    """A count for each class, from one for all or from a mapping that must name each."""
    if not isinstance(given, dict):
        return dict.fromkeys(classes, given)
    spellings = respellings(list(given), classes)
    given = {spellings.get(name, name): count for name, count in given.items()}
    for name in given:
        if name not in classes:
            raise blame([*key, name], f"unknown class '{name}'. {suggest(name, classes)}")
    for name in classes:
        if name not in given:
            raise blame(key, f"class '{name}' has no count. Add one, or leave the class out with `classes`.")
    return given


def _agrees(settings: DataSettings, precedent: Precedent) -> bool:
    """Whether a block leaves the layout open, or names the one that was settled."""
    return settings.layout is None or settings.layout == precedent.options.get("layout", settings.layout)


def _labels_of(batch: Curves) -> Texts:
    return np.full(len(batch), "", dtype=object) if batch.labels is None else batch.labels


def _grouped_by_id(stream: CurveStream) -> CurveStream:
    return replace(stream, batches=lambda: (replace(batch, groups=batch.ids) for batch in stream.batches()))


def _selected(stream: CurveStream, kept: Bools) -> CurveStream:
    if kept.all():
        return stream

    def batches() -> Iterator[Curves]:
        start = 0
        for batch in stream.batches():
            marks = kept[start : start + len(batch)]
            start += len(batch)
            if marks.any():
                yield batch[marks]

    return replace(stream, batches=batches, stored_at=None)
