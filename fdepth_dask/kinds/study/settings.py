"""The keys of a study."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fdepth_dask.config.validation import Count, Positive, Settings, Text, problem
from fdepth_dask.curves.views import View
from fdepth_dask.jobs.base import Classifying, default_entries
from fdepth_dask.jobs.data import DataSettings
from fdepth_dask.jobs.entries import Depths, Methods
from fdepth_dask.jobs.views import ViewEntries, ViewEntry, view_of
from fdepth_dask.methods.depths import (
    PAPER_DEPTHS,
)

TrainSize = Positive | dict[Text, Count]


class SplitSettings(Settings):
    scheme: Literal["holdout", "leave-one-out", "k-fold"]
    train: TrainSize | Annotated[tuple[TrainSize, ...], Field(min_length=1)] | None = None
    """For holdout: a count for each class, one count for all, or a fraction. A list is a sweep."""
    folds: Annotated[Count, Field(ge=2)] | None = None
    replications: Annotated[Count, Field(le=10**6)] | None = None

    @model_validator(mode="after")
    def _fits_scheme(self) -> Self:
        allowed = {"holdout": ("train", "replications"), "k-fold": ("folds", "replications")}.get(
            self.scheme, ()
        )
        for key in ("train", "folds", "replications"):
            if getattr(self, key) is not None and key not in allowed:
                raise problem(f"{self.scheme} takes no {key}. Remove it.", key)
        if self.scheme == "holdout" and self.train is None:
            raise problem("holdout needs `train`: a count for each class, one count for all, or a fraction.")
        for index, size in enumerate(sizes := self.train_sizes()):
            if isinstance(size, float) and size >= 1 and not size.is_integer():
                raise problem("give a whole count, or a fraction below 1.", "train")
            if size in sizes[:index]:
                raise problem("a size is listed twice. List each once.", "train")
        return self

    def train_sizes(self) -> tuple[float | dict[str, int], ...]:
        """Those of a holdout."""
        if self.train is None:
            return ()
        return self.train if isinstance(self.train, tuple) else (self.train,)


class PublishedSettings(Settings):
    path: Text
    """A CSV of study, method, depth, replications, mean, sd and misclassified."""
    study: Text | None = None
    """Which rows to take. The default is the job's name."""


class StudyJob(Classifying):
    """Replications × depths × methods × percentiles."""

    kind: Literal["study"]
    data: DataSettings
    view: ViewEntry | ViewEntries | None = None  # type: ignore[assignment]
    """What to look at in place of the raw values, such as derivative. A list is compared side by side."""
    split: SplitSettings
    depths: Depths = default_entries(*PAPER_DEPTHS)
    methods: Methods = default_entries("dtm", "wad", "wmd", "knn")
    published: PublishedSettings | None = None

    @model_validator(mode="after")
    def _distinct_views(self) -> Self:
        if len(set(views := self.views())) < len(views):
            raise problem("a view is listed twice. List each once.", "view")
        return self

    def views(self) -> list[View]:
        return [view_of(view) for view in (self.view if isinstance(self.view, tuple) else [self.view])]
