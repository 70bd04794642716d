"""The depths and methods of a job, and the names that they get in the results."""

import re
import sys
from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from fdepth_dask.config.validation import Count, Text, problem
from fdepth_dask.jobs.parameters import WithParameters, located
from fdepth_dask.methods.classifiers import METHODS, make_method
from fdepth_dask.methods.classifiers.choosing import PAPER_PERCENTILES
from fdepth_dask.methods.classifiers.training import Method
from fdepth_dask.methods.depths import depth_table, make_depth
from fdepth_dask.methods.depths.families import Depth

# These become names of arrays and files.
NAME_PATTERN = re.compile(r"[^\W_]([\w .+%-]{0,98}[\w%+-])?")


def require_no_device(name: str, *key: str) -> None:
    """Windows has no file of a name such as `con`. Elsewhere such names have always worked."""
    if sys.platform == "win32" and re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", name):
        raise problem(f"Windows keeps the name '{name}' for a device. Choose another.", *key)


def _plain_title(title: str) -> str:
    require_no_device(title)
    if not NAME_PATTERN.fullmatch(title):
        raise ValueError("use letters, digits, spaces and . _ + - % only, and start with a letter or digit.")
    return title


# What the key `as` takes.
Title = Annotated[Text, AfterValidator(_plain_title)]


class Named(WithParameters):
    """A mapping of `name` and parameters, for which the name alone is short."""

    name: str
    shown_as: Title | None = Field(None, alias="as")
    """The name in the results."""

    @property
    def title(self) -> str:
        """Its name in the results."""
        return self.shown_as or self.name


def from_name(value: Any) -> Any:
    """An entry as a mapping with its name in lower case."""
    if isinstance(value, str):
        return {"name": value.lower()}
    if isinstance(value, dict) and isinstance(value.get("name"), str):
        return {**value, "name": value["name"].lower()}
    return value


class DepthSettings(Named):
    """One entry of a job's depths."""

    folds: Annotated[Count, Field(ge=2)] | None = None
    """Of the cross-validation that chooses the percentile. The default is 5."""

    @classmethod
    def classes(cls) -> Mapping[str, type]:
        return depth_table()

    @classmethod
    def class_named(cls, name: str) -> type | None:
        return depth_table(name).get(name)

    @model_validator(mode="after")
    def _valid(self) -> Self:
        with located():
            self.variants(classifying=True)
        if self.folds is not None and not self.percentiles(classifying=True):
            raise problem("folds choose among a list of percentiles. Give a list, or remove it.", "folds")
        return self

    def percentiles(self, classifying: bool) -> tuple[float, ...]:
        """The list that this entry stands for, if any."""
        by_default = (
            classifying and self.name == "kfsd" and not {"percentile", "bandwidth"} & {*self.parameters()}
        )
        return PAPER_PERCENTILES if by_default else self.listed().get("percentile", ())

    def variants(self, classifying: bool) -> dict[str, Depth]:
        """Each depth that this entry stands for, by its name in the results."""
        percentiles = self.percentiles(classifying)
        if not percentiles:
            return {self.title: make_depth(self.name, **self.parameters())}
        return {
            f"{self.title}{percentile:.10g}": make_depth(
                self.name, **self.parameters() | {"percentile": percentile}
            )
            for percentile in percentiles
        }


class MethodSettings(Named):
    """One entry of a job's methods."""

    @classmethod
    def classes(cls) -> Mapping[str, type]:
        return METHODS

    @model_validator(mode="after")
    def _valid(self) -> Self:
        with located():
            self.variants()
        return self

    @property
    def title(self) -> str:
        """Its name in the results."""
        if self.shown_as is None and self.name == "sklearn":
            estimator = self.parameters()["estimator"]
            return (estimator if isinstance(estimator, str) else type(estimator).__name__).lower()
        return super().title

    def variants(self) -> list[tuple[dict[str, str], Method]]:
        """A method for each value of a listed parameter, with that value as text."""
        listed = self.listed()
        sweeps = [dict(zip(listed, values, strict=True)) for values in product(*listed.values())]
        return [
            (
                {key: f"{value:.10g}" for key, value in sweep.items()},
                make_method(self.name, **self.parameters() | sweep),
            )
            for sweep in sweeps
        ]


def _from_estimator(value: Any) -> Any:
    """An estimator is short for {estimator: it}, and with that key the name is sklearn."""
    if hasattr(value, "fit"):
        value = {"estimator": value}
    if isinstance(value, dict) and "estimator" in value:
        value = {"name": "sklearn"} | value
    return from_name(value)


def _one_or_more(value: Any) -> Any:
    return [value] if isinstance(value, str | dict) or hasattr(value, "fit") else value


DepthEntry = Annotated[DepthSettings, BeforeValidator(from_name, json_schema_input_type=str | DepthSettings)]
MethodEntry = Annotated[
    MethodSettings, BeforeValidator(_from_estimator, json_schema_input_type=str | MethodSettings)
]
Depths = Annotated[tuple[DepthEntry, ...], Field(min_length=1), BeforeValidator(_one_or_more)]
Methods = Annotated[tuple[MethodEntry, ...], Field(min_length=1), BeforeValidator(_one_or_more)]


def check_titles(
    key: str, entries: Sequence[Any], titles_of: Callable[[Any], Sequence[str]], reserved: Sequence[str]
) -> None:
    """Refuse entries whose names in the results clash with each other, or with the `reserved` ones."""
    # Some file systems do not tell case apart.
    taken = set(reserved)
    for index, entry in enumerate(entries):
        titles = {title.lower() for title in titles_of(entry)}
        clash = titles & taken
        if clash:
            raise problem(
                f"the name '{min(clash)}' is taken in the results. Give another with `as`.", key, index
            )
        taken |= titles
