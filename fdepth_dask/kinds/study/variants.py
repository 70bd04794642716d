"""A study's variants: each view with each training size. All share their random streams."""

import math
from dataclasses import dataclass
from fractions import Fraction

from fdepth_dask.curves.inventory import Inventory
from fdepth_dask.engine.reading import Reading
from fdepth_dask.jobs.classifiers import NamedClassifier
from fdepth_dask.jobs.sources import Blame, counts_by_class
from fdepth_dask.kinds.study.fan_out import Simulated
from fdepth_dask.kinds.study.replication import Design
from fdepth_dask.kinds.study.settings import SplitSettings
from fdepth_dask.kinds.study.splits import Holdout, KFold, LeaveOneOut, Split


@dataclass(frozen=True, eq=False)
class StudyVariant:
    reading: Reading
    split: Split
    cells: list[NamedClassifier]
    simulated: Simulated | None

    @property
    def design(self) -> Design:
        classifiers = tuple(cell.classifier for cell in self.cells)
        return Design(self.split, classifiers, tuple(cell.chooser is None for cell in self.cells))


def splits_of(wanted: SplitSettings, data: Inventory, blame: Blame) -> list[tuple[dict[str, str], Split]]:
    """One for each training size, with that size as text if there are several."""
    units, word = (len(data), "curves") if data.groups is None else (int(data.groups.max()) + 1, "subjects")
    if wanted.scheme == "leave-one-out":
        return [({}, LeaveOneOut(units))]
    if wanted.train is None:
        if (folds := wanted.folds or 5) > units:
            raise blame(["folds"], f"there are only {units} {word}. Use fewer folds.")
        return [({}, KFold(folds, wanted.replications or 1))]
    sizes = [size for size in wanted.train_sizes() if size is not None]
    shown = [
        "+".join(map(str, size.values())) if isinstance(size, dict) else f"{size:.10g}" for size in sizes
    ]
    return [
        (
            {"train": text} if len(sizes) > 1 else {},
            Holdout(_train_counts(size, data, blame), wanted.replications or 1),
        )
        for size, text in zip(sizes, shown, strict=True)
    ]


def _train_counts(size: float | dict[str, int], data: Inventory, blame: Blame) -> tuple[int, ...]:
    if not isinstance(size, dict) and size < 1:
        train = [math.floor(Fraction(str(size)) * count + Fraction(1, 2)) for count in data.counts.tolist()]
    else:
        given = size if isinstance(size, dict) else int(size)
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
    return tuple(train)
