"""Building depths and methods from their names, with their parameters checked."""

import math
from collections.abc import Callable, Mapping
from dataclasses import MISSING, field, fields
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np

from fdepth_dask.errors import ParameterError, suggest

Built = TypeVar("Built")
Value = TypeVar("Value")

_USERS_MAY_ADD = ("depth", "method", "outlier method")
REGISTER_FIRST = "One of your own must be registered first: on the command line, with --plugin FILE."


def build(kind: str, table: Mapping[str, type[Built]], name: str, parameters: Mapping[str, Any]) -> Built:
    """The depth, method or rule of that name in the table, made with these parameters."""
    if not isinstance(name, str) or name not in table:
        hint = f" {REGISTER_FIRST}" if kind in _USERS_MAY_ADD else ""
        raise ParameterError(f"unknown {kind} '{name}'. {suggest(name, table)}{hint}")
    valid = parameter_names(table[name])
    for key in parameters:
        if key not in valid:
            cure = suggest(key, valid) if valid else "It takes none."
            raise ParameterError(f"{name} has no parameter '{key}'. {cure}", key)
    for own in fields(table[name]):  # type: ignore[arg-type]
        if own.name not in parameters and own.default is MISSING and own.default_factory is MISSING:
            raise ParameterError(f"{name} needs the parameter '{own.name}'. Give it.")
    parsers = parsed_parameters(table[name])
    values = {
        key: None if value is None else parsers.get(key, _hashable)(value)
        for key, value in parameters.items()
    }
    return table[name](**values)


def _hashable(value: Any) -> Any:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    return tuple(map(_hashable, value)) if type(value) in (list, tuple) else value


def parameter(
    default: Value, meaning: str, several: bool = False, parsed: Callable[[Any], Any] | None = None
) -> Value:
    """A field that job files and their schema describe. With `several`, a job may list values for it.

    With `parsed`, `build` makes an object of what is given, whose `plain()` gives that back.
    """
    return field(default=default, metadata={"meaning": meaning, "several": several, "parsed": parsed})


def parsed_parameters(dataclass: Any) -> dict[str, Callable[[Any], Any]]:
    """The fields that hold an object, each with the function that makes it."""
    return {own.name: own.metadata["parsed"] for own in fields(dataclass) if own.metadata.get("parsed")}


def parameter_names(dataclass: Any) -> list[str]:
    """The names of the fields of a depth, method or rule."""
    return [own.name for own in fields(dataclass)]


def parameter_values(item: Any) -> dict[str, Any]:
    """The fields of a depth, method or rule, with the values that `build` makes it from."""
    values = {name: getattr(item, name) for name in parameter_names(item)}
    for name in parsed_parameters(item):
        parsed = values.pop(name)
        if parsed is not None:
            values[name] = parsed.plain()
    return values


def names_in(table: Mapping[str, type], item: object) -> list[str]:
    """The names under which the item's class stands in the table."""
    return [name for name, own in table.items() if own is type(item)]


def require_count(key: str, value: object, least: int = 1) -> None:
    """Refuse a parameter that is no whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ParameterError(f"{key} must be a whole number of at least {least}, not {value!r}.", key)


def require_between(key: str, value: object, least: float, most: float) -> None:
    """Refuse a parameter that is no number in this range."""
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not least <= number <= most:
        raise ParameterError(f"{key} must be a number from {least:g} to {most:g}, not {value!r}.", key)


def require_choice(key: str, value: object, *choices: str) -> None:
    """Refuse a parameter that is none of the choices."""
    if value not in choices:
        raise ParameterError(f"unknown {key} '{value}'. {suggest(value, choices)}", key)
