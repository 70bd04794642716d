"""Checking a document against a pydantic model, with errors in the user's terms."""

import re
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails, PydanticCustomError

from fdepth_dask.config.document import Document, Location, as_typed
from fdepth_dask.config.meanings import add_meanings
from fdepth_dask.errors import InputError, suggest


def _no_flag(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("expected a number, not true or false.")
    return value


Text = Annotated[str, BeforeValidator(as_typed, json_schema_input_type=str | float | bool)]
Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_no_flag)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False), BeforeValidator(_no_flag)]
Whole = Annotated[int, Field(ge=0), BeforeValidator(_no_flag)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_no_flag)]


def problem(message: str, *at: str | int) -> PydanticCustomError:
    """For validators to raise: a fault at the key `at` below the value being checked."""
    return PydanticCustomError("settings", "{message}", {"message": message, "at": at})


def _is_keyword(annotation: Any) -> bool:
    """Keywords are taken in any letter case."""
    return any(get_origin(choice) is Literal for choice in (annotation, *get_args(annotation)))


class Settings(BaseModel):
    """A frozen block of settings that refuses unknown keys."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", defer_build=True, json_schema_extra=add_meanings, serialize_by_alias=True
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            valid = [field.alias or name for name, field in cls.model_fields.items()]
            for key in given:
                if key not in valid and cls.model_config["extra"] == "forbid":
                    raise problem(f"unknown key '{key}'. {suggest(key, valid)}", key)
            keywords = [name for name, field in cls.model_fields.items() if _is_keyword(field.annotation)]
            return given | {key: given[key].lower() for key in keywords if isinstance(given.get(key), str)}
        return given


Model = TypeVar("Model", bound=BaseModel)


def validate(model: type[Model], document: Document) -> Model:
    """The document as a model. Its first fault is raised with its line."""
    try:
        return model.model_validate(document.content)
    except ValidationError as error:
        found = [(_location(document, details), details) for details in error.errors()]
    # Each branch of a union fails in its own way; the one that got furthest is what the user meant.
    location, details = max(found, key=lambda pair: (len(pair[0]), not pair[1]["type"].endswith("_type")))
    raise _explain(document, location, details)


def _location(document: Document, details: ErrorDetails) -> Location:
    """The path in the document, without the names that pydantic adds for union branches."""
    location: list[str | int] = []
    value: Any = document.content
    for step in (*details["loc"], *details.get("ctx", {}).get("at", ())):
        in_list = isinstance(value, list | tuple) and isinstance(step, int) and step < len(value)
        if in_list or (isinstance(value, dict) and step in value):
            location.append(step)
            value = value[step]
    return tuple(location)


def _explain(document: Document, location: Location, details: ErrorDetails) -> InputError:
    given = details["input"]
    context = details.get("ctx", {})
    match details["type"]:
        case "settings":
            message = context["message"]
        case "value_error":
            message = str(context["error"])
        case "missing" if isinstance(details["loc"][-1], str):
            message = f"the key '{details['loc'][-1]}' is missing. Add it."
        case "literal_error":
            choices = re.findall(r"'([^']*)'", context["expected"])
            message = f"unknown value '{given}'. {suggest(given, choices)}"
        case "model_type" | "dict_type":
            message = f"expected a mapping such as {{key: value}}, not {given!r:.60}."
        case "tuple_type" | "list_type":
            message = f"expected a list such as [a, b], not {given!r:.60}."
        case "too_short" | "missing":
            message = "the list is too short. Add an entry."
        case _:
            message = f"{details['msg'].removeprefix('Input ').lower()}, not {given!r:.60}."
    path = ".".join(step for step in location if isinstance(step, str))
    return document.error(location, f"{path}: {message}" if path else message)
