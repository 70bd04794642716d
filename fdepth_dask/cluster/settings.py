"""Cluster files. What goes into a batch script is checked here, so that it stays text."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from dask.utils import parse_bytes, parse_timedelta
from pydantic import AfterValidator, BeforeValidator, model_validator

from fdepth_dask.config.document import Document, read_document
from fdepth_dask.config.validation import Count, Settings, Text, problem, validate

SMALLEST_MEMORY = 400 * 10**6
WORD = re.compile(r"[\w./@:+=,-]+", re.ASCII)
BATCH_KINDS = ("slurm", "pbs", "sge", "lsf")


def _word(text: str) -> str:
    if not WORD.fullmatch(text) or text.startswith("-"):
        raise ValueError(
            f"{text!r} goes into a shell script: use letters, digits and . _ / @ : + = , - only."
        )
    return text


def _line(text: str) -> str:
    if not text.isprintable():
        raise ValueError(f"{text!r} must be one line. Give each line as an entry of its own.")
    return text


def _size(text: str) -> str:
    try:
        if parse_bytes(text) >= SMALLEST_MEMORY:
            return text
    except (ValueError, OverflowError):
        pass
    raise ValueError(f"'{text}' is not a size of at least 400MB. Write it as 4GB or 2GiB.")


def _duration(text: str) -> str:
    try:
        if parse_timedelta(text) > 0:
            return text
    except (ValueError, KeyError, IndexError):
        pass
    raise ValueError(f"'{text}' is not a duration. Write it as 90s, 30m or 2h.")


def _walltime(text: str) -> str:
    """As HH:MM:SS, which every batch system reads."""
    clock = text
    days = re.fullmatch(r"(\d{1,3})-(\d\d?)(:\d\d)?(:\d\d)?", text)
    if days:
        clock = f"{24 * int(days[1]) + int(days[2]):02d}{days[3] or ':00'}{days[4] or ':00'}"
    if not re.fullmatch(r"\d{1,4}:[0-5]\d:[0-5]\d", clock) or seconds_of(clock) < 60:
        raise ValueError(
            f"'{text}' is not a walltime of a minute or more. Write it as HH:MM:SS or DAYS-HH:MM:SS."
        )
    return clock


def _dashboard(text: str) -> str:
    match = re.fullmatch(r"(?:([\w.-]+):)?(\d{1,5})", text)
    if text not in ("none", "false") and not (match and int(match[2]) < 2**16):
        raise ValueError(f"'{text}' is not an address. Write a port, HOST:PORT or none.")
    return f"{match[1] or '127.0.0.1'}:{match[2]}" if match else "none"


def seconds_of(walltime: str) -> int:
    """The seconds in HH:MM:SS."""
    hours, minutes, seconds = map(int, walltime.split(":"))
    return 3600 * hours + 60 * minutes + seconds


def _expanded(path: Any) -> Any:
    return str(Path(path).expanduser().absolute()) if isinstance(path, str) and "\0" not in path else path


Word = Annotated[Text, AfterValidator(_word)]
Line = Annotated[Text, AfterValidator(_line)]


class ClusterSettings(Settings):
    """The keys of a cluster file."""

    kind: Literal["local", "slurm", "pbs", "sge", "lsf", "slurm-allocation"] = "local"
    workers: Count | None = None
    cores: Count = 1
    memory: Annotated[Text, AfterValidator(_size)] | None = None
    dashboard: Annotated[Text, AfterValidator(_dashboard)] = "127.0.0.1:8787"
    tls: bool = True
    wait: Annotated[Text, AfterValidator(_duration)] | None = None
    directory: Annotated[Line, BeforeValidator(_expanded)] | None = None

    host: Word | None = None
    interface: Word | None = None
    python: Line | None = None

    walltime: Annotated[Text, AfterValidator(_walltime)] | None = None
    queue: Word | None = None
    account: Word | None = None
    resources: Word | None = None
    directives: tuple[Line, ...] = ()
    prologue: tuple[Line, ...] = ()

    @model_validator(mode="after")
    def _fits_kind(self) -> Self:
        foreign = ["host", "interface", "python"] if self.kind == "local" else []
        if self.kind not in BATCH_KINDS:
            foreign += ["walltime", "queue", "account", "directives", "prologue"]
        if self.kind not in ("pbs", "sge"):
            foreign += ["resources"]
        for key in foreign:
            if getattr(self, key):
                raise problem(f"a cluster of the kind {self.kind} takes no {key}. Remove it.", key)
        for key in ("workers", "memory", "walltime") if self.kind in BATCH_KINDS else ():
            if getattr(self, key) is None:
                raise problem(f"a {self.kind} cluster needs `{key}`. Add it.")
        if self.host and self.interface:
            raise problem("give either host or interface, not both.", "host")
        return self

    @property
    def wait_seconds(self) -> float:
        """How long a run goes on without any worker."""
        return float(parse_timedelta(self.wait or ("1h" if self.kind in BATCH_KINDS else "2m")))


def load_settings(path: Path | None, **options: tuple[str, object]) -> ClusterSettings:
    """`options` override keys, each as (the flag that set it, its value or None)."""
    document = Document("the cluster", {}) if path is None else read_document(path)
    for key, (flag, value) in options.items():
        if value is not None:
            document.content[key] = value
            document.places[(key,)] = flag
    return validate(ClusterSettings, document)
