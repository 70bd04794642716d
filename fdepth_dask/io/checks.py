"""Looking at what was read, whatever the format, for what no measurement looks like."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fdepth_dask.curves.grids import is_numbering
from fdepth_dask.errors import SUSPECT, InputError, notify, trying
from fdepth_dask.io.conventions.dates import are_stamps
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.raw import RaggedCurves, RawBatch, RawCurves
from fdepth_dask.numerics.arrays import Floats

# Nines, the ends of integer types, and the fill values of loggers, climate models and well logs.
_NINES = [10.0**power - less for power in range(2, 10) for less in (1, 0.1, 0.01)]
_CODES = np.array(
    [*_NINES, 999.25, 6999, 7999, 32767, 32768, 65535, 2**31 - 1, 2**31, 1e20, 1e30, 9.96921e36]
)
# The first so many curves and points show a file's shape. Beyond so many channels, all are searched as one.
_CURVES, _POINTS, _CHANNELS = 200, 400, 16
# Fewer are in order, or alike, by chance.
_FEWEST = 8


def checked(raw: RawCurves | RaggedCurves, source: str, options: ReadOptions) -> RawCurves | RaggedCurves:
    """The same curves, which are looked at as they are read. A curve store was looked at when it was made."""
    if isinstance(raw, RaggedCurves):
        _check_channels(raw.values[0][None], raw, source, options)
        _check_codes(np.concatenate(raw.values), raw, source)
        return raw
    if raw.clean and raw.survey is None:
        return raw

    def batches() -> Iterator[RawBatch]:
        for index, batch in enumerate(raw.batches()):
            if not index and len(batch.values):
                _check_channels(batch.values[:_CURVES], raw, source, options)
                _check_shape(batch, raw, source, options)
            _check_codes(batch.values, raw, source)
            yield batch

    return replace(raw, batches=batches)


def _channels(values: Floats, raw: RawCurves | RaggedCurves) -> dict[str, Floats]:
    """By the words that name each in a message."""
    if raw.channels is None:
        return {"": values}
    return {f" of '{name}'": values[..., at] for at, name in enumerate(raw.channels)}


def _check_codes(values: Floats, raw: RawCurves | RaggedCurves, source: str) -> None:
    is_searched_whole = len(raw.channels or ()) > _CHANNELS
    for whose, own in ({"": values} if is_searched_whole else _channels(values, raw)).items():
        note_codes(own, whose, source)


def is_usual_code(number: float) -> bool:
    """Whether loggers and surveys commonly write this number for a gap."""
    return bool(np.isclose(abs(number), _CODES, rtol=1e-7).any())


def note_codes(values: Floats, whose: str, source: str) -> None:
    """A code is a usual one that recurs, and lies further from the other values than those are spread."""
    for end in (np.fmin, np.fmax):
        code = float(end.reduce(values, axis=None, initial=0))
        if not is_usual_code(code):
            continue
        others = values[(values != code) & ~np.isnan(values)]
        is_marked = np.count_nonzero(values == code) > (abs(code) < 999)
        if is_marked and len(others) and np.abs(others - code).min() > np.ptp(others):
            text = f"{code:.7g}" if abs(code) > 1e10 or code % 1 else f"{code:.0f}"
            notify(
                f"{source}: the value {text}{whose} lies far from all others, and was read as a "
                f"measurement. If it marks a gap, set `gaps` to {text}.",
                f"{source} has {text}",
                hints=trying("gaps", text),
            )


def _check_channels(values: Floats, raw: RawCurves | RaggedCurves, source: str, options: ReadOptions) -> None:
    is_series = isinstance(raw, RawCurves) and raw.survey is not None
    for at, (whose, own) in enumerate(_channels(values, raw).items()):
        if raw.channels and not (options.channels or options.value) and are_stamps(own[0, :_POINTS]):
            others = [name for position, name in enumerate(raw.channels) if position != at]
            raise InputError(
                f"{source}: the values{whose} are time stamps. Name the channels that you mean in "
                "`channels`.",
                trying("channels", others),
            )
        if is_series and not options.cumulative and _is_running_total(own):
            notify(
                f"{source}: the values{whose} only rise, within and across periods. If they are running "
                "totals, set `cumulative`.",
                hints=trying("cumulative", True),
            )


def _is_running_total(periods: Floats) -> bool:
    """A total of each day starts anew, and a trend in a measurement is even or has falls."""
    steps = np.diff(periods, axis=1)
    rises = steps[steps > 0]
    if len(periods) < 2 or len(rises) < _FEWEST or np.count_nonzero(steps < 0) > 1 + len(rises) // 100:
        return False
    starts_high = (
        np.nanmedian(np.fmin.reduce(periods, axis=1)) > np.nansum(np.fmax(steps, 0)) / len(periods) / 2
    )
    return bool(starts_high and np.ptp(rises) > 0.1 * np.median(rises))


def _is_even(values: Floats) -> bool:
    steps = np.diff(values)
    return len(values) >= _FEWEST and bool(steps[0]) and bool(np.allclose(steps, steps[0], rtol=0.01, atol=0))


def _smoothness(rows: Floats) -> float:
    """The correlation of neighbours along each row."""
    return float((rows[:, 1:] * rows[:, :-1]).sum() / max(np.square(rows).sum(), 1e-300))


def _check_shape(batch: RawBatch, raw: RawCurves, source: str, options: ReadOptions) -> None:
    values = batch.values[:_CURVES, :_POINTS]
    if values.ndim > 2 or raw.survey is not None or min(values.shape) < 3 or not np.isfinite(values).all():
        return
    has_no_grid = is_numbering(raw.grid) and options.grid is None
    if has_no_grid and options.header is None and _is_even(values[0]) and not any(map(_is_even, values[1:])):
        notify(
            f"{source}: its first curve has even steps, unlike the others. If it is the grid, set `header` "
            "to true, or save it apart from the curves.",
            severity=SUSPECT,
            hints=trying("header", True),
        )
    # A label for each row shows that the rows are the curves.
    if options.layout is not None or not has_no_grid or batch.labels is not None:
        return
    starts_with_grid = _is_even(values[:, 0]) and not any(map(_is_even, values[:, 1:].T))
    rest = values / max(np.abs(values).max(), 1e-300)
    rest = rest - rest.mean(axis=0) - rest.mean(axis=1, keepdims=True) + rest.mean()
    is_smooth_across = min(values.shape) >= _FEWEST and _smoothness(rest.T) > 0.8 and _smoothness(rest) < 0.2
    if starts_with_grid or is_smooth_across:
        sign = (
            "its first point has even steps from curve to curve"
            if starts_with_grid
            else "it is smooth only from curve to curve"
        )
        notify(
            f"{source}: may have been read the wrong way round, as {sign}. Set `layout` to settle it.",
            severity=SUSPECT,
            hints=trying("layout", "columns", "rows"),
        )
