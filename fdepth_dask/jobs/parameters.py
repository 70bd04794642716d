"""Job keys that are the fields of a depth, method or rule, so that each is declared once."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import Field, fields
from functools import cache
from typing import Any, ClassVar, get_args, get_type_hints

from pydantic import (
    ConfigDict,
    GetJsonSchemaHandler,
    PydanticSchemaGenerationError,
    SerializerFunctionWrapHandler,
    TypeAdapter,
    ValidationError,
    model_serializer,
    model_validator,
)
from pydantic_core import CoreSchema

from fdepth_dask.config.validation import Settings, problem
from fdepth_dask.errors import ParameterError


@contextmanager
def located(*path: str | int) -> Iterator[None]:
    """Point a parameter's fault at its key, below `path`."""
    try:
        yield
    except ParameterError as error:
        raise problem(str(error), *path, error.key) from None


@cache
def _hint(owner: type, name: str) -> Any:
    """A user's class may have annotations that only a type checker can resolve."""
    try:
        hint = get_type_hints(owner)[name]
        TypeAdapter(hint)
    except (NameError, PydanticSchemaGenerationError):
        return Any
    return hint


def _converted(owner: type, own: Field[Any], value: Any) -> Any:
    """The value as the field's type, where it can be. The class itself refuses the rest, in its own words."""
    hint = _hint(owner, own.name)
    if own.metadata.get("several") and isinstance(value, list | tuple):
        if not value:
            raise problem("the list is too short. Add an entry.", own.name)
        if any(isinstance(item, list | tuple) for item in value):
            raise problem("expected a list of numbers, and no list inside it.", own.name)
        listed = tuple(_converted(owner, own, item) for item in value)
        if any(item in listed[:index] for index, item in enumerate(listed)):
            raise problem(f"a {own.name} is listed twice. List each once.", own.name)
        return listed
    if not {hint, *get_args(hint)} & {int, float}:
        return value
    if isinstance(value, bool):
        raise problem("expected a number, not true or false.", own.name)
    try:
        return TypeAdapter(hint).validate_python(value)
    except ValidationError:
        wanted = "number" if float in (hint, *get_args(hint)) else "whole number"
        raise problem(f"expected a {wanted}, not {value!r:.60}.", own.name) from None


def recorded(value: Any) -> Any:
    """Plain data, in which an object from Python goes by its class."""
    if isinstance(value, dict):
        return {key: recorded(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [recorded(item) for item in value]
    return (
        value
        if value is None or isinstance(value, str | int | float)
        else f"<{type(value).__name__} from Python>"
    )


class WithParameters(Settings):
    """Settings that name a class, and take its fields as further keys."""

    model_config = ConfigDict(extra="allow")

    # The key that holds the name.
    naming_key: ClassVar[str] = "name"

    @classmethod
    def classes(cls) -> Mapping[str, type]:
        """The table in which the name is looked up."""
        raise NotImplementedError

    @classmethod
    def class_named(cls, name: str) -> type | None:
        """The class of that name, if there is one."""
        return cls.classes().get(name)

    @model_validator(mode="before")
    @classmethod
    def _typed_parameters(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        name = given.get(cls.naming_key, cls.model_fields[cls.naming_key].default)
        if not isinstance(name, str):
            return given
        given = {key: value for key, value in given.items() if value is not None} | {
            cls.naming_key: name.lower()
        }
        with located():
            owner = cls.class_named(name.lower())
        if owner is None:
            return given
        return given | {
            own.name: _converted(owner, own, given[own.name]) for own in fields(owner) if own.name in given
        }

    @model_serializer(mode="wrap")
    def _as_plain_data(self, handler: SerializerFunctionWrapHandler) -> Any:
        """An object from Python is recorded by its class. Its fingerprint tells whether it has changed."""
        return handler(
            self.model_copy(update={key: recorded(value) for key, value in self.parameters().items()})
        )

    def parameters(self) -> dict[str, Any]:
        """The further keys that were given."""
        return dict(self.model_extra or {})

    def listed(self) -> dict[str, tuple[Any, ...]]:
        """The parameters that were given several values."""
        owner = self.class_named(getattr(self, self.naming_key))
        given = self.parameters()
        return {
            own.name: given[own.name]
            for own in (fields(owner) if owner else ())
            if own.metadata.get("several") and isinstance(given.get(own.name), tuple)
        }

    @classmethod
    def __get_pydantic_json_schema__(
        cls, core_schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> dict[str, Any]:
        schema = handler.resolve_ref_schema(handler(core_schema))
        schema["additionalProperties"] = False
        schema["properties"][cls.naming_key]["enum"] = [*cls.classes()]
        for owner in cls.classes().values():
            for own in fields(owner):
                hint = _hint(owner, own.name)
                one = TypeAdapter(hint).json_schema()
                one = {} if "$defs" in one else one
                forms = (
                    {"anyOf": [one, {"type": "array", "items": one}]} if own.metadata.get("several") else one
                )
                meaning = {"description": own.metadata["meaning"]} if own.metadata.get("meaning") else {}
                schema["properties"].setdefault(own.name, forms | meaning)
        return schema
