"""Building depths and methods from their names, with their parameters checked."""

import math
from collections.abc import Mapping
from dataclasses import fields
from numbers import Integral, Real
from typing import Any, TypeVar

from fdepth_dask.errors import ParameterError, suggest

Built = TypeVar("Built")


def build(kind: str, table: Mapping[str, type[Built]], name: str, parameters: Mapping[str, Any]) -> Built:
    if not isinstance(name, str) or name not in table:
        raise ParameterError(f"unknown {kind} '{name}'. {suggest(name, table)}")
    valid = parameter_names(table[name])
    for key in parameters:
        if key not in valid:
            cure = suggest(key, valid) if valid else "It takes none."
            raise ParameterError(f"{name} has no parameter '{key}'. {cure}", key)
    return table[name](**parameters)


def parameter_names(dataclass: Any) -> list[str]:
    return [field.name for field in fields(dataclass)]


def require_count(key: str, value: object, least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ParameterError(f"{key} must be a whole number of at least {least}, not {value!r}.", key)


def require_between(key: str, value: object, least: float, most: float) -> None:
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not least <= number <= most:
        raise ParameterError(f"{key} must be a number from {least:g} to {most:g}, not {value!r}.", key)


def require_choice(key: str, value: object, *choices: str) -> None:
    if value not in choices:
        raise ParameterError(f"unknown {key} '{value}'. {suggest(value, choices)}", key)
