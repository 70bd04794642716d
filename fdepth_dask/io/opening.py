"""Reading curves from the files that people keep them in.

A reader in `formats` gives a table or named arrays, one of the `layouts` finds the curves in those, and
`cleaning` brings them onto one grid without gaps.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fdepth_dask.curves.axes import Axes
from fdepth_dask.curves.collection import CurveStream
from fdepth_dask.curves.grids import is_numbering
from fdepth_dask.curves.resample import Resampling, points_within, resampled
from fdepth_dask.errors import notify
from fdepth_dask.io.cleaning.align import aligned, as_ragged
from fdepth_dask.io.cleaning.channels import with_channels
from fdepth_dask.io.cleaning.cleaner import Cleaner, Findings
from fdepth_dask.io.cleaning.gaps import with_gap_codes, within_padding, without_empty_points
from fdepth_dask.io.cleaning.grid import checked_grid
from fdepth_dask.io.cleaning.label_file import LabelFile
from fdepth_dask.io.cleaning.ragged import on_one_grid
from fdepth_dask.io.formats import open_table, read_file
from fdepth_dask.io.layouts.arrays import read_container
from fdepth_dask.io.layouts.vectors import container_of
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.periods.cutter import cut_into_periods
from fdepth_dask.io.periods.of_curves import advising, period_advice, series_of_curves
from fdepth_dask.io.periods.series import Series
from fdepth_dask.io.raw import Found, RaggedCurves, RawCurves


@dataclass(frozen=True)
class Opened:
    stream: CurveStream
    layout: str
    findings: Findings


def open_curves(
    source: str,
    options: ReadOptions,
    domain: tuple[float, float] | None = None,
    resampling: Resampling | None = None,
    keep_gaps: bool = False,
    arrays: Sequence[Any] | None = None,
) -> Opened:
    """The curves of a file, or of the 1-D `arrays` in memory that `source` then only names.

    `keep_gaps` is for describing a file: gaps that would be an error are counted and stay NaN.
    """
    source = source.removeprefix("file://")
    if options.group == "id" and options.period is None:
        options = replace(options, group=None)
    wanted = options
    label_file = None
    if options.labels is not None:
        label_file = LabelFile(
            open_table(options.labels, ReadOptions(encoding=options.encoding, decimal=".")), options
        )
        options = label_file.remaining(options)
    found = (
        read_file(source, options)
        if arrays is None
        else read_container(container_of(arrays, source), options)
    )
    raw = _curves(found, source, options, domain)
    dates = raw.grid if isinstance(raw, RawCurves) else raw.grids[0]
    uncut = raw.axes.kind == "date" and not options.align and not (isinstance(raw, RawCurves) and raw.clean)
    with advising(period_advice(dates, False, source) if uncut else ""):
        covariates, target = (raw.covariates, raw.target) if isinstance(raw, RawCurves) else ((), None)
        target = None if wanted.target == "none" else wanted.target or target
        covariates = wanted.covariates or tuple(name for name in covariates if name != target)
        options = replace(options, covariates=covariates, target=target)
        return _cleaned(raw, source, options, label_file, domain, resampling, keep_gaps)


def _curves(
    found: Found, source: str, options: ReadOptions, domain: tuple[float, float] | None
) -> RawCurves | RaggedCurves:
    """The wanted channels of the file's curves, or of its periods."""
    domain = domain if options.grid is None else None
    if isinstance(found, Series):
        return with_channels(cut_into_periods(found, options, domain), options.channels, source)
    wanted = options.channels or (options.value if options.period else ())
    raw = with_gap_codes(with_channels(found, wanted, source), options.gaps)
    if options.period is None:
        return raw
    series = series_of_curves(
        as_ragged(raw, raw.grid) if isinstance(raw, RawCurves) else raw, source, options
    )
    return with_channels(cut_into_periods(series, options, domain), (), source)


def _cleaned(
    raw: RawCurves | RaggedCurves,
    source: str,
    options: ReadOptions,
    label_file: LabelFile | None,
    domain: tuple[float, float] | None,
    resampling: Resampling | None,
    keep_gaps: bool,
) -> Opened:
    missing = options.missing or "error"
    if (align := options.align) is not None:
        if isinstance(raw, RawCurves):
            raw, options = (
                as_ragged(raw, checked_grid(raw, options.grid, source)),
                replace(options, grid=None),
            )
        raw = aligned(raw, align)
        if align == "stretch" and resampling is None and len(set(map(bytes, raw.grids))) > 1:
            resampling = Resampling(max(map(len, raw.grids)))
    handling = None if keep_gaps and missing == "error" else missing
    if isinstance(raw, RaggedCurves):
        raw, on_target = on_one_grid(raw, source, handling, domain, resampling)
        if on_target:
            domain = resampling = None
    grid = checked_grid(raw, options.grid, source)
    ordered = np.sort(grid)
    raw = raw if options.grid is None else replace(raw, axes=Axes(values=raw.axes.values))
    if resampling is not None and resampling.grid is not None and is_numbering(grid):
        notify(
            f"{source}: its grid may only number the points, yet was resampled as real values. If so, set "
            "`grid`."
        )
    kept = points_within(ordered, domain, source)
    if not raw.clean:
        kept = without_empty_points(raw, grid, kept, missing, source)
        if missing == "interpolate" and resampling is not None and domain is None:
            kept = within_padding(raw, grid, kept, source)
    cleaner = Cleaner(
        source, raw, grid, kept, handling, label_file, Findings(), options.covariates, options.target
    )
    in_place = raw.stored_at if kept.all() and np.array_equal(grid, ordered) and handling == "error" else None
    labelled = raw.labelled or (label_file is not None and label_file.labelled)
    stream = CurveStream(
        source, ordered[kept], labelled, cleaner.batches, in_place, raw.channels, raw.axes, options.target
    )
    return Opened(
        stream if resampling is None else resampled(stream, resampling), raw.layout, cleaner.findings
    )
