"""The keys of a study."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from fdepth_dask.config.validation import Count, Positive, Settings, Text, problem
from fdepth_dask.curves.views import View
from fdepth_dask.jobs.base import Classifying, default_entries
from fdepth_dask.jobs.data import DataSettings
from fdepth_dask.jobs.entries import Depths, Methods, Named, check_titles, from_name
from fdepth_dask.jobs.parameters import located
from fdepth_dask.jobs.views import ViewEntries, ViewEntry, view_of
from fdepth_dask.methods.depths import PAPER_DEPTHS
from fdepth_dask.methods.regression import REGRESSORS, make_regressor
from fdepth_dask.methods.regression.regressor import Regressor

TrainSize = Positive | dict[Text, Count]
_KEYS_OF_SCHEMES = {
    "holdout": ("train", "replications"),
    "k-fold": ("folds", "replications"),
    "leave-one-out": (),
}
_CLASSIFYING_KEYS = ("depths", "methods", "published")
DEFAULT_REGRESSORS = ("multiview", "pls", "mean")


class SplitSettings(Settings):
    """How the curves are divided into training and test curves."""

    scheme: Literal["holdout", "leave-one-out", "k-fold"]
    train: TrainSize | Annotated[tuple[TrainSize, ...], Field(min_length=1)] | None = None
    """For holdout: a count for each class, one count for all, or a fraction. A list is a sweep."""
    folds: Annotated[Count, Field(ge=2)] | None = None
    replications: Annotated[Count, Field(le=10**6)] | None = None

    @model_validator(mode="after")
    def _fits_scheme(self) -> Self:
        for key in ("train", "folds", "replications"):
            if getattr(self, key) is not None and key not in _KEYS_OF_SCHEMES[self.scheme]:
                raise problem(f"{self.scheme} takes no {key}. Remove it.", key)
        if self.scheme == "holdout" and self.train is None:
            raise problem("holdout needs `train`: a count for each class, one count for all, or a fraction.")
        sizes = self.train_sizes()
        for index, size in enumerate(sizes):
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
    """Published errors to set beside the study's own."""

    path: Text
    """A CSV of study, method, depth, replications, mean, sd and misclassified."""
    study: Text | None = None
    """Which rows to take. The default is the job's name."""


class RegressorSettings(Named):
    """A regressor and its parameters."""

    @classmethod
    def classes(cls) -> Mapping[str, type]:
        return REGRESSORS

    @model_validator(mode="after")
    def _valid(self) -> Self:
        with located():
            self.regressor()
        return self

    def regressor(self) -> Regressor:
        """The regressor itself."""
        return make_regressor(self.name, **self.parameters())


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | dict) else value


RegressorEntry = Annotated[
    RegressorSettings, BeforeValidator(from_name, json_schema_input_type=str | RegressorSettings)
]
Regressors = Annotated[tuple[RegressorEntry, ...], Field(min_length=1), BeforeValidator(_listed)]


class StudyJob(Classifying):
    """Replications × depths × methods × percentiles; or, with a `target`, replications × regressors."""

    kind: Literal["study"]
    data: DataSettings
    view: ViewEntry | ViewEntries | None = None  # type: ignore[assignment]
    """What to look at in place of the raw values, such as derivative. A list is compared side by side."""
    split: SplitSettings
    depths: Depths = default_entries(*PAPER_DEPTHS)
    methods: Methods = default_entries("dtm", "wad", "wmd", "knn")
    published: PublishedSettings | None = None
    regressors: Regressors | None = None
    """Compared in place of classifiers. If the data have a `target`, the default is multiview, pls, mean."""

    @model_validator(mode="before")
    @classmethod
    def _regressors_for_a_target(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        has_target = isinstance(given.get("data"), dict) and given["data"].get("target") is not None
        if not has_target and given.get("regressors") is None:
            return given
        for key in _CLASSIFYING_KEYS:
            if given.get(key) is not None:
                raise problem(
                    "this key is for classifiers, and a study with a `target` or with `regressors` predicts "
                    f"numbers. Remove it, and list any of {', '.join(REGRESSORS)} under `regressors`.",
                    key,
                )
        return given if given.get("regressors") is not None else given | {"regressors": DEFAULT_REGRESSORS}

    @model_validator(mode="after")
    def _distinct_entries(self) -> Self:
        views = self.views()
        if len(set(views)) < len(views):
            raise problem("a view is listed twice. List each once.", "view")
        check_titles("regressors", self.regressors or (), lambda entry: [entry.title], ())
        return self

    @model_serializer(mode="wrap")
    def _without_unused_defaults(self, handler: SerializerFunctionWrapHandler) -> Any:
        keys = handler(self)
        unused = _CLASSIFYING_KEYS if self.regressors else ()
        return {key: value for key, value in keys.items() if key not in unused}

    def views(self) -> list[View]:
        listed = self.view if isinstance(self.view, tuple) else [self.view]
        return [view_of(view) for view in listed]

    def without_landmarks(self) -> list[str]:
        if self.regressors is None:
            return super().without_landmarks()
        exact = [entry for entry in self.regressors if "landmarks" not in entry.parameters()]
        return ["multiview"] if any(entry.name == "multiview" for entry in exact) else []
