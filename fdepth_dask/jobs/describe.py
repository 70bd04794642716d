"""What `info` says of a file."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fdepth_dask.curves.collection import Curves, CurveStream
from fdepth_dask.curves.grids import describe_grid
from fdepth_dask.curves.inventory import sorted_classes
from fdepth_dask.errors import Notices, collect_notices, notify_all
from fdepth_dask.io.cleaning.cleaner import CleaningRecord
from fdepth_dask.jobs.remembered import write_options_file
from fdepth_dask.jobs.sources import Source
from fdepth_dask.jobs.trials import listing_options, other_readings, told
from fdepth_dask.numerics.duplicates import Digests, digests, find_duplicates

_LISTED = 12
_CORNER_CURVES = 4
_CORNER_POINTS = 4
_GAP_HANDLING = {
    "error": "set `missing` to use the file",
    "interpolate": "interpolated",
    "interpolate-or-drop": "interpolated",
    "drop": "dropped",
    "reconstruct": "to be reconstructed",
}


class _Census:
    """What one pass over the curves shows."""

    def __init__(self, stream: CurveStream) -> None:
        self.classes: Counter[str] = Counter()
        self.groups: set[str] = set()
        self.lowest = np.inf
        self.highest = -np.inf
        self.filled = 0
        hashes: list[Digests] = []
        targets = []
        for batch in stream.batches():
            if not hashes:
                self.first = batch[:_CORNER_CURVES]
            self.classes.update([] if batch.labels is None else batch.labels.tolist())
            self.groups.update([] if batch.groups is None else batch.groups.tolist())
            hashes.append(digests(batch.values.reshape(len(batch), -1)))
            self.lowest = np.fmin.reduce(batch.values, None, initial=self.lowest)
            self.highest = np.fmax.reduce(batch.values, None, initial=self.highest)
            if batch.target is not None:
                targets.append(batch.target)
            if batch.observed is not None:
                self.filled += int((~batch.observed & ~np.isnan(batch.values)).sum())
        self.count = sum(map(len, hashes))
        self.duplicates = find_duplicates(np.concatenate(hashes)).shape[1]
        self.target = np.concatenate(targets) if targets else None


def describe(source: Source, save: Path | None = None) -> str:
    """What was understood of a file, a corner of its curves, and other readings where there is doubt."""
    settings = source.settings
    notices: Notices = {}
    try:
        with listing_options(settings, source.stream_with), collect_notices() as notices:
            opened = source.open_file(keep_gaps=settings.resample is None)
            stream = source.select(opened.stream)
            census = _Census(stream)
    finally:
        notify_all(notices)
    handling = settings.missing or "error"
    lines = _lines(opened.layout, stream, census, opened.findings, _GAP_HANDLING[handling])
    summary = "\n".join(f"{key + ':':<12}{text}" for key, text in lines.items() if text)
    # Gaps are only counted here, and any other command would refuse them.
    would_be_refused = handling == "error" and opened.findings.gaps > census.filled
    advice = told(*other_readings(settings, source.stream_with, notices, would_be_refused), would_be_refused)
    if save is not None:
        write_options_file(save, settings, stream.precedent.options if stream.precedent else {})
        advice = f"{advice}\n\n{save} has this reading. Give it to --options.".strip()
    return "\n\n".join(filter(None, [summary, _corner(census.first, census.count), advice]))


def _lines(
    layout: str, stream: CurveStream, census: _Census, found: CleaningRecord, handling: str
) -> dict[str, str]:
    ids = ", ".join(census.first.ids[:3]) + (", ..." if census.count > 3 else "")
    classes = [
        f"{name or '(none)'} ({census.classes[name]:,})" for name in sorted_classes(list(census.classes))
    ]
    covariates = [
        f"{name} ({'categories' if column.dtype == object else 'numbers'})"
        for name, column in census.first.covariates.items()
    ]
    target = ""
    if census.target is not None:
        target = f"from {np.fmin.reduce(census.target):.10g} to {np.fmax.reduce(census.target):.10g}"
        target += _named(stream.target_name or "")
    gaps = f"{found.gaps:,} in {found.curves_with_gaps:,} curve(s); {handling}" if found.gaps else "none"
    return {
        "layout": layout,
        "curves": f"{census.count:,} ({ids})",
        "grid": describe_grid(stream.grid, stream.axes) + _named(stream.axes.grid),
        "channels": f"{len(stream.channels):,} ({_some(stream.channels)})" if stream.channels else "",
        "values": f"from {census.lowest:.10g} to {census.highest:.10g}" + _named(stream.axes.values),
        "classes": _some(classes) or "none",
        "groups": f"{len(census.groups):,} ({_some(sorted(census.groups))})" if census.groups else "",
        "target": target,
        "covariates": _some(covariates),
        "gaps": f"{census.filled:,} reconstructed value(s)" if census.filled else gaps,
        "duplicates": f"{census.duplicates:,} repeated curve(s), {found.repeated_ids:,} repeated id(s)",
    }


def _corner(curves: Curves, count: int) -> str:
    """The first curves at the first points and the last, as a table. Of channels it shows the first."""
    values = curves.values[:, :, 0] if curves.channels else curves.values
    columns = [[f"id (channel {curves.channels[0]})" if curves.channels else "id", *curves.ids]]
    if curves.labels is not None:
        columns.append(["label", *curves.labels])
    columns = [[" ".join(text.split())[:20] for text in column] for column in columns]
    last = len(curves.grid) - 1
    for point in dict.fromkeys([*range(min(_CORNER_POINTS, last)), last]):
        if point > _CORNER_POINTS:
            columns.append(["..."] * (len(curves) + 1))
        cells = ["(gap)" if np.isnan(value) else f"{value:.6g}" for value in values[:, point]]
        columns.append([curves.axes.text(curves.grid[point]), *cells])
    widths = [max(map(len, column)) for column in columns]
    rows = []
    for name, *cells in zip(*columns, strict=True):
        rows.append("  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]))
    return "\n".join([*rows, "..."] if count > len(curves) else rows)


def _named(name: str) -> str:
    return f", called '{name}'" if name else ""


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:_LISTED]) + (", ..." if len(names) > _LISTED else "")
