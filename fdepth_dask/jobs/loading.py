"""From a file or a mapping to a validated job."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import or_
from pathlib import Path
from typing import Any, Protocol

from pydantic import TypeAdapter

from fdepth_dask.config.document import Document, plain_data, read_document
from fdepth_dask.config.validation import validate
from fdepth_dask.errors import suggest
from fdepth_dask.io.files import is_url
from fdepth_dask.jobs.base import BaseJob
from fdepth_dask.jobs.data import FROM_PYTHON
from fdepth_dask.jobs.scenarios import VARY, scenarios_of

JobSource = str | os.PathLike[str] | Mapping[str, Any]

_COLLECTIONS = ("data", "reference", "train")


class HasSettings(Protocol):
    """A kind of job, as far as loading knows one."""

    def settings(self) -> type[BaseJob]:
        """The model that validates the job's keys."""


@dataclass(frozen=True)
class LoadedJob:
    """`job` has absolute paths. `document` knows the lines, for faults that only the data can show."""

    name: str
    job: BaseJob
    document: Document
    # By key, the collections that are Python objects: curves, or a function that simulates them.
    held: dict[str, object]
    # A job that has scenarios stands for its first: the value of each varied key there, and the others.
    varied: dict[str, str] = field(default_factory=dict)
    others: "tuple[LoadedJob, ...]" = ()


def load_job(
    source: JobSource,
    kinds: Mapping[str, HasSettings],
    overrides: Sequence[str] = (),
    called: str = "the job",
) -> LoadedJob:
    """The validated job. Errors name a file by its path, and a mapping as it is `called`."""
    held: dict[str, object] = {}
    if isinstance(source, Mapping):
        held = {key: source[key] for key in _COLLECTIONS if _is_python_object(source.get(key))}
        placeholders = {key: {"path": FROM_PYTHON} for key in held}
        document = Document(called, plain_data({**source, **placeholders}))
        folder = Path()
        stem = None
    else:
        document = read_document(Path(source))
        folder = Path(source).parent
        stem = Path(source).stem.strip(".")
    for assignment in overrides:
        document.override(assignment)
    kind = _kind_of(document, kinds)
    for key in (*_COLLECTIONS, "published", "against"):
        if key in document.content and key not in held:
            document.content[key] = _with_absolute_paths(document.content[key], folder)
    model = kinds[kind].settings()
    if VARY not in model.model_fields:
        job = validate(model, document)
        return LoadedJob(job.name or stem or kind, job, document, held)
    scenarios = []
    for varied, own in scenarios_of(document, model.model_fields):
        if "data" not in held and "data" in own.content:
            own.content["data"] = _with_absolute_paths(own.content["data"], folder)
        job = validate(model, own)
        scenarios.append(LoadedJob(job.name or stem or kind, job, own, held, varied))
    return replace(scenarios[0], others=tuple(scenarios[1:]))


def _kind_of(document: Document, kinds: Mapping[str, HasSettings]) -> str:
    kind = document.content.get("kind")
    if isinstance(kind, str) and kind.lower() in kinds:
        return kind.lower()
    if kind is not None:
        raise document.error(["kind"], f"unknown kind '{kind}'. {suggest(kind, kinds)}")
    misspelt = [key for key in document.content if "'kind'" in suggest(key, ["kind"])]
    raise document.error(misspelt[:1], f"the key 'kind' is missing. {suggest('', kinds)}")


def _with_absolute_paths(block: Any, folder: Path) -> Any:
    """A block with its paths resolved from the job's folder. A bare path becomes a block."""
    if isinstance(block, str):
        block = {"path": block}
    if not isinstance(block, dict):
        return block
    return block | {key: _absolute(block[key], folder) for key in ("path", "labels") if key in block}


def _is_python_object(value: object) -> bool:
    return callable(value) or any(hasattr(value, mark) for mark in ("shape", "data_vars"))


def _absolute(path: Any, folder: Path) -> Any:
    if not isinstance(path, str) or is_url(path) or "\0" in path:
        return path
    return str((folder / os.path.expanduser(path)).resolve())  # noqa: PTH111 - Path's raises for an unknown user


def job_schema(kinds: Mapping[str, HasSettings]) -> dict[str, Any]:
    """The JSON Schema of job files, for completion in editors."""
    schema = TypeAdapter[BaseJob](reduce(or_, (kinds[kind].settings() for kind in kinds))).json_schema()
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "fdepth-dask job", **schema}
