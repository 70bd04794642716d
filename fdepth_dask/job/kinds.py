"""The four kinds of job."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fdepth_dask.config.validation import Count, Number, Positive, Settings, Text, Whole, problem
from fdepth_dask.curves.space import Quadrature
from fdepth_dask.curves.views import View
from fdepth_dask.errors import suggest
from fdepth_dask.job.data import DataSettings
from fdepth_dask.job.entries import (
    NAME_PATTERN,
    Depths,
    DepthSettings,
    Methods,
    check_titles,
    from_name,
)
from fdepth_dask.job.parameters import WithParameters, located
from fdepth_dask.job.views import ChannelWeightsEntry, ViewEntries, ViewEntry, view_of
from fdepth_dask.methods.centres.quantiles import HIGHEST_LEVEL
from fdepth_dask.methods.classifiers import METHODS
from fdepth_dask.methods.depths import (
    BUILT_IN,
    DEPTHS,
    PAPER_DEPTHS,
    depth_table,
    make_depth,
    require_central,
)
from fdepth_dask.methods.depths.bandwidth import Bandwidth
from fdepth_dask.methods.depths.families import Depth
from fdepth_dask.methods.depths.pointwise import Mbd
from fdepth_dask.methods.outliers import OUTLIER_RULES
from fdepth_dask.methods.outliers.found import Rule
from fdepth_dask.support.parameters import build, names_in, parameter_names

# Names of the results' own columns and arrays.
_RESERVED = (
    "id",
    "label",
    "outlier",
    "curve",
    "point",
    "grid",
    "group",
    "depth",
    "median",
    "trimmed_mean",
    "envelope",
    "fences",
    "cutoff",
    "bandwidth",
    "bound",
    "classifier",
    "chosen_percentile",
    "error",
    "outlier_score",
    "outlier_reason",
    "outlier_p",
    "zarr.json",
)


_LISTED = BeforeValidator(lambda given: [given] if isinstance(given, int | float) else given)


def _default(*names: str) -> Any:
    return Field(default=names, validate_default=True)


def _own_depths(entries: Iterable[DepthSettings]) -> dict[str, object]:
    return {entry.name: DEPTHS[entry.name] for entry in entries if entry.name not in BUILT_IN}


def _short_for(key: str) -> Any:
    return lambda given: {key: given} if isinstance(given, str) else given


class BaseJob(Settings):
    kind: str
    name: Text | None = None
    """Of the run directory. The default is the job file's name without its ending."""
    seed: Whole = 0
    quadrature: Quadrature = "trapezoid"
    block_size: Count | None = None
    """Curves in a block. The default comes from the workers' memory."""
    data: DataSettings | None = None
    view: ViewEntry | None = None
    """What to look at in place of the raw values, such as derivative. A study takes a list."""
    channel_weights: ChannelWeightsEntry | None = None
    """equal (the default), balanced, or a number for each channel."""

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.name is not None and not NAME_PATTERN.fullmatch(self.name):
            raise problem("it names a directory: use letters, digits, spaces and . _ + - % only.", "name")
        for role, block in self.collections().items():
            if (
                block.resample
                and block.resample.to
                and (role != "data" or block.resample.to not in self.collections())
            ):
                raise problem(
                    f"only data can follow the grid of {block.resample.to}, if the job has one.",
                    role,
                    "resample",
                    "to",
                )
        return self

    def views(self) -> list[View]:
        return [view_of(self.view)]

    def own_code(self) -> dict[str, object]:
        """The user's depths and estimators, by name."""
        return {}

    def without_landmarks(self) -> list[str]:
        """The names of its depths and methods that could take them."""
        methods = getattr(self, "methods", ())
        uses_depths = not methods or any(METHODS[entry.name].uses_depth for entry in methods)
        entries = [*(getattr(self, "depths", ()) if uses_depths else ()), *methods]
        able = [entry for entry in entries if "landmarks" in parameter_names(entry.class_named(entry.name))]
        return list(dict.fromkeys(entry.name for entry in able if "landmarks" not in entry.parameters()))

    def collections(self) -> dict[str, DataSettings]:
        """The data blocks by key, with `data` last, since it may follow another's grid."""
        return {key: block for key in ("reference", "train", "data") if (block := getattr(self, key, None))}


class Classifying(BaseJob):
    depths: Depths
    methods: Methods

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        check_titles(
            "depths", self.depths, lambda depth: [depth.title, *depth.variants(classifying=True)], ()
        )
        check_titles("methods", self.methods, lambda method: [method.title], _RESERVED)
        for key, entries in (("depths", self.depths), ("methods", self.methods)):
            for index, entry in enumerate(entries):
                if "+" in entry.title:
                    raise problem(
                        "+ joins a method to its depth in the results. Leave it out.", key, index, "as"
                    )
        for index, depth in enumerate(self.depths):
            with located("depths", index):
                require_central(next(iter(depth.variants(classifying=True).values())), depth.name)
        return self

    def own_code(self) -> dict[str, object]:
        estimators = {entry.title: entry.parameters().get("estimator", "") for entry in self.methods}
        return _own_depths(self.depths) | {
            name: item for name, item in estimators.items() if not isinstance(item, str)
        }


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

    def train_sizes(self) -> tuple[float | dict[str, int] | None, ...]:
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
    depths: Depths = _default(*PAPER_DEPTHS)
    methods: Methods = _default("dtm", "wad", "wmd", "knn")
    published: PublishedSettings | None = None

    @model_validator(mode="after")
    def _distinct_views(self) -> Self:
        if len(set(views := self.views())) < len(views):
            raise problem("a view is listed twice. List each once.", "view")
        return self

    def views(self) -> list[View]:
        return [view_of(view) for view in (self.view if isinstance(self.view, tuple) else [self.view])]


class ClassifyJob(Classifying):
    """Train on one collection, save the model, and label any other."""

    kind: Literal["classify"]
    train: DataSettings
    depths: Depths = _default("kfsd")
    methods: Methods = _default("wmd")

    @model_validator(mode="after")
    def _no_sweep(self) -> Self:
        for index, entry in enumerate(self.methods):
            for key in entry.listed():
                raise problem("only a study sweeps over a list. Give one number.", "methods", index, key)
        return self


class OutlierSettings(WithParameters):
    method: str = "boxplot"
    depth: Text | DepthSettings | None = None
    """One of the job's depths by its name in the results, or any other. The default is the job's first."""

    naming_key = "method"

    @classmethod
    def classes(cls) -> Mapping[str, type]:
        return OUTLIER_RULES

    @model_validator(mode="after")
    def _valid(self) -> Self:
        with located():
            self.rule()
        return self

    def rule(self) -> Rule:
        return build("outlier method", OUTLIER_RULES, self.method, self.parameters())


class DepthJob(BaseJob):
    """The depth of each curve of data."""

    kind: Literal["depth"]
    data: DataSettings
    reference: DataSettings | None = None
    by_class: bool = False
    depths: Depths = _default("mbd")
    alpha: Annotated[Number, Field(ge=0, le=1)] = 0.2
    """The share that the trimmed mean leaves out."""
    outliers: (
        Annotated[
            OutlierSettings,
            BeforeValidator(_short_for("method"), json_schema_input_type=str | OutlierSettings),
        ]
        | None
    ) = None
    regions: (
        Annotated[tuple[Annotated[Number, Field(gt=0, le=1)], ...], Field(min_length=1), _LISTED] | None
    ) = None
    """Shares of the curves. Each gives the envelope of so many of the deepest."""
    quantiles: Annotated[tuple[Annotated[Number, Field(ge=0, le=HIGHEST_LEVEL)], ...], _LISTED] | None = None
    """Gives the spatial median, and quantiles at ± these levels along the first principal component."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_titles("depths", self.depths, lambda depth: list(depth.variants(classifying=False)), _RESERVED)
        for index, depth in enumerate(self.depths):
            if depth.folds is not None:
                raise problem("only classifiers cross-validate. Remove it.", "depths", index, "folds")
        with located("outliers", "depth"):
            self.outlier_depth()
        if self.outliers and self.outliers.parameters().get("false_alarms") and self.reference is None:
            raise problem(
                "it needs a `reference` of normal curves. Add one, or use `threshold`.",
                "outliers",
                "false_alarms",
            )
        return self

    def own_code(self) -> dict[str, object]:
        for_outliers = names_in(DEPTHS, self.outlier_depth())
        return _own_depths(self.depths) | {
            name: DEPTHS[name] for name in for_outliers if name not in BUILT_IN
        }

    def columns(self) -> dict[str, Depth]:
        return {
            name: depth for entry in self.depths for name, depth in entry.variants(classifying=False).items()
        }

    def outlier_depth(self) -> Depth | None:
        if self.outliers is None:
            return None
        if not self.outliers.rule().uses_depth:
            if self.outliers.depth is not None:
                raise problem(f"{self.outliers.method} uses no depth. Remove it.", "outliers", "depth")
            return Mbd()
        return require_central(self._depth_named(self.outliers.depth), "mei")

    def _depth_named(self, wanted: str | DepthSettings | None) -> Depth:
        columns = self.columns()
        if isinstance(wanted, DepthSettings):
            if wanted.percentiles(classifying=False):
                raise problem("outliers take one percentile. Give a number.", "outliers", "depth")
            return wanted.variants(classifying=False)[wanted.title]
        wanted = wanted or next(iter(columns))
        if wanted in columns:
            return columns[wanted]
        if wanted in depth_table(wanted) and not any(entry.name == wanted for entry in self.depths):
            return make_depth(wanted)
        raise problem(
            f"'{wanted}' is not one column of the results. {suggest(wanted, columns)}", "outliers", "depth"
        )


class MatrixSettings(Settings):
    name: Literal["distance", "kernel"]
    percentile: Number | None = None
    bandwidth: Positive | None = None

    @model_validator(mode="after")
    def _valid(self) -> Self:
        if self.name == "distance" and (self.percentile, self.bandwidth) != (None, None):
            raise problem("distances have no bandwidth. Remove it, or set the name to kernel.")
        with located():
            self.kernel()
        return self

    def kernel(self) -> Bandwidth | None:
        return Bandwidth(self.percentile, self.bandwidth) if self.name == "kernel" else None


class PairwiseJob(BaseJob):
    """The distance or kernel matrix. Rows are data, columns reference."""

    kind: Literal["pairwise"]
    data: DataSettings
    reference: DataSettings | None = None
    matrix: Annotated[
        MatrixSettings, BeforeValidator(from_name, json_schema_input_type=str | MatrixSettings)
    ] = Field(default_factory=lambda: MatrixSettings(name="distance"))
