"""Building a Dask graph and computing nothing."""

import uuid
from collections.abc import Callable, Sequence
from typing import Any

from dask.delayed import delayed

from fdepth_dask.runners.base import Pending, Record, Runner, Stage, Value


class LazyRunner(Runner):
    def map(self, stage: Stage) -> Sequence[Pending]:
        task = delayed(stage.function, pure=False)
        return [task(*arguments, dask_key_name=_key(stage.name)) for arguments in stage.arguments]

    def call(self, function: Callable[..., Any], *arguments: Any) -> Pending:
        name = function.__name__.strip("_").replace("_", "-")
        return delayed(function, pure=False)(*arguments, dask_key_name=_key(name))

    def pick(self, record: Pending, keys: Sequence[str]) -> Pending:
        return self.call(_pick_columns, record, keys)

    def peek(self, pending: Pending, otherwise: Callable[[], Value]) -> Value:
        return otherwise()


def _key(name: str) -> str:
    return f"{name}-{uuid.uuid4().hex}"


def _pick_columns(record: Record, keys: Sequence[str]) -> Record:
    return {key: record[key] for key in keys}
