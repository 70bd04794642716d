"""The job that a command such as `outliers` makes, and the file in which it is left for the user."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import PurePath

from fdepth_dask.config.document import as_yaml
from fdepth_dask.curves.inventory import Inventory
from fdepth_dask.errors import InputError
from fdepth_dask.jobs.loading import LoadedJob
from fdepth_dask.jobs.second_files import for_new_curves, onto_other_grid, precedents_of
from fdepth_dask.runs.questions import Keys, Question, without_unset
from fdepth_dask.support.files import write_atomically
from fdepth_dask.support.places import Place


@dataclass(frozen=True)
class CommandJob:
    """A job that a command has made."""

    command: str
    keys: Keys
    # Gives the keys that depend on the curves, once those of the first collection are read.
    keys_for: Callable[[Inventory], Keys]
    # The content of its job file.
    text: str = ""

    def written(self, loaded: LoadedJob) -> "CommandJob":
        """The same job, with the text of its file."""
        heading = (
            f"# Made by `fdepth-dask {self.command}`. To grow it, copy it, change `name`, and run "
            "`fdepth-dask submit` on that.\n"
        )
        return replace(self, text=heading + as_yaml(loaded.document.content))


def command_job(
    command: str,
    question: Question,
    blocks: dict[str, Keys],
    shared: Keys,
    views: Sequence[str],
    same_grid: bool,
) -> CommandJob:
    """The job for a question, from the data `blocks` of its files and the keys that all commands share."""
    if len(views) > 1 and not question.takes_several_views:
        raise InputError(
            "only `compare` takes several views. Give one, or chain them as in derivative+sorted."
        )
    first_path = next(iter(blocks.values()))["path"]
    keys = shared | _as_a_pair(blocks, same_grid)
    keys["name"] = shared["name"] or f"{_stem(first_path)}-{command}"
    first = next(iter(blocks.values()))
    if question.takes_covariates:
        keys["covariates"] = first.get("covariates")
        # Groups that are named beside an effect are no more to be ignored than covariates are.
        if "effect" in question.keys(None) and first.get("label", "none") != "none":
            keys["covariates"] = [first["label"], *first.get("covariates", ())]
    if views:
        keys["view"] = list(views) if len(views) > 1 else views[0]
    return CommandJob(command, without_unset(keys | question.keys(None)), question.keys)


def _as_a_pair(blocks: dict[str, Keys], same_grid: bool) -> dict[str, Keys]:
    """The blocks, with `data` fitted to the training or reference file if there is one."""
    others = [role for role in blocks if role != "data"]
    if "data" not in blocks or not others:
        if same_grid:
            raise InputError(
                "--same-grid moves a file onto the grid of a second one. Name that, or use --resample."
            )
        return blocks
    data = for_new_curves(blocks["data"], others == ["reference"], precedents_of(blocks[others[0]]))
    if same_grid:
        data = onto_other_grid(data, others[0])
    return blocks | {"data": data}


def _stem(path: str) -> str:
    """The name of a file, a folder, a pattern or a URL, in the letters that a run's name may have."""
    without_query = path.partition("?")[0] if "://" in path else path
    for part in reversed(PurePath(without_query).parts):
        unpacked = re.sub(r"\.(gz|bz2|xz|zip|zst)$", "", part)
        stem = re.sub(r"[^\w .+%-]+", "-", PurePath(unpacked).stem).strip(" .+%-_")
        if stem:
            return stem[:80]
    return "curves"


def leave_job(path: Place, text: str, earlier_text: str) -> str | None:
    """Write the job file. If the user had edited it, that is kept beside it, and a note is returned."""
    note = None
    content = path.read_bytes() if path.exists() else None
    # An editor or git on Windows may change the line ends.
    if content is not None and content.replace(b"\r\n", b"\n") not in (text.encode(), earlier_text.encode()):
        candidates = (path.with_name(f"job-edited-{number}.yaml") for number in count(1))
        kept = next(candidate for candidate in candidates if not candidate.exists())
        kept.write_bytes(content)
        note = f"You had edited {path.name}. It is kept as {kept}."
    write_atomically(path, text)
    return note
