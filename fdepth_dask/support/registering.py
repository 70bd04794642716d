"""What all of a user's own generators, depths, classifiers and rules share."""

import inspect
import re
import traceback
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import MISSING, field, make_dataclass
from pathlib import Path
from typing import Any, TypeVar

from fdepth_dask.errors import InputError, ParameterError
from fdepth_dask.support.code import is_installed, send_by_value

Base = TypeVar("Base")

# No module has this name, so a class that claims it travels with the tasks.
_NO_MODULE = "registered with fdepth-dask"


def require_new_name(what: str, name: object, reserved: Collection[str]) -> None:
    """Refuse a name that a job could not spell, or that stands for something built in."""
    if not isinstance(name, str) or not re.fullmatch(r"[a-z][a-z0-9_-]{0,39}", name) or name in reserved:
        raise InputError(
            f"{name!r} cannot name a new {what}. Use lower-case letters, digits, _ and -, and no built-in "
            "name."
        )


def own_parameters(
    name: str, function: Callable[..., Any], arguments: tuple[str, ...], taken: Collection[str]
) -> dict[str, Any]:
    """The parameters that a function has after the `arguments` that we pass, with their defaults."""
    try:
        signature = inspect.signature(function)
        given = signature.bind_partial(*arguments).arguments
    except (TypeError, ValueError):
        raise InputError(
            f"'{name}' must be a function of ({', '.join(arguments)}), and is {function!r:.60}."
        ) from None
    parameters = {
        key: MISSING if own.default is own.empty else own.default
        for key, own in signature.parameters.items()
        if key not in given and own.kind not in (own.VAR_POSITIONAL, own.VAR_KEYWORD)
    }
    clashing = parameters.keys() & set(taken)
    if clashing:
        raise InputError(
            f"'{name}' has the parameter '{min(clashing)}', which means something else. Rename it."
        )
    return parameters


def class_around(base: type[Base], name: str, code: object, parameters: dict[str, Any]) -> type[Base]:
    """A subclass of a frozen dataclass, with the user's `code`, and a field for each of its parameters."""
    fields = [(key, Any, _field(default)) for key, default in parameters.items()]
    namespace = {"code": staticmethod(code), "code_parameters": tuple(parameters)}  # type: ignore[arg-type]
    made = make_dataclass(
        name, fields, bases=(base,), namespace=namespace, frozen=True, eq=False, kw_only=True
    )
    made.__module__ = _NO_MODULE
    send_by_value(made)
    return made


def _field(default: Any) -> Any:
    # A dataclass refuses a list as a default, and takes one from a factory.
    return field() if default is MISSING else field(default_factory=lambda: default)


def fault_in_users_code(error: BaseException) -> str:
    """An exception in one line, with the last place in the user's own files that it passed."""
    what = ": ".join(filter(None, [type(error).__name__, str(error).strip().partition("\n")[0][:200]]))
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        module = str(frame.f_globals.get("__name__")).partition(".")[0]
        # On a worker, the code itself has lost the name of its file.
        file = frame.f_globals.get("__file__")
        if file and not is_installed(module):
            return f"{what}, in {Path(file).name}, line {line}"
    return what


@contextmanager
def calling_users_code(name: str) -> Iterator[None]:
    """Turn what it raises into an error that names it. Our own messages and a lack of memory pass."""
    try:
        yield
    except (MemoryError, ParameterError):
        raise
    except Exception as error:
        raise InputError(f"{name} failed ({fault_in_users_code(error)}). Correct it.") from error
