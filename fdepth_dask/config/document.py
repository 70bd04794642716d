"""Reading YAML 1.2 into plain data while remembering the line of every key."""

import codecs
import io
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from ruamel.yaml import YAML, events, nodes
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from fdepth_dask.errors import InputError

MAX_BYTES = 2**20
MAX_NESTING = 20
MAX_VALUES = 200_000  # counted with aliases expanded

Location = tuple[str | int, ...]


class _Typed:
    """A scalar that remembers its spelling, so that the class `007` or `1.0` stays as typed."""

    typed: str

    def spelled(self, typed: str) -> Self:
        self.typed = typed
        return self


class _TypedInt(_Typed, int):
    pass


class _TypedFloat(_Typed, float):
    pass


def as_typed(value: object) -> object:
    """A number or flag as the text that was written for it; anything else unchanged."""
    if isinstance(value, _Typed):
        return value.typed
    if isinstance(value, bool):
        return str(value).lower()
    return str(value) if isinstance(value, int | float) else value


def plain_data(value: Any) -> Any:
    """A copy made of what YAML would give."""
    if isinstance(value, Mapping):
        return {str(key): plain_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain_data(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


@dataclass
class Document:
    """A settings file as plain data, with the place of each key for errors."""

    name: str
    content: dict[str, Any]
    places: dict[Location, str] = field(default_factory=dict)

    def error(self, location: Sequence[str | int], message: str) -> InputError:
        """An error at the `place` of a location."""
        return InputError(f"{self.place(location)}: {message}")

    def place(self, location: Sequence[str | int]) -> str:
        """The nearest that is known, such as `job.yaml, line 7`."""
        for length in range(len(location), 0, -1):
            place = self.places.get(tuple(location[:length]))
            if place:
                return place
        return self.name

    def copy(self) -> "Document":
        """One that can be changed. Objects from Python are shared."""
        return Document(self.name, plain_data(self.content), dict(self.places))

    def override(self, assignment: str) -> None:
        """Apply `KEY=VALUE`, where the key is a dotted path and the value is YAML."""
        place = f"{self.name}, --set {assignment}"
        key, equals, text = assignment.partition("=")
        if not equals or not all(key.split(".")):
            raise InputError(f"{place}: write KEY=VALUE, as in --set split.replications=10.")
        self.assign(key, _parse(text, place)[0], place)

    def assign(self, key: str, value: Any, place: str) -> None:
        """Give a dotted key this value. Errors in it then name `place`."""
        parent: Any = self.content
        location: Location = ()
        names = key.strip().split(".")
        for index, name in enumerate(names):
            step: str | int = name
            if isinstance(parent, list) and name.isdecimal() and int(name) < len(parent):
                step = int(name)
            elif not isinstance(parent, dict):
                raise InputError(
                    f"{place}: '{'.'.join(names[:index])}' has no key '{name}'. Set it whole, with its keys "
                    "in braces, as in --set 'view={name: smooth, window: 11}'."
                )
            location = (*location, step)
            if index == len(names) - 1:
                parent[step] = value
            elif isinstance(parent, dict) and parent.get(step) is None:
                parent[step] = {}
                self.places[location] = place
            parent = parent[step]
        self.places = {at: line for at, line in self.places.items() if at[: len(location)] != location}
        self.places[location] = place


def as_yaml(content: dict[str, Any]) -> str:
    """Plain data as YAML, with numbers spelled as they were read."""
    text = io.StringIO()
    yaml = YAML(typ="safe", pure=True)
    yaml.representer.sort_base_mapping_type_on_output = False
    for typed in (_TypedInt, _TypedFloat):
        yaml.representer.add_representer(typed, _as_spelled)
    yaml.dump(content, text)
    return text.getvalue()


def _as_spelled(representer: Any, number: _Typed) -> Any:
    return representer.represent_scalar(
        f"tag:yaml.org,2002:{'int' if isinstance(number, int) else 'float'}", number.typed
    )


def read_document(path: Path) -> Document:
    """Read a settings file."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path}: is over 1 MiB, the limit of a settings file. Curves go under `path`.")
    content, places = _parse(_decode(raw), str(path))
    if not isinstance(content, Mapping):
        raise InputError(f"{path}: expected lines of `key: value`. `fdepth-dask examples DIR` writes some.")
    return Document(str(path), dict(content), places)


def _decode(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    else:
        encoding = {0: "utf-16-be", 1: "utf-16-le"}.get(raw.find(b"\0"), "utf-8-sig")
    # Another encoding does no harm in a comment. In a value, the builder refuses what is left of it.
    return raw.decode(encoding, errors="replace")


def _parse(text: str, name: str) -> tuple[Any, dict[Location, str]]:
    try:
        # The composer recurses, so nesting is checked on the flat stream of events first.
        nesting = 0
        for event in YAML(typ="safe", pure=True).parse(text):
            nesting += isinstance(event, events.CollectionStartEvent)
            nesting -= isinstance(event, events.CollectionEndEvent)
            if nesting > MAX_NESTING:
                raise _too_deep(f"{name}, line {event.start_mark.line + 1}")
        builder = _Builder(name)
        root = builder.yaml.compose(text)
        return (None if root is None else builder.build(root, ())), builder.places
    except MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(
            f"{name}{line}: is not valid YAML ({error.problem}). Check brackets, quotes and the "
            "indentation, which takes spaces and no tabs."
        ) from None
    except YAMLError as error:
        raise InputError(f"{name}: is not valid YAML ({str(error).splitlines()[0]}).") from None


def _too_deep(place: str) -> InputError:
    return InputError(f"{place}: is nested more than {MAX_NESTING} levels deep. Flatten it.")


class _Builder:
    def __init__(self, name: str) -> None:
        self.name = name
        self.yaml = YAML(typ="safe", pure=True)
        self.places: dict[Location, str] = {}
        self.values = 0

    def place(self, node: nodes.Node) -> str:
        return f"{self.name}, line {node.start_mark.line + 1}"

    def build(self, node: nodes.Node, location: Location) -> Any:
        self.places.setdefault(location, self.place(node))
        self.values += 1
        if self.values > MAX_VALUES:
            raise InputError(f"{self.place(node)}: aliases expand past {MAX_VALUES:,} values. Use fewer.")
        if len(location) > MAX_NESTING:
            raise _too_deep(self.place(node))
        if isinstance(node, nodes.SequenceNode):
            return [self.build(item, (*location, index)) for index, item in enumerate(node.value)]
        if isinstance(node, nodes.MappingNode):
            return self.mapping(node, location)
        return self.scalar(node)

    def mapping(self, node: nodes.Node, location: Location) -> dict[str, Any]:
        content: dict[str, Any] = {}
        for key, value in node.value:
            if not isinstance(key, nodes.ScalarNode):
                raise InputError(f"{self.place(key)}: a key must be a plain name.")
            if key.value in content:
                raise InputError(f"{self.place(key)}: the key '{key.value}' is repeated. Keep one of them.")
            self.places[(*location, key.value)] = self.place(key)
            content[key.value] = self.build(value, (*location, key.value))
        return content

    def scalar(self, node: nodes.Node) -> Any:
        if "\ufffd" in node.value:
            raise InputError(f"{self.place(node)}: is not UTF-8 text. Save the file as UTF-8.")
        kind = str(node.tag).rpartition(":")[2]
        if kind in ("str", "timestamp", "value"):
            return node.value
        try:
            value = self.yaml.constructor.construct_object(node)
        except (ValueError, KeyError):
            raise InputError(f"{self.place(node)}: '{node.value[:40]}' is not a valid {kind}.") from None
        if kind in ("int", "float"):
            return (_TypedInt if kind == "int" else _TypedFloat)(value).spelled(node.value)
        return value
