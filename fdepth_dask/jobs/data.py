"""A job's data block."""

from dataclasses import fields
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, GetJsonSchemaHandler, model_validator
from pydantic_core import CoreSchema

from fdepth_dask.config.validation import Count, Number, Settings, Text, Whole, problem
from fdepth_dask.curves.resample import Interpolation
from fdepth_dask.curves.simulate import Simulation
from fdepth_dask.io.conventions.grid_names import parse_grid
from fdepth_dask.io.conventions.numbers import NumberStyle
from fdepth_dask.io.options import MAX_POINTS, Align, Layout, Missing, ReadOptions
from fdepth_dask.io.periods.calendars import period_length


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _single(value: Any) -> Any:
    """A list of one is its entry, as stored runs have it."""
    return value[0] if isinstance(value, list | tuple) and len(value) == 1 else value


def _period(period: str) -> str:
    period_length(period)
    return period.strip().lower()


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
    """One source of curves. Then `cut`, `classes`, `sample`, `domain` and `resample` apply, in this order."""

    path: Text | None = None
    """A file, a folder or pattern of files, a curve store or a URL."""
    dataset: Literal["phoneme", "growth", "tecator", "phoneme-npfda"] | None = None
    """One of the named data sets."""
    simulate: SimulateSettings | None = None
    """Curves from one of the paper's models."""

    group: Text | None = None
    """The column that names each curve's subject, or id. No split or fold divides a subject."""
    cut: (
        Annotated[
            tuple[Number, ...],
            Field(min_length=1),
            BeforeValidator(_listed, json_schema_input_type=float | list[float]),
        ]
        | None
    ) = None
    """Turns numeric labels into classes at these values; a label at a cut joins the class below."""
    classes: Annotated[Texts, Field(min_length=1)] | None = None
    """Keeps these classes, in this order."""
    sample: Count | dict[Text, Count] | None = None
    """Draws this many curves of each class, once."""
    domain: tuple[Bound, Bound] | None = None
    """Keeps the grid values from the first to the second, both included."""
    resample: ResampleSettings | None = None
    """Moves the curves to another grid."""

    layout: Layout | None = None
    """Whether each row or each column is a curve, or each row one point of a curve (long)."""
    header: bool | None = None
    """Whether the first row names the columns."""
    header_rows: Whole | None = None
    """How many rows stand above the numbers; id, label and time may then name one of them."""
    id: Text | None = None
    """The column of the ids: a name, first, last, a number from 1, or none."""
    label: Text | None = None
    """The column or variable of the labels."""
    time: Text | None = None
    """The column or variable of the grid."""
    value: Annotated[Text | tuple[Text, ...], BeforeValidator(_single)] | None = None
    """The column of a long table's values; several are channels."""
    channels: Annotated[Texts, Field(min_length=1)] | None = None
    """The columns, variables or positions from 1 to take as channels."""
    channel_axis: Annotated[Whole, Field(le=2)] | None = None
    """The axis of a 3-D array that holds the channels, counted from 0."""
    period: Annotated[Text, AfterValidator(_period)] | None = None
    """Cuts a long series into curves: day, week, year, a duration such as 8h, or a number of points."""
    ignore: Texts | None = None
    """Columns to leave out; * matches any text."""
    labels: Text | None = None
    """A second file, with a label for each id."""
    variable: Texts | None = None
    """The array to read from a file that holds several; a list makes each a class."""
    sheet: Text | None = None
    """The sheet of a workbook."""
    grid: tuple[Number, ...] | None = None
    """Replaces the file's grid: all values, or the first and last of even ones."""
    missing: Missing | None = None
    """Whether a gap is an error, is interpolated, or drops its curve."""
    gaps: Texts | None = None
    """More texts or numbers that mean a gap."""
    align: Align | None = None
    """Whether time counts from each curve's start, or each is stretched onto 0 to 1."""
    separator: str | None = None
    """What parts the cells: one character, tab or space."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    encoding: Text | None = None
    """Of a text file, such as utf-8 or cp1252."""
    date_format: str | None = None
    """Of the dates in the grid, such as %d/%m/%Y."""
    skip: Whole | None = None
    """The number of lines above the table."""

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, given: Any) -> Any:
        return {"path": given} if isinstance(given, str) else given

    @classmethod
    def __get_pydantic_json_schema__(
        cls, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> dict[str, Any]:
        """A path may stand for the whole block."""
        reference = handler(schema)
        handler.resolve_ref_schema(reference)["type"] = ["object", "string"]
        return reference

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if [self.path, self.dataset, self.simulate].count(None) != 2:
            raise problem("give exactly one of path, dataset and simulate.")
        for key, value in self._file_keys().items() if self.path is None else ():
            if (
                key != "cut"
                and (key, value) != ("group", "id")
                and (key, self.dataset) != ("label", "tecator")
            ):
                raise problem("this key describes a file. Remove it, or give `path`.", key)
        if self.cut is not None and list(self.cut) != sorted(set(self.cut)):
            raise problem("the values must increase. Sort them.", "cut")
        if self.classes is not None and len(set(self.classes)) < len(self.classes):
            raise problem("a class is listed twice. List each once.", "classes")
        if self.domain is not None and self.domain[0] >= self.domain[1]:
            raise problem("write it as [from, to], with the smaller value first.", "domain")
        return self

    def _file_keys(self) -> dict[str, Any]:
        return {
            key.name: value
            for key in fields(ReadOptions)
            if (value := getattr(self, key.name, None)) is not None
        }

    def read_options(self) -> ReadOptions:
        keys = self._file_keys()
        keys["value"] = tuple(_listed(self.value or ()))
        return ReadOptions(**keys)
