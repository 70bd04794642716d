"""The jobs that commands such as `outliers` make."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any

from fdepth_dask.config.document import as_yaml
from fdepth_dask.curves.inventory import Inventory
from fdepth_dask.jobs.loading import LoadedJob
from fdepth_dask.support.files import write_atomically


@dataclass(frozen=True)
class CommandJob:
    """`fitted` gives the keys that depend on the curves, once those of the first collection are read."""

    command: str
    keys: dict[str, Any]
    fitted: Callable[[Inventory], dict[str, Any]] = lambda _: {}
    text: str = ""

    def written(self, loaded: LoadedJob) -> "CommandJob":
        """With the text of its job file."""
        heading = (
            f"# Made by `fdepth-dask {self.command}`. To grow it, copy it, change `name`, and run "
            "`fdepth-dask submit` on that.\n"
        )
        return replace(self, text=heading + as_yaml(loaded.document.content))


def leave_job(path: Path, text: str, earlier_text: str) -> str | None:
    """Returns a note if the user had edited the file, which is then kept beside it."""
    note = None
    if path.exists() and path.read_bytes() not in (text.encode(), earlier_text.encode()):
        names = (path.with_stem(f"{path.stem}-edited-{number}") for number in count(1))
        note = (
            f"You had edited {path.name}. It is kept as "
            f"{path.rename(next(name for name in names if not name.exists()))}."
        )
    write_atomically(path, text)
    return note
