"""Pickles that name only public classes, and so survive when a module moves."""

from collections.abc import Callable
from typing import TypeVar

Class = TypeVar("Class", bound=type)


def pickled_as_part_of(module: str) -> Callable[[Class], Class]:
    """A decorator that gives a class the public `module` that exports it, which is what a pickle records.

    It goes above `@dataclass`, which looks annotations up in the class's own module.
    """

    def renamed(cls: Class) -> Class:
        cls.__module__ = module
        return cls

    return renamed
