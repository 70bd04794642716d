"""The keys of a study."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from fdepth_dask.config.validation import Count, Number, Positive, Settings, Text, problem
from fdepth_dask.curves.views import View
from fdepth_dask.jobs.base import Classifying, default_entries, users_depths
from fdepth_dask.jobs.data import DataSettings, Texts
from fdepth_dask.jobs.entries import Depths, Methods, check_titles
from fdepth_dask.jobs.parameters import located, recorded
from fdepth_dask.jobs.views import ViewEntries, ViewEntry, view_of
from fdepth_dask.kinds.differ.settings import HypothesisKeys
from fdepth_dask.kinds.study.entries import GroupTests, Levels, Regressors, Rules
from fdepth_dask.methods.bands.prediction import require_band_level
from fdepth_dask.methods.context.circumstances import CALENDAR, PEERS, context_names
from fdepth_dask.methods.depths import PAPER_DEPTHS
from fdepth_dask.methods.group_tests.comparison import DEFAULT_ALPHA, require_alpha
from fdepth_dask.methods.group_tests.permutations import DEFAULT_PERMUTATIONS
from fdepth_dask.methods.regression import REGRESSORS
from fdepth_dask.methods.regression.intervals import require_level

TrainSize = Positive | dict[Text, Count]
_KEYS_OF_SCHEMES = {
    "holdout": ("train", "replications"),
    "k-fold": ("folds", "replications"),
    "leave-one-out": (),
    "forward": ("train", "replications"),
}
# A study has one subject. Each goes by the key that lists its methods, and has these keys beside the rest's.
_KEYS_OF_SUBJECTS = {
    "tests": ("tests", "alpha", "permutations", "effect", "against", "covariates"),
    "outliers": ("outliers", "depths", "odd", "context"),
    "bands": ("bands", "odd", "context"),
    "regressors": ("regressors", "level", "covariates"),
    "methods": ("depths", "methods", "published", "covariates"),
}
_Replications = Annotated[Count, Field(le=10**6)]
DEFAULT_REGRESSORS = ("multiview", "pls", "mean")


class SplitSettings(Settings):
    """How the curves are divided into training and test curves."""

    scheme: Literal["holdout", "leave-one-out", "k-fold", "forward"]
    """forward trains on the earliest curves, by date or else in their order, and tests the rest."""
    train: TrainSize | Annotated[tuple[TrainSize, ...], Field(min_length=1)] | None = None
    """A count for each class, one count for all, or a fraction. Each of a list is a scenario."""
    folds: Annotated[Count, Field(ge=2)] | None = None
    replications: _Replications | None = None

    @model_validator(mode="after")
    def _fits_scheme(self) -> Self:
        for key in ("train", "folds", "replications"):
            if getattr(self, key) is not None and key not in _KEYS_OF_SCHEMES[self.scheme]:
                raise problem(f"{self.scheme} takes no {key}. Remove it.", key)
        if self.scheme == "holdout" and self.train is None:
            raise problem("holdout needs `train`: a count for each class, one count for all, or a fraction.")
        if self.scheme == "forward" and self.train is None:
            raise problem("forward needs `train`: the count or the fraction of the curves that come first.")
        sizes = self.train_sizes()
        for index, size in enumerate(sizes):
            if isinstance(size, float) and size >= 1 and not size.is_integer():
                raise problem("give a whole count, or a fraction below 1.", "train")
            if size in sizes[:index]:
                raise problem("a size is listed twice. List each once.", "train")
        return self

    def train_sizes(self) -> tuple[float | dict[str, int], ...]:
        """Those that `train` lists."""
        if self.train is None:
            return ()
        return self.train if isinstance(self.train, tuple) else (self.train,)


class PublishedSettings(Settings):
    """Published errors to set beside the study's own."""

    path: Text
    """A CSV of study, method, depth, replications, mean, sd and misclassified."""
    study: Text | None = None
    """Which rows to take. The default is the job's name."""


class StudyJob(HypothesisKeys, Classifying):
    """Scenarios × replications × methods: classifiers, regressors, tests, outlier rules or bands."""

    kind: Literal["study"]
    data: DataSettings
    view: ViewEntry | ViewEntries | None = None  # type: ignore[assignment]
    """What to look at in place of the raw values, such as derivative. A list is compared side by side."""
    vary: dict[str, list[Any]] | None = None
    """Keys such as data.simulate.shift, each with a list of values. Every combination is a scenario."""
    split: SplitSettings | None = None
    """Classifiers and regressors need one. For outliers and bands, its training curves are the reference."""
    replications: _Replications | None = None
    """The default is 1. A split may name them too."""
    depths: Depths = default_entries(*PAPER_DEPTHS)
    """Each meets each classifier or outlier rule that uses a depth. For outliers, the default is mbd."""
    methods: Methods = default_entries("dtm", "wad", "wmd", "knn")
    published: PublishedSettings | None = None
    regressors: Regressors | None = None
    """Compared in place of classifiers. If the data have a `target`, the default is multiview, pls, mean."""
    level: Number | None = None
    """With regressors: also measure the coverage and the width of intervals of this level."""
    tests: GroupTests | None = None
    """Tests of whether the classes differ, whose share of rejections is measured."""
    alpha: Number = DEFAULT_ALPHA
    """With tests: a p-value up to this rejects."""
    permutations: Count = DEFAULT_PERMUTATIONS
    """With tests: those of each replication."""
    outliers: Rules | None = None
    """Outlier rules, whose flags are set against the curves' labels."""
    bands: Levels | None = None
    """The levels of prediction bands, whose coverage and width are measured."""
    odd: Text | None = None
    """With outliers or bands: the label of the true outliers. The default is outlier."""
    context: Texts | None = None
    """With outliers or bands: calendar, covariates, or a list of them. A rule may have its own."""

    @model_validator(mode="before")
    @classmethod
    def _one_subject(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        subject = _subject_of(given)
        for key in _keys_of_others(subject):
            if given.get(key) is not None:
                raise problem(_misplaced(key, subject), key)
        if subject == "regressors" and given.get("regressors") is None:
            return given | {"regressors": DEFAULT_REGRESSORS}
        if subject == "outliers" and given.get("depths") is None:
            return given | {"depths": ("mbd",)}
        return given

    @model_validator(mode="after")
    def _fitting_split(self) -> Self:
        if self.split is None and self.subject in ("methods", "regressors"):
            raise problem("the key 'split' is missing. Add it, or study `tests`, `outliers` or `bands`.")
        if self.split is not None and self.subject == "tests":
            raise problem("a test takes all curves. Remove it, and give `replications`.", "split")
        if self.split is not None and self.replications is not None:
            if self.split.replications is not None:
                raise problem("split names them too. Keep one of the two.", "replications")
            if self.split.scheme == "leave-one-out":
                raise problem("leave-one-out has one for each curve. Remove it.", "replications")
        return self

    @model_validator(mode="after")
    def _valid_entries(self) -> Self:
        views = self.views()
        if len(set(views)) < len(views):
            raise problem("a view is listed twice. List each once.", "view")
        for key in ("regressors", "tests", "outliers"):
            check_titles(key, getattr(self, key) or (), lambda entry: [entry.title], ())
        if self.bands and len(set(self.bands)) < len(self.bands):
            raise problem("a level is listed twice. List each once.", "bands")
        with located():
            require_alpha(self.alpha)
            self.hypothesis(self.data)
            context_names(self.context)
            for level in self.bands or ():
                require_band_level(level, "bands")
            if self.level is not None:
                require_level(self.level)
        return self

    @model_serializer(mode="wrap")
    def _without_unused_defaults(self, handler: SerializerFunctionWrapHandler) -> Any:
        keys = handler(self.model_copy(update={"vary": recorded(self.vary)}))
        unused = _keys_of_others(self.subject)
        return {key: value for key, value in keys.items() if key not in unused}

    @property
    def subject(self) -> str:
        """The key that lists the methods which are studied."""
        return next(key for key in _KEYS_OF_SUBJECTS if getattr(self, key) is not None)

    @property
    def samples_each_time(self) -> bool:
        """Whether each replication draws its own `sample` of stored curves, as nothing else would vary."""
        return self.split is None and self.data.sample is not None and self.data.simulate is None

    def views(self) -> list[View]:
        listed = self.view if isinstance(self.view, tuple) else [self.view]
        return [view_of(view) for view in listed]

    def _context_columns(self) -> list[str]:
        contexts = [self.context, *(rule.context for rule in self.outliers or ())]
        return [
            name for context in contexts for name in context_names(context) if name not in (CALENDAR, PEERS)
        ]

    def used_columns(self) -> set[str]:
        used = {"group", *self.hypothesis(self.data).names, *self._context_columns()}
        return used | ({"target"} if self.subject == "regressors" else set())

    def collections(self) -> dict[str, DataSettings]:
        data = self.with_columns(self.data).with_covariates(self._context_columns())
        return {"data": data.model_copy(update={"sample": None}) if self.samples_each_time else data}

    def learners_covariates(self) -> tuple[str, ...]:
        return () if self.subject == "tests" else self.covariates or ()

    def own_code(self) -> dict[str, object]:
        depths = [test.depth for test in self.tests or ()] + [rule.depth for rule in self.outliers or ()]
        code = super().own_code() | users_depths(filter(None, depths))
        for rule in self.outliers or ():
            code |= rule.own_code(None)
        return code

    def without_landmarks(self) -> list[str]:
        if self.subject == "methods":
            return super().without_landmarks()
        exact = [entry for entry in self.regressors or () if "landmarks" not in entry.parameters()]
        return ["multiview"] if any(entry.name == "multiview" for entry in exact) else []


def _subject_of(given: dict[str, Any]) -> str:
    has_target = isinstance(given.get("data"), dict) and given["data"].get("target") is not None
    listed = [key for key in _KEYS_OF_SUBJECTS if key != "methods" and given.get(key) is not None]
    return next(iter(listed), "regressors" if has_target else "methods")


def _keys_of_others(subject: str) -> list[str]:
    every = [key for keys in _KEYS_OF_SUBJECTS.values() for key in keys]
    return [key for key in dict.fromkeys(every) if key not in _KEYS_OF_SUBJECTS[subject]]


def _misplaced(key: str, subject: str) -> str:
    if subject == "regressors" and key in _KEYS_OF_SUBJECTS["methods"]:
        return (
            "this key is for classifiers, and a study with a `target` or with `regressors` predicts "
            f"numbers. Remove it, and list any of {', '.join(REGRESSORS)} under `regressors`."
        )
    owners = " or ".join(f"`{own}`" for own, keys in _KEYS_OF_SUBJECTS.items() if key in keys)
    return f"this key is for a study of {owners}, and this is one of `{subject}`. Give each its own job."
