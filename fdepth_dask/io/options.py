"""What a user can say about a file. Jobs, `fd.read`, `import` and `info` all take these."""

from dataclasses import dataclass
from typing import Literal

from fdepth_dask.errors import InputError

Layout = Literal["rows", "columns", "long"]
Missing = Literal["error", "interpolate", "drop"]
Align = Literal["start", "stretch"]

MAX_POINTS = 1_000_000


@dataclass(frozen=True)
class ReadOptions:
    layout: Layout | None = None
    header: bool | None = None
    header_rows: int | None = None
    # A column is a name, `first`, `last`, a number from 1, or `none`.
    id: str | None = None
    label: str | None = None
    time: str | None = None
    value: tuple[str, ...] = ()
    channels: tuple[str, ...] = ()
    channel_axis: int | None = None
    group: str | None = None
    ignore: tuple[str, ...] = ()
    labels: str | None = None
    variable: tuple[str, ...] = ()
    sheet: str | None = None
    grid: tuple[float, ...] | None = None
    # By default a gap is an error, but for one in a period, which is dropped.
    missing: Missing | None = None
    gaps: tuple[str, ...] = ()
    align: Align | None = None
    period: str | None = None
    cut: tuple[float, ...] = ()
    separator: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    date_format: str | None = None
    skip: int | None = None


def check_points(count: int, source: str) -> None:
    if count > MAX_POINTS:
        raise InputError(
            f"{source}: has {count:,} points a curve, and the limit is {MAX_POINTS:,}. Check `layout`, or "
            "thin them."
        )
