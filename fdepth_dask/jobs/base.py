"""The keys that jobs of several kinds share."""

from collections.abc import Iterable
from typing import Any, Self

from pydantic import Field, model_validator

from fdepth_dask.config.validation import Count, Settings, Text, Whole, problem
from fdepth_dask.curves.space import Quadrature
from fdepth_dask.curves.views import View
from fdepth_dask.jobs.data import DataSettings, Texts
from fdepth_dask.jobs.entries import (
    NAME_PATTERN,
    Depths,
    DepthSettings,
    Methods,
    check_titles,
    require_no_device,
)
from fdepth_dask.jobs.parameters import located
from fdepth_dask.jobs.views import ChannelWeightsEntry, ViewEntry, view_of
from fdepth_dask.methods.classifiers import BUILT_IN_METHODS, METHODS
from fdepth_dask.methods.depths import (
    DEPTHS,
    is_built_in,
    require_central,
)
from fdepth_dask.support.parameters import parameter_names

# Names of the results' own columns and arrays.
RESERVED_NAMES = (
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


def default_entries(*names: str) -> Any:
    """A field whose default is the depths or methods of these names."""
    return Field(default=names, validate_default=True)


def users_depths(entries: Iterable[DepthSettings]) -> dict[str, object]:
    """The classes of those entries that are not built in, by name."""
    return {entry.name: DEPTHS[entry.name] for entry in entries if not is_built_in(entry.name)}


class BaseJob(Settings):
    """The keys that every kind of job has."""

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
        require_no_device(self.name or "", "name")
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
        """The views that the job looks in. Only a study has several."""
        return [view_of(self.view)]

    def learners_covariates(self) -> tuple[str, ...]:
        """Those that its classifiers or regressors are to take beside the curve."""
        return ()

    def covariates_if_there(self) -> list[str]:
        """Names that mean a column where a file has one, and else something of ours."""
        return []

    def used_columns(self) -> set[str]:
        """Those of `group` and `target` that it uses, and the covariates that it does."""
        return set()

    def own_code(self) -> dict[str, object]:
        """The user's depths, classifiers and rules, by name."""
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
        blocks = {key: getattr(self, key, None) for key in ("reference", "train", "data")}
        wanted = self.learners_covariates()
        return {key: block.with_covariates(wanted) for key, block in blocks.items() if block is not None}


class Learning(BaseJob):
    """The keys of a job that learns to predict."""

    covariates: Texts | None = None
    """Columns that count beside the curve. Those that the data merely carry are not used."""

    def learners_covariates(self) -> tuple[str, ...]:
        return self.covariates or ()

    def used_columns(self) -> set[str]:
        return {"group", *self.learners_covariates()}


class Classifying(Learning):
    """The keys of a job that trains classifiers."""

    depths: Depths
    methods: Methods

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        check_titles(
            "depths", self.depths, lambda depth: [depth.title, *depth.variants(classifying=True)], ()
        )
        check_titles("methods", self.methods, lambda method: [method.title], RESERVED_NAMES)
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
        objects = {name: item for name, item in estimators.items() if not isinstance(item, str)}
        names = [entry.name for entry in self.methods if entry.name not in BUILT_IN_METHODS]
        return users_depths(self.depths) | objects | {name: METHODS[name] for name in names}
