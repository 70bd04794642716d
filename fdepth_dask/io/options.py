"""What a user can say about a file.

A field of `ReadOptions` is the only declaration of its option. The key of a job's data block, the argument of
`fd.read` and the commands' flag are made from its name, type and description. The commands' help imports this
module, so it imports nothing slow.
"""

from dataclasses import dataclass, field, fields
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from fdepth_dask.errors import Change, InputError, trying

# ruff: noqa: RUF009 - `_option` makes a field, and no shared default

Layout = Literal["rows", "columns", "long"]
Missing = Literal["error", "interpolate", "drop", "interpolate-or-drop", "reconstruct"]
Align = Literal["start", "stretch"]
Conditions = dict[str, tuple[str, ...]]

MAX_POINTS = 1_000_000


def _option(description: str, metavar: str | None = None, default: Any = None) -> Any:
    return field(default=default, metadata={"description": description, "metavar": metavar})


@dataclass(frozen=True)
class ReadOptions:
    """How to read a file. A column is a name, `first`, `last`, a number from 1, or `none`."""

    layout: Layout | None = _option(
        "Whether each row or each column is a curve, or each row one point of a curve (long)."
    )
    header: bool | None = _option("Whether the first row names the columns.")
    header_rows: int | None = _option(
        "How many rows stand above the numbers; id, label and time may then name one of them.", "N"
    )
    id: str | None = _option(
        "The column of the ids: a name, first, last, a number from 1, or none.", "COLUMN"
    )
    label: str | None = _option("The column or variable of the labels.", "COLUMN")
    group: str | None = _option(
        "The column that names each curve's subject, or id. No split or fold divides a subject.", "COLUMN"
    )
    target: str | None = _option("The column or variable of the numbers to predict.", "COLUMN")
    covariates: tuple[str, ...] = _option(
        "Columns that describe each curve, such as a temperature or a site.", "COLUMN", ()
    )
    time: str | None = _option("The column or variable of the grid.", "COLUMN")
    value: tuple[str, ...] = _option(
        "The column of a long table's values; several are channels.", "COLUMN", ()
    )
    channels: tuple[str, ...] = _option(
        "The columns, variables or positions from 1 to take as channels.", "NAME", ()
    )
    channel_axis: int | None = _option(
        "The axis of a 3-D array that holds the channels, counted from 0.", "N"
    )
    period: str | None = _option(
        "Cuts a long series into curves: day, week, month, year, a duration such as 8h, or so many points.",
        "LENGTH",
    )
    period_start: str | None = _option("The time of day at which a period begins, such as 06:00.", "TIME")
    cumulative: bool | None = _option("Whether the values of a series are running totals.")
    time_zone: str | None = _option("The zone in which to cut periods, such as Europe/Paris.", "ZONE")
    ignore: tuple[str, ...] = _option("Columns to leave out; * matches any text.", "COLUMN", ())
    where: Conditions | None = _option(
        "Keeps the rows of a table in which a column has this value, or one of several.", "COLUMN=VALUE"
    )
    labels: str | None = _option("A second file, with a label, target or covariates for each id.", "FILE")
    variable: tuple[str, ...] = _option(
        "The array to read from a file that holds several; a list makes each a class.", "NAME", ()
    )
    sheet: str | None = _option("The sheet of a workbook.", "NAME")
    grid: tuple[float, ...] | None = _option(
        "Replaces the file's grid: the first and last of even values or, but for a command, all values.",
        "FROM TO",
    )
    # By default a gap is an error, but for one in a period, which is dropped.
    missing: Missing | None = _option(
        "Whether a gap is an error, is interpolated, drops its curve, drops it only at an end, or is "
        "reconstructed from the other curves."
    )
    gaps: tuple[str, ...] = _option("More texts or numbers that mean a gap.", "TEXT", ())
    strip: tuple[str, ...] = _option("Units or flags to take off the numbers of a table.", "TEXT", ())
    align: Align | None = _option(
        "Whether time counts from each curve's start, or each is stretched onto 0 to 1."
    )
    cut: tuple[float, ...] = _option(
        "Turns numeric labels into classes at these values; a label at a cut joins the class below.",
        "VALUE",
        (),
    )
    separator: str | None = _option("What parts the cells: one character, tab or space.", "MARK")
    decimal: Literal[".", ","] | None = _option("The decimal mark.")
    encoding: str | None = _option("Of a text file, such as utf-8 or cp1252.", "NAME")
    date_format: str | None = _option("Of the dates in the grid, such as %d/%m/%Y.", "FORMAT")
    skip: int | None = _option("The number of lines above the table.", "N")
    # For `predict`, and no key: whether a series' last period is handed on though it has not ended.
    unfinished: bool = False
    # No key: the number from 0 of the part of a large source to read, and how many parts there are.
    part: tuple[int, int] = (0, 1)
    # No key either: where the readers note what they have decided. Copies of the options share it.
    settled: dict[str, Any] = field(default_factory=dict, compare=False)
    # Nor this, which is shared too: what to try whatever the fault, if the file is refused.
    ideas: list[Change] = field(default_factory=list, compare=False)

    def settle(self, **guessed: Any) -> None:
        """Note what was guessed of the options that were not given."""
        open_names = [name for name in guessed if getattr(self, name) in (None, ())]
        self.settled.update({name: guessed[name] for name in open_names if guessed[name]})

    def share_of(self, count: int) -> slice:
        """Which of so many files, folders or chunks belong to the `part`."""
        index, parts = self.part
        return slice(index * count // parts, (index + 1) * count // parts)

    @property
    def curve_columns(self) -> tuple[str, ...]:
        """The names of the covariates and the target, which readers hand on in `columns`."""
        target = () if self.target in (None, "none") else (self.target or "",)
        return tuple(dict.fromkeys((*self.covariates, *target)))


@dataclass(frozen=True)
class Declaration:
    """One field of `ReadOptions`, for those who make a key or a flag of it."""

    name: str
    # Without `None`, which every option may be.
    annotation: Any
    description: str
    metavar: str | None


def declarations() -> list[Declaration]:
    """All the reading options, in the order of their fields."""
    return [
        Declaration(option.name, _without_none(option.type), **option.metadata)
        for option in fields(ReadOptions)
        if option.metadata
    ]


def _without_none(annotation: Any) -> Any:
    if get_origin(annotation) not in (Union, UnionType):
        return annotation
    return next(choice for choice in get_args(annotation) if choice is not NoneType)


def check_points(count: int, source: str) -> None:
    """Refuse curves of more points than the limit."""
    if count > MAX_POINTS:
        raise InputError(
            f"{source}: has {count:,} points a curve, and the limit is {MAX_POINTS:,}. Check `layout`, or "
            "thin them.",
            hints=trying("layout", "columns", "rows", "long"),
        )
