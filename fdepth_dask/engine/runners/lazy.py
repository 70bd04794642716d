"""Building a Dask graph and computing nothing."""

import uuid
from collections.abc import Callable, Sequence

from dask.delayed import delayed

from fdepth_dask.engine.runners.base import Arguments, Pending, Record, Runner, Stage, Value


class LazyRunner(Runner):
    """A runner whose results are the delayed nodes of a graph."""

    waits = False

    def map(self, stage: Stage[*Arguments]) -> Pending[Sequence[Record]]:
        task = delayed(stage.function, pure=False)
        return [task(*arguments, dask_key_name=_key(stage.name)) for arguments in stage.arguments]

    def call(self, function: Callable[[*Arguments], Value], *arguments: *Arguments) -> Pending[Value]:
        name = function.__name__.strip("_").replace("_", "-")
        node: Value = delayed(function, pure=False)(*arguments, dask_key_name=_key(name))
        return node

    def pick(self, record: Pending[Record], keys: Sequence[str]) -> Pending[Record]:
        return self.call(_pick_columns, record, keys)

    def peek(self, pending: Pending[Value], otherwise: Callable[[], Value]) -> Value:
        return otherwise()


def _key(name: str) -> str:
    return f"{name}-{uuid.uuid4().hex}"


def _pick_columns(record: Record, keys: Sequence[str]) -> Record:
    return {key: record[key] for key in keys}
