"""Trying the advice of a refusal or a note on the file, and listing the sets of options that work."""

import hashlib
import re
import tempfile
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from fdepth_dask.curves.collection import Curves, CurveStream, observed_mask
from fdepth_dask.curves.plot_grid import PlotGrid
from fdepth_dask.curves.space import end_to_end
from fdepth_dask.errors import SUSPECT, TYPED_FLAGS, Change, InputError, Notices, collect_notices
from fdepth_dask.io.file_starts import copy_start, size_on_disk
from fdepth_dask.jobs.data import DataSettings
from fdepth_dask.methods.gaps.coverage import check_coverage
from fdepth_dask.support.shells import command_line

Opener = Callable[[DataSettings], CurveStream]

_LOSS = re.compile(r"dropped [\d,]+ curve\(s\)|cut to .*, which all of them cover|moved them all to 0")
# What stands for the path of a table in memory that is small enough to try options on.
A_TABLE = "the table"
_MOST_CHANGES = 5
_MOST_LISTED = 5
_MOST_TRIALS = 60
# All trials together read no more than this.
_MOST_BYTES = 2**23


@dataclass(frozen=True, eq=False)
class Trial:
    """One attempt to read a file: with `changes` to its options, it gave `curves` or a `refusal`."""

    changes: Change
    # For each change, its place among the advice that it came from.
    ranks: tuple[int, ...]
    notices: Notices
    curves: Curves | None = None
    refusal: InputError | None = None

    @property
    def outcome(self) -> str:
        """What tells two trials apart that have different results."""
        if self.curves is None:
            return str(self.refusal)
        names = [None if texts is None else texts.tolist() for texts in (self.curves.ids, self.curves.labels)]
        content = self.curves.values.tobytes() + self.curves.grid.tobytes() + repr(names).encode()
        return hashlib.sha256(content).hexdigest()

    def advice(self, from_notes: bool) -> list[Change]:
        """What to try next: the refusal's advice and, `from_notes`, the readings that the notes name."""
        advised = [] if self.refusal is None else list(self.refusal._hints)
        if from_notes:
            advised += [change for notice in self.notices.values() for change in notice.hints]
        # Under another layout, a word among the numbers speaks against that layout, and is no gap.
        settled = {*self.changes, "gaps"} if "layout" in self.changes else set(self.changes)
        return [change for change in advised if not set(change) & settled]

    @property
    def order(self) -> tuple[Any, ...]:
        """Periods sort first, as a series hardly falls into them by chance. Odd readings sort last."""
        is_odd = any(notice.severity == SUSPECT for notice in self.notices.values())
        return "period" not in self.changes, is_odd, self.ranks

    @property
    def losses(self) -> list[str]:
        """What its notes say was dropped, cut off or moved, which its shape alone would hide."""
        found = (_LOSS.search(notice.text) for notice in self.notices.values())
        return [match[0] for match in found if match]

    @property
    def is_plausible(self) -> bool:
        """Whether it gave curves, and not one class where a column was taken for labels."""
        if self.curves is None or self.curves.labels is None or "label" not in self.changes:
            return self.curves is not None
        return len(set(self.curves.labels)) > 1


def _attempt(settings: DataSettings, opener: Opener, changes: Change, ranks: tuple[int, ...]) -> Trial:
    curves = None
    refusal = None
    with collect_notices() as notices:
        try:
            stream = opener(settings)
            loaded = stream.load()
            if settings.missing == "reconstruct" and loaded.observed is not None:
                layout = PlotGrid(stream.grid, stream.axes, stream.channels)
                check_coverage(end_to_end(observed_mask(loaded).astype(float)) > 0, layout, stream.name)
            curves = loaded
        except InputError as error:
            refusal = error
    return Trial(changes, ranks, notices, curves, refusal)


def _search(given: Trial, block: Change, opener: Opener, budget: int, from_notes: bool) -> list[Trial]:
    """The readings that work, and differ from the `given` one. Short chains of advice are followed first."""
    waiting = deque([given])
    blocks = [block]
    outcomes = {given.outcome}
    working = []
    while waiting:
        before = waiting.popleft()
        for rank, change in enumerate(before.advice(from_notes and before is given)):
            changes = before.changes | change
            candidate = _changed(block, changes)
            if candidate in blocks or len(blocks) > budget:
                continue
            try:
                settings = DataSettings(**candidate)
            except ValidationError:
                continue
            blocks.append(candidate)
            trial = _attempt(settings, opener, changes, (*before.ranks, rank))
            if trial.is_plausible and trial.outcome not in outcomes:
                outcomes.add(trial.outcome)
                working.append(trial)
            elif (
                trial.refusal is not None and trial.outcome != before.outcome and len(changes) < _MOST_CHANGES
            ):
                waiting.append(trial)
    # Once the series falls into periods, further options only cut it in stranger ways.
    direct = min((len(trial.ranks) for trial in working if "period" in trial.changes), default=0)
    working = [trial for trial in working if "period" not in trial.changes or len(trial.ranks) == direct]
    return sorted(working, key=lambda trial: trial.order)


def _changed(block: Change, changes: Change) -> Change:
    return {key: value for key, value in (block | changes).items() if value is not None}


def _working(settings: DataSettings, opener: Opener, refused: bool) -> tuple[list[tuple[Change, Trial]], str]:
    """The complete options that read the file otherwise, each with its trial; and what they were tried on."""
    block = settings.model_dump(exclude_none=True)
    with tempfile.TemporaryDirectory() as folder, collect_notices():
        try:
            start = (
                None
                if block["path"] == A_TABLE
                else copy_start(block["path"], settings.encoding, Path(folder))
            )
        except InputError:
            return [], ""
        on_start = block if start is None else _changed(block, {"path": str(start.path), "encoding": None})
        size = 1 if block["path"] == A_TABLE else size_on_disk(on_start["path"], _MOST_BYTES)
        if size is None:
            return [], ""
        given = _attempt(DataSettings(**on_start), opener, {}, ())
        # A fault that lies beyond the start says nothing about what would cure it.
        if refused and given.curves is not None:
            return [], ""
        budget = min(_MOST_TRIALS, _MOST_BYTES // max(size, 1))
        working = _search(given, on_start, opener, budget, from_notes=False)
        working = working or _search(given, on_start, opener, budget, from_notes=True)
    found = [(_changed(block, trial.changes | {"path": None}), trial) for trial in working[:_MOST_LISTED]]
    return found, "the file" if start is None else f"its first {start.lines:,} lines"


def other_readings(
    settings: DataSettings, opener: Opener, notices: Notices, refused: bool
) -> tuple[list[tuple[Change, Trial]], str]:
    """Those that work, for a file that is `refused` or whose notes leave a doubt."""
    has_doubts = any(notice.hints for notice in notices.values())
    return _working(settings, opener, refused) if refused or has_doubts else ([], "")


def told(working: list[tuple[Change, Trial]], where: str, refused: bool) -> str:
    """A list of the options, with what each gives. It may be empty."""
    lines = [f"These options were tried on {where}, and work:" if refused else f"Other readings of {where}:"]
    for options, trial in working:
        lines += [f"  {_as_flags(options) if TYPED_FLAGS.get() else options}", f"      {_summary(trial)}"]
    return "\n".join(lines) if working else ""


def _summary(trial: Trial) -> str:
    curves = trial.curves
    assert curves is not None
    first, last = map(curves.axes.text, curves.grid[[0, -1]])
    channels = f" and {len(curves.channels)} channels" if curves.channels else ""
    ids = ", ".join(name[:20] for name in curves.ids[:3]) + (", ..." if len(curves) > 3 else "")
    classes = "" if curves.labels is None else f", in {len(set(curves.labels)):,} class(es)"
    shape = f"{len(curves):,} curve(s) ({ids}) of {len(curves.grid):,} points{channels}"
    return "; ".join([f"{shape} from {first} to {last}{classes}", *trial.losses])


def _as_flags(options: Change) -> str:
    """The options as a shell would pass them to a command."""
    words: list[str] = []
    for key, value in options.items():
        flag = "--" + key.replace("_", "-")
        if isinstance(value, bool):
            words.append(flag if value else f"--no-{flag[2:]}")
        elif key == "resample" and "points" not in value:
            words.append("--same-grid")
        elif key == "resample":
            words += [flag, _word(value["points"])]
            if value.get("method", "linear") != "linear":
                words += ["--resample-method", value["method"]]
        elif key == "where":
            listed = {name: own if isinstance(own, list | tuple) else [own] for name, own in value.items()}
            words += [word for name in listed for own in listed[name] for word in (flag, f"{name}={own}")]
        elif key in ("domain", "grid"):
            words += [flag, *map(_word, value)]
        else:
            for entry in value if isinstance(value, list | tuple) else [value]:
                words += [flag, _word(entry)]
    return command_line(words) or "(no options)"


def _word(value: Any) -> str:
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


@contextmanager
def listing_options(settings: DataSettings, opener: Opener) -> Iterator[None]:
    """Add the options that work to a refusal of this file."""
    try:
        yield
    except InputError as error:
        working, where = _working(settings, opener, refused=True) if error._hints else ([], "")
        if working and not error.cures:
            error.cures = [options for options, _ in working]
            error.args = (f"{error}\n{told(working, where, refused=True)}",)
        raise


def with_tried_advice(settings: DataSettings, opener: Opener) -> CurveStream:
    """The file's curves. If it is refused, now or in a later batch, the error lists options that work."""
    with listing_options(settings, opener):
        stream = opener(settings)

    def batches() -> Iterator[Curves]:
        with listing_options(settings, opener):
            yield from stream.batches()

    return replace(stream, batches=batches)
