"""From a file or a mapping to a validated job."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_
from pathlib import Path
from typing import Any, Protocol

from pydantic import TypeAdapter

from fdepth_dask.config.document import Document, read_document
from fdepth_dask.config.validation import validate
from fdepth_dask.errors import suggest
from fdepth_dask.io.files import is_url
from fdepth_dask.jobs.base import BaseJob

JobSource = str | os.PathLike[str] | Mapping[str, Any]

_COLLECTIONS = ("data", "reference", "train")
HELD = "<from Python>"


class HasSettings(Protocol):
    """A kind of job, as far as loading knows one."""

    def settings(self) -> type[BaseJob]: ...


@dataclass(frozen=True)
class LoadedJob:
    """`job` has absolute paths. `document` knows the lines, for faults that only the data can show."""

    name: str
    job: BaseJob
    document: Document
    # By key, the collections that are Python objects: curves, or a function that simulates them.
    held: dict[str, object]


def plain_data(value: Any) -> Any:
    """A copy made of what YAML would give."""
    if isinstance(value, Mapping):
        return {str(key): plain_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain_data(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def load_job(
    source: JobSource,
    kinds: Mapping[str, HasSettings],
    overrides: Sequence[str] = (),
    called: str = "the job",
) -> LoadedJob:
    """The validated job. Errors name a file by its path, and a mapping as it is `called`."""
    held: dict[str, object] = {}
    if isinstance(source, Mapping):
        held = {key: source[key] for key in _COLLECTIONS if _is_held(source.get(key))}
        content = plain_data({**source, **{key: {"path": HELD} for key in held}})
        document, folder, stem = Document(called, content), Path(), None
    else:
        document, folder, stem = (
            read_document(Path(source)),
            Path(source).parent,
            Path(source).stem.strip("."),
        )
    for assignment in overrides:
        document.override(assignment)
    content = document.content
    kind = content["kind"].lower() if isinstance(content.get("kind"), str) else content.get("kind")
    if not isinstance(kind, str) or kind not in kinds:
        near = (
            next((key for key in content if "'kind'" in suggest(key, ["kind"])), "kind")
            if kind is None
            else "kind"
        )
        fault = "the key 'kind' is missing" if kind is None else f"unknown kind '{kind}'"
        raise document.error([near], f"{fault}. {suggest(kind or '', kinds)}")
    for key in (*_COLLECTIONS, "published"):
        block = {"path": content[key]} if isinstance(content.get(key), str) else content.get(key)
        if isinstance(block, dict) and key not in held:
            content[key] = block | {
                name: _absolute(block[name], folder) for name in ("path", "labels") if name in block
            }
    job = validate(kinds[kind].settings(), document)
    return LoadedJob(job.name or stem or kind, job, document, held)


def _is_held(value: object) -> bool:
    return callable(value) or any(hasattr(value, mark) for mark in ("shape", "data_vars"))


def _absolute(path: Any, folder: Path) -> Any:
    if not isinstance(path, str) or is_url(path) or "\0" in path:
        return path
    return str((folder / os.path.expanduser(path)).resolve())  # noqa: PTH111 - Path's raises for an unknown user


def job_schema(kinds: Mapping[str, HasSettings]) -> dict[str, Any]:
    schema = TypeAdapter[BaseJob](reduce(or_, (kinds[kind].settings() for kind in kinds))).json_schema()
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "fdepth-dask job", **schema}
