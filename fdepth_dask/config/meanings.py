"""What the keys of a block of settings mean, from the docstring below each.

Pydantic can read these itself, but does so as each class is defined, which every command would wait for.
"""

import ast
import inspect
import textwrap
from itertools import pairwise
from typing import Any

from pydantic import BaseModel


def key_meanings(model: type[BaseModel]) -> dict[str, str]:
    """The meaning of each key that has one."""
    written: dict[str, str | None] = {}
    for ancestor in reversed(model.__mro__):
        if issubclass(ancestor, BaseModel) and ancestor is not BaseModel:
            written |= _docstrings(ancestor)
    meanings = {
        field.alias or name: field.description or written.get(name)
        for name, field in model.model_fields.items()
    }
    return {key: meaning for key, meaning in meanings.items() if meaning}


def add_meanings(schema: dict[str, Any], model: type[BaseModel]) -> None:
    """Describe the keys in the model's JSON Schema."""
    for key, meaning in key_meanings(model).items():
        schema["properties"][key]["description"] = meaning


def _docstrings(model: type[BaseModel]) -> dict[str, str | None]:
    """Those of the keys that this very class declares."""
    try:
        source = inspect.getsource(model)
    except OSError:  # a class that was made by a call
        return {}
    (definition,) = ast.parse(textwrap.dedent(source)).body
    assert isinstance(definition, ast.ClassDef)
    found: dict[str, str | None] = {}
    for statement, following in pairwise([*definition.body, None]):
        match statement, following:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                found[name] = inspect.cleandoc(text)
            case ast.AnnAssign(target=ast.Name(id=name)), _:
                found[name] = None
    return found
