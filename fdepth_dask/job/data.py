"""A job's data block."""

from dataclasses import fields
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fdepth_dask.config.validation import Count, Number, Settings, Text, Whole, problem
from fdepth_dask.data.conventions.grid_names import parse_grid
from fdepth_dask.data.conventions.numbers import NumberStyle
from fdepth_dask.data.readers.options import MAX_POINTS, Layout, Missing, ReadOptions
from fdepth_dask.data.resample import Interpolation
from fdepth_dask.data.simulate import Simulation


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _grid_value(value: Any) -> Any:
    return (
        float(parse_grid([value], NumberStyle(), None, lambda _: "the bound").points[0])
        if isinstance(value, str)
        else value
    )


Texts = Annotated[tuple[Text, ...], BeforeValidator(_listed, json_schema_input_type=Text | list[Text])]
Bound = Annotated[Number, BeforeValidator(_grid_value, json_schema_input_type=float | str)]
Points = Annotated[Count, Field(ge=2, le=MAX_POINTS)]


class SimulateSettings(Settings):
    model: Literal["cgp1", "cgp1out", "cgp2", "cgp2out", "cgp3", "cgp4"]
    per_class: Count = 50
    points: Annotated[Count, Field(ge=2, le=5000)] = 51
    contamination: Annotated[Number, Field(ge=0, le=1)] | None = None
    """The chance that a curve of class 0 is an outlier, in cgp1out and cgp2out. The default is 0.1."""

    @model_validator(mode="after")
    def _contaminated(self) -> Self:
        if self.contamination is not None and not self.model.endswith("out"):
            raise problem(
                f"{self.model} has no outliers. Use cgp1out or cgp2out, or remove it.", "contamination"
            )
        return self

    def simulation(self) -> Simulation:
        return Simulation(**self.model_dump(exclude_none=True))


class ResampleSettings(Settings):
    points: Points | None = None
    """This many even points over the curves' range."""
    grid: Annotated[tuple[Bound, ...], Field(min_length=2)] | None = None
    to: Literal["reference", "train"] | None = None
    """The grid of the job's other collection."""
    method: Interpolation = "linear"

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        if [self.points, self.grid, self.to].count(None) != 2:
            raise problem("give exactly one of points, grid and to.")
        if self.grid is not None and list(self.grid) != sorted(set(self.grid)):
            raise problem("the values must increase. Sort them.", "grid")
        return self


class DataSettings(Settings):
    """One source of curves. Then `classes`, `sample`, `domain` and `resample` apply, in this order."""

    path: Text | None = None
    dataset: Literal["phoneme", "growth", "phoneme-npfda"] | None = None
    simulate: SimulateSettings | None = None

    classes: Annotated[Texts, Field(min_length=1)] | None = None
    """Keeps these classes, in this order."""
    sample: Count | dict[Text, Count] | None = None
    """Draws this many curves of each class, once."""
    domain: tuple[Bound, Bound] | None = None
    """Keeps the grid values from the first to the second, both included."""
    resample: ResampleSettings | None = None

    layout: Layout | None = None
    header: bool | None = None
    id: Text | None = None
    label: Text | None = None
    time: Text | None = None
    value: Text | None = None
    ignore: Texts | None = None
    labels: Text | None = None
    """A second file, with a label for each id."""
    variable: Texts | None = None
    sheet: Text | None = None
    grid: tuple[Number, ...] | None = None
    missing: Missing | None = None
    separator: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: Text | None = None
    date_format: str | None = None
    skip: Whole | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if [self.path, self.dataset, self.simulate].count(None) != 2:
            raise problem("give exactly one of path, dataset and simulate.")
        if self.path is None and (key := next(iter(self._file_keys()), None)):
            raise problem("this key describes a file. Remove it, or give `path`.", key)
        if self.classes is not None and len(set(self.classes)) < len(self.classes):
            raise problem("a class is listed twice. List each once.", "classes")
        if self.domain is not None and self.domain[0] >= self.domain[1]:
            raise problem("write it as [from, to], with the smaller value first.", "domain")
        return self

    def _file_keys(self) -> dict[str, Any]:
        return {
            key.name: value for key in fields(ReadOptions) if (value := getattr(self, key.name)) is not None
        }

    def read_options(self) -> ReadOptions:
        return ReadOptions(**self._file_keys())
