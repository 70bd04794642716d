"""The depths and methods of a job, and the names that they get in the results."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from fdepth_dask.config.validation import Count, Text, problem
from fdepth_dask.core.classification import DEFAULT_FOLDS, PAPER_PERCENTILES, Classifier
from fdepth_dask.core.depths import depth_table, make_depth
from fdepth_dask.core.depths.families import Depth
from fdepth_dask.core.methods import METHODS, make_method
from fdepth_dask.core.methods.training import Method
from fdepth_dask.job.parameters import WithParameters, located

# These become names of arrays and files.
NAME_PATTERN = re.compile(r"[^\W_]([\w .+%-]{0,98}[\w%+-])?")


class Named(WithParameters):
    """A mapping of `name` and parameters, for which the name alone is short."""

    name: str
    shown_as: Text | None = Field(None, alias="as")
    """The name in the results."""

    @property
    def title(self) -> str:
        return self.shown_as or self.name

    @model_validator(mode="after")
    def _plain_title(self) -> Self:
        if self.shown_as is not None and not NAME_PATTERN.fullmatch(self.shown_as):
            raise problem(
                "use letters, digits, spaces and . _ + - % only, and start with a letter or digit.", "as"
            )
        return self


def from_name(value: Any) -> Any:
    if isinstance(value, str):
        return {"name": value.lower()}
    if isinstance(value, dict) and isinstance(value.get("name"), str):
        return {**value, "name": value["name"].lower()}
    return value


class DepthSettings(Named):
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
        if not (percentiles := self.percentiles(classifying)):
            return {self.title: make_depth(self.name, **self.parameters())}
        return {
            f"{self.title}{percentile:.10g}": make_depth(
                self.name, **self.parameters() | {"percentile": percentile}
            )
            for percentile in percentiles
        }


class MethodSettings(Named):
    @classmethod
    def classes(cls) -> Mapping[str, type]:
        return METHODS

    @model_validator(mode="after")
    def _valid(self) -> Self:
        with located():
            self.method()
        return self

    def method(self) -> Method:
        return make_method(self.name, **self.parameters())


def _one_or_more(value: Any) -> Any:
    return [value] if isinstance(value, str | dict) else value


DepthEntry = Annotated[DepthSettings, BeforeValidator(from_name, json_schema_input_type=str | DepthSettings)]
MethodEntry = Annotated[
    MethodSettings, BeforeValidator(from_name, json_schema_input_type=str | MethodSettings)
]
Depths = Annotated[tuple[DepthEntry, ...], Field(min_length=1), BeforeValidator(_one_or_more)]
Methods = Annotated[tuple[MethodEntry, ...], Field(min_length=1), BeforeValidator(_one_or_more)]


def check_titles(
    key: str, entries: Sequence[Any], titles_of: Callable[[Any], Sequence[str]], reserved: Sequence[str]
) -> None:
    # Some file systems do not tell case apart.
    taken = set(reserved)
    for index, entry in enumerate(entries):
        titles = {title.lower() for title in titles_of(entry)}
        if clash := titles & taken:
            raise problem(
                f"the name '{min(clash)}' is taken in the results. Give another with `as`.", key, index
            )
        taken |= titles


@dataclass(frozen=True)
class Cell:
    """One classifier of a job. `percentile` is a number, `cv` or empty."""

    name: str
    method: str
    depth: str
    percentile: str
    classifier: Classifier
    # For a fixed percentile out of a list: the name of the cell that chooses among them.
    chooser: str | None = None


def cells_of(
    depths: Sequence[DepthSettings], methods: Sequence[MethodSettings], with_fixed: bool
) -> list[Cell]:
    """Methods × depths. `with_fixed` adds each percentile of a list, straight after the cell that chooses."""
    cells = []
    for entry in methods:
        method = entry.method()
        if not method.uses_depth:
            cells.append(Cell(entry.title, entry.title, "", "", Classifier(method)))
            continue
        for depth in depths:
            variants, name = depth.variants(classifying=True), f"{entry.title}+{depth.title}"
            percentiles = [getattr(variant, "percentile", None) for variant in variants.values()]
            shown = ["" if percentile is None else f"{percentile:.10g}" for percentile in percentiles]
            own = "cv" if len(variants) > 1 else shown[0] if depth.name == "kfsd" else ""
            chooser = Classifier(method, tuple(variants.values()), depth.folds or DEFAULT_FOLDS)
            cells.append(Cell(name, entry.title, depth.title, own, chooser))
            if with_fixed and len(variants) > 1:
                cells += [
                    Cell(
                        f"{entry.title}+{title}",
                        entry.title,
                        depth.title,
                        text,
                        Classifier(method, (variant,)),
                        name,
                    )
                    for (title, variant), text in zip(variants.items(), shown, strict=True)
                ]
    return cells
