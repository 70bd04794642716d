"""Reading curves from the files that people keep them in.

A reader in `formats` gives a table or named arrays, one of the `layouts` finds the curves in those, and
`cleaning` brings them onto one grid without gaps.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fdepth_dask.curves.axes import Axes
from fdepth_dask.curves.collection import Curves, CurveStream
from fdepth_dask.curves.grids import is_numbering
from fdepth_dask.curves.precedent import Placing, Precedent
from fdepth_dask.curves.resample import Resampling, points_within, resampled
from fdepth_dask.errors import InputError, ParameterError, notify
from fdepth_dask.io.checks import checked
from fdepth_dask.io.cleaning.align import aligned, as_ragged
from fdepth_dask.io.cleaning.channels import with_channels
from fdepth_dask.io.cleaning.cleaner import Cleaner, CleaningRecord
from fdepth_dask.io.cleaning.gaps import with_gap_codes, within_padding, without_empty_points
from fdepth_dask.io.cleaning.grid import checked_grid
from fdepth_dask.io.cleaning.label_file import LabelFile
from fdepth_dask.io.cleaning.ragged import on_one_grid
from fdepth_dask.io.formats import open_table, read_file
from fdepth_dask.io.formats.parquet import read_parquet
from fdepth_dask.io.layouts.arrays import read_container
from fdepth_dask.io.layouts.vectors import container_of
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.periods.cutter import cut_into_periods
from fdepth_dask.io.periods.of_curves import advising, period_advice, series_of_curves
from fdepth_dask.io.periods.series import Series
from fdepth_dask.io.raw import Found, RaggedCurves, RawCurves
from fdepth_dask.io.tables.selection import WHERE
from fdepth_dask.support.places import local_path


@dataclass(frozen=True)
class Opened:
    """A file's curves, and for `info` what was understood of it and seen in it."""

    stream: CurveStream
    layout: str
    findings: CleaningRecord


def open_curves(
    source: str,
    options: ReadOptions,
    domain: tuple[float, float] | None = None,
    resampling: Resampling | None = None,
    keep_gaps: bool = False,
    arrays: Any = None,
    precedent: Precedent | None = None,
) -> Opened:
    """The curves of a file, or of the 1-D `arrays` or the Arrow table in memory that `source` then only
    names.

    `keep_gaps` is for describing a file: gaps that would be an error are counted and stay NaN.
    `precedent` is that of a model's own file or of a job's other collection, whose grid the curves take.
    """
    with _hinting(options):
        opened = _open(local_path(source), options, domain, resampling, keep_gaps, arrays, precedent)

    def batches() -> Iterator[Curves]:
        with _hinting(options):
            yield from opened.stream.batches()

    return replace(opened, stream=replace(opened.stream, batches=batches))


@contextmanager
def _hinting(options: ReadOptions) -> Iterator[None]:
    """What the readers noticed on their way goes before a refusal's own hints, which treat its symptom."""
    try:
        yield
    except InputError as error:
        error._hints[:0] = options.ideas
        raise


def _open(
    source: str,
    options: ReadOptions,
    domain: tuple[float, float] | None,
    resampling: Resampling | None,
    keep_gaps: bool,
    arrays: Any,
    precedent: Precedent | None,
) -> Opened:
    label_file = None
    own_options = (
        replace(options, group=None) if options.group == "id" and options.period is None else options
    )
    if options.labels is not None:
        table = open_table(options.labels, ReadOptions(encoding=options.encoding, decimal="."))
        label_file = LabelFile(table, own_options)
        own_options = label_file.remaining(own_options)
    if options.period is not None and options.missing == "interpolate-or-drop":
        # `interpolate` already drops the periods that it cannot mend.
        own_options = replace(own_options, missing="interpolate")
    if arrays is None:
        found = read_file(source, own_options)
    elif isinstance(arrays, Sequence):
        found = read_container(container_of(arrays, source), own_options)
    else:
        found = read_parquet(source, own_options, arrays)
    if options.where and WHERE not in found.layout:
        raise ParameterError(
            f"{source}: is no table, so `where` has no rows to keep. Use `classes`.", "where"
        )
    # With a wish to interpolate, a series keeps its own step.
    is_own_wish = precedent is not None and resampling is not None and precedent.first_grid is None
    raw = _curves(found, source, own_options, domain, None if is_own_wish else precedent)
    raw = checked(raw, source, options)
    if isinstance(raw, RawCurves):
        options = _with_declared_columns(options, raw)
    dates = raw.grid if isinstance(raw, RawCurves) else raw.grids[0]
    uncut = raw.axes.kind == "date" and not options.align and not options.period
    is_store = isinstance(raw, RawCurves) and raw.clean
    with advising(period_advice(dates, False, source) if uncut and not is_store else ""):
        return _cleaned(raw, source, options, label_file, domain, resampling, keep_gaps, precedent)


def _with_declared_columns(options: ReadOptions, raw: RawCurves) -> ReadOptions:
    """The options with the covariates and target of a curve store, unless they name their own."""
    target = options.target or raw.target
    covariates = options.covariates or tuple(name for name in raw.covariates if name != target)
    return replace(options, covariates=covariates, target=target)


def _curves(
    found: Found,
    source: str,
    options: ReadOptions,
    domain: tuple[float, float] | None,
    precedent: Precedent | None,
) -> RawCurves | RaggedCurves:
    """The wanted channels of the file's curves, or of its periods."""
    domain = domain if options.grid is None else None
    if isinstance(found, Series):
        return with_channels(cut_into_periods(found, options, domain, precedent), options.channels, source)
    wanted = options.channels or (options.value if options.period else ())
    raw = with_gap_codes(with_channels(found, wanted, source), options.gaps)
    if options.period is None:
        return raw
    series = series_of_curves(
        as_ragged(raw, raw.grid) if isinstance(raw, RawCurves) else raw, source, options
    )
    return with_channels(cut_into_periods(series, options, domain, precedent), (), source)


def _cleaned(
    raw: RawCurves | RaggedCurves,
    source: str,
    options: ReadOptions,
    label_file: LabelFile | None,
    domain: tuple[float, float] | None,
    resampling: Resampling | None,
    keep_gaps: bool,
    precedent: Precedent | None,
) -> Opened:
    missing = options.missing or "error"
    align = options.align
    if align is not None:
        if isinstance(raw, RawCurves):
            raw = as_ragged(raw, checked_grid(raw, options.grid, source))
            options = replace(options, grid=None)
        raw = aligned(raw, align, source)
        if align == "stretch" and resampling is None and precedent is not None:
            resampling = Resampling(len(precedent.grid))
        elif align == "stretch" and resampling is None and len(set(map(bytes, raw.grids))) > 1:
            resampling = Resampling(max(map(len, raw.grids)))
    is_given_grid = resampling is not None and resampling.grid is not None
    if precedent is not None and resampling is not None and resampling.points == len(precedent.grid):
        # The points would else span only what these curves cover.
        resampling = Resampling(grid=tuple(precedent.grid.tolist()), method=resampling.method)
    handling = None if keep_gaps and missing == "error" else missing
    if options.unfinished and options.period is not None and missing != "reconstruct":
        handling = None  # the only gaps that the cutter has left are those of what is still to come
    placing: Placing = "grid"
    if isinstance(raw, RaggedCurves):
        # A `grid` that replaces the file's own is in other units than its times.
        followed = precedent if options.grid is None else None
        raw, placing = on_one_grid(raw, source, handling, domain, resampling, followed)
        if placing != "grid":
            domain = resampling = None
    grid = checked_grid(raw, options.grid, source)
    ordered = np.sort(grid)
    raw = raw if options.grid is None else replace(raw, axes=Axes(values=raw.axes.values))
    if resampling is not None and is_given_grid and is_numbering(grid):
        notify(
            f"{source}: its grid may only number the points, yet was resampled as real values. If so, set "
            "`grid`."
        )
    kept = points_within(ordered, domain, source)
    # A grid that was asked for stays whole, as does that of a period that has only begun.
    if not raw.clean and placing == "grid" and not (options.unfinished and options.period):
        kept = without_empty_points(raw, grid, kept, missing, source, precedent)
        if missing == "interpolate" and resampling is not None and domain is None:
            kept = within_padding(raw, grid, kept, source)
    target = None if options.target == "none" else options.target
    cleaner = Cleaner(
        source,
        raw,
        grid,
        kept,
        handling,
        label_file,
        CleaningRecord(),
        options.covariates,
        target,
        options.gaps,
        has_groups=options.group not in (None, "none"),
    )
    unchanged = kept.all() and np.array_equal(grid, ordered) and handling == "error"
    stream = CurveStream(
        source,
        ordered[kept],
        labelled=raw.labelled or (label_file is not None and label_file.labelled),
        batches=cleaner.batches,
        stored_at=raw.stored_at if unchanged else None,
        channels=raw.channels,
        axes=raw.axes,
        target_name=target,
    )
    if resampling is not None:
        stream = resampled(stream, resampling, with_gaps=handling == "reconstruct")
    settled = Precedent(stream.grid, options.settled, placing, None if resampling is None else ordered[kept])
    if raw.survey is not None and raw.survey.regular:
        settled.step, settled.stamps_end_intervals = raw.survey.step, raw.survey.stamps_end_intervals
    return Opened(replace(stream, precedent=settled), raw.layout, cleaner.findings)
