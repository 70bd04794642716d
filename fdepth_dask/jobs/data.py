"""A job's data block."""

from collections.abc import Callable, Sequence
from dataclasses import MISSING
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    GetJsonSchemaHandler,
    Tag,
    create_model,
    model_validator,
)
from pydantic_core import CoreSchema

from fdepth_dask.config.validation import Count, Number, Settings, Text, Whole, problem
from fdepth_dask.curves.clock_changes import zone_named
from fdepth_dask.curves.generators import GENERATORS, generator_parameters
from fdepth_dask.curves.resample import Interpolation
from fdepth_dask.curves.simulate import MODELS, Simulation
from fdepth_dask.errors import suggest
from fdepth_dask.io.conventions.grid_names import parse_grid
from fdepth_dask.io.conventions.numbers import NumberStyle
from fdepth_dask.io.options import MAX_POINTS, Declaration, ReadOptions, declarations
from fdepth_dask.io.periods.calendars import period_length, seconds_of_day
from fdepth_dask.support.parameters import REGISTER_FIRST

FROM_PYTHON = "<from Python>"


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _single(value: Any) -> Any:
    """A list of one is its entry, as stored runs have it."""
    return value[0] if isinstance(value, list | tuple) and len(value) == 1 else value


def _period(period: str) -> str:
    period_length(period)
    return period.strip().lower()


def _period_start(text: str) -> str:
    seconds_of_day(text)
    return text


def _time_zone(name: str) -> str:
    zone_named(name)
    return name


def _grid_value(value: Any) -> Any:
    """A number, also from a date, a time, a month or a weekday."""
    if not isinstance(value, str):
        return value
    return float(parse_grid([value], NumberStyle(), None, lambda _: "the bound").points[0])


Texts = Annotated[tuple[Text, ...], BeforeValidator(_listed, json_schema_input_type=Text | list[Text])]
Bound = Annotated[Number, BeforeValidator(_grid_value, json_schema_input_type=float | str)]
Points = Annotated[Count, Field(ge=2, le=MAX_POINTS)]


class SimulateSettings(Settings):
    """Which of the paper's models to draw curves from, and how many."""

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
        """The simulator that these settings describe."""
        return Simulation(**self.model_dump(exclude_none=True))


class GeneratorSettings(Settings):
    """A generator by its name: shifted, planted, or one of your own. Further keys are its parameters."""

    model_config = ConfigDict(extra="allow")

    # A job's schema allows only one of the two kinds of model to fit.
    model: Text = Field(json_schema_extra={"not": {"enum": [*MODELS]}})

    @model_validator(mode="after")
    def _known(self) -> Self:
        if self.model not in GENERATORS:
            cure = suggest(self.model, [*MODELS, *GENERATORS])
            raise problem(f"unknown model '{self.model}'. {cure} {REGISTER_FIRST}", "model")
        known = generator_parameters(self.model)
        given = self.model_extra or {}
        for key in given:
            if key not in known:
                cure = suggest(key, known) if known else "It takes none."
                raise problem(f"{self.model} has no parameter '{key}'. {cure}", key)
        for key, default in known.items():
            if default is MISSING and key not in given:
                raise problem(f"{self.model} needs the parameter '{key}'. Give it.")
        return self

    def generator(self) -> Callable[..., Any]:
        """The function of a random generator alone. It is the same whether or not a default is written."""
        return partial(GENERATORS[self.model], **generator_parameters(self.model) | (self.model_extra or {}))


def _whose_model(given: Any) -> str:
    model = given.get("model") if isinstance(given, dict) else getattr(given, "model", None)
    return "named" if isinstance(model, str) and model.lower() not in MODELS else "paper's"


_Simulate = Annotated[
    Annotated[SimulateSettings, Tag("paper's")] | Annotated[GeneratorSettings, Tag("named")],
    Discriminator(_whose_model),
]


class ResampleSettings(Settings):
    """The grid to move curves to."""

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


class _SourceKeys(Settings):
    """The keys that say where curves come from, and which of them to keep."""

    path: Text | None = None
    """A file, a folder or pattern of files, a curve store or a URL."""
    dataset: Literal["phoneme", "growth", "tecator", "phoneme-npfda"] | None = None
    """One of the named data sets."""
    simulate: _Simulate | None = None
    """Curves from one of the paper's models, or from a generator."""

    classes: Annotated[Texts, Field(min_length=1)] | None = None
    """Keeps these classes, in this order."""
    sample: Count | dict[Text, Count] | None = None
    """Draws this many curves of each class, once."""
    domain: tuple[Bound, Bound] | None = None
    """Keeps the grid values from the first to the second, both included."""
    resample: ResampleSettings | None = None
    """Moves the curves to another grid."""
    by: Literal["meter"] | None = None
    """Makes one curve of each meter's periods: its mean week, as shares of its mean."""


def _conditions(given: Any) -> Any:
    """A command gives them as a list of COLUMN=VALUE."""
    if not isinstance(given, str | list | tuple):
        return given
    conditions: dict[str, list[str]] = {}
    for condition in _listed(given):
        column, equals, value = str(condition).partition("=")
        if not equals:
            raise problem(f"'{condition}' is no condition. Write COLUMN=VALUE.")
        conditions.setdefault(column.strip(), []).append(value.strip())
    return conditions


# How a document may write a reading option of each type.
_KEY_TYPES: dict[Any, Any] = {
    str: Text,
    int: Whole,
    tuple[str, ...]: Texts,
    tuple[float, ...]: tuple[Number, ...],
}
# The options that need more checks than their type gives.
_CHECKED_KEYS: dict[str, Any] = {
    "where": Annotated[dict[Text, Texts], BeforeValidator(_conditions)],
    "value": Annotated[Text | tuple[Text, ...], BeforeValidator(_single)],
    "channels": Annotated[Texts, Field(min_length=1)],
    "channel_axis": Annotated[Whole, Field(le=2)],
    "period": Annotated[Text, AfterValidator(_period)],
    "period_start": Annotated[Text, AfterValidator(_period_start)],
    "time_zone": Annotated[Text, AfterValidator(_time_zone)],
    "cut": Annotated[
        tuple[Number, ...],
        Field(min_length=1),
        BeforeValidator(_listed, json_schema_input_type=float | list[float]),
    ],
}


def _key(option: Declaration) -> Any:
    annotation = _CHECKED_KEYS.get(option.name) or _KEY_TYPES.get(option.annotation, option.annotation)
    return annotation | None, Field(None, description=option.description)


if TYPE_CHECKING:

    class _AllKeys(_SourceKeys):
        def __getattr__(self, key: str) -> Any: ...

else:
    _AllKeys = create_model(
        "_AllKeys", __base__=_SourceKeys, **{option.name: _key(option) for option in declarations()}
    )


class DataSettings(_AllKeys):
    """One source of curves. Then `cut`, `classes`, `sample`, `domain` and `resample` apply, in this order."""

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
        for key in self._file_keys():
            if self.path is None and not self._applies_without_a_file(key):
                raise problem("this key describes a file. Remove it, or give `path`.", key)
        for key in ("period_start", "cumulative"):
            if getattr(self, key) and self.period is None:
                raise problem("this key is for a series that is cut. Set `period` too, such as to day.", key)
        if self.cut is not None and list(self.cut) != sorted(set(self.cut)):
            raise problem("the values must increase. Sort them.", "cut")
        if self.classes is not None and len(set(self.classes)) < len(self.classes):
            raise problem("a class is listed twice. List each once.", "classes")
        if self.domain is not None and self.domain[0] >= self.domain[1]:
            raise problem("write it as [from, to], with the smaller value first.", "domain")
        return self

    def _applies_without_a_file(self, key: str) -> bool:
        if key in ("label", "target", "covariates"):
            return self.dataset == "tecator"
        if key == "missing":
            return isinstance(self.simulate, GeneratorSettings) and self.missing == "reconstruct"
        return key == "cut" or (key == "group" and self.group == "id")

    def _file_keys(self) -> dict[str, Any]:
        values = {option.name: getattr(self, option.name) for option in declarations()}
        return {key: value for key, value in values.items() if value is not None}

    def with_covariates(self, names: Sequence[str]) -> Self:
        """The block, in which these columns of its file are covariates too."""
        has_columns = self.path not in (None, FROM_PYTHON) or self.dataset == "tecator"
        if not names or not has_columns:
            return self
        return self.model_copy(
            update={"covariates": tuple(dict.fromkeys([*(self.covariates or ()), *names]))}
        )

    def read_options(self) -> ReadOptions:
        """The keys that describe a file, for the readers."""
        keys = self._file_keys()
        keys["value"] = tuple(_listed(self.value or ()))
        return ReadOptions(**keys)
