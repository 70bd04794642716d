"""Bringing curves that each have their own grid onto one."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from fdepth_dask.curves.axes import Axes
from fdepth_dask.curves.grids import are_points_of, describe_grid
from fdepth_dask.curves.precedent import Placing, Precedent
from fdepth_dask.curves.resample import Resampling, covers, interpolate
from fdepth_dask.errors import InputError, trying
from fdepth_dask.io.advice import RECONSTRUCT, Advice, refusal
from fdepth_dask.io.cleaning.gaps import DROPPING, bounds, filled, report_cut
from fdepth_dask.io.cleaning.visits import RECORDING_POINTS, are_visits, on_visit_grid
from fdepth_dask.io.options import Missing
from fdepth_dask.io.raw import RaggedCurves, RawBatch, RawCurves
from fdepth_dask.numerics.arrays import Floats


def on_one_grid(
    curves: RaggedCurves,
    source: str,
    missing: Missing | None,
    domain: tuple[float, float] | None,
    resampling: Resampling | None,
    precedent: Precedent | None,
) -> tuple[RawCurves, Placing]:
    """The curves, and how they were placed. With `missing` None, gaps stay.

    `domain` and `resampling` are still to be applied to curves that had one "grid".
    """
    if precedent is not None:
        followed = _as_precedent(curves, source, missing, domain, resampling, precedent)
        if followed is not None:
            return followed
    grids = Counter(grid.tobytes() for grid in curves.grids)
    usual = np.frombuffer(grids.most_common(1)[0][0])
    irregular = len(grids) > 1 or (resampling is not None and len(usual) == 1)
    if missing == "reconstruct" and irregular:
        return _raw(curves, *on_visit_grid(curves, source, domain, resampling)), "visits"
    if len(grids) == 1:
        return _raw(curves, usual.copy(), np.array(curves.values)), "grid"
    for name, grid in zip(curves.ids, curves.grids, strict=True):
        if len(grid) < 2 and missing not in DROPPING:
            advice = [RECONSTRUCT, Advice.of("missing", *DROPPING, purpose="to leave it out")]
            others = {other.tobytes() for other in curves.grids if len(other) > 1}
            if len(others) > 1 and resampling is None:
                advice = _advice(curves.grids, curves.axes, sparse=True)
            elif len(others) == 1:
                advice.reverse()  # among whole curves, filling this one in would invent it
            raise refusal(f"{source}: curve '{name}' has one point, and a curve needs two.", advice)
    if resampling is not None:
        return _resampled(curves, source, missing, domain, resampling), "recordings"
    union = np.unique(np.concatenate([np.frombuffer(grid) for grid in grids]))
    inside = union if domain is None else union[(union >= domain[0]) & (union <= domain[1])]
    agree_inside = all(np.isin(inside, np.frombuffer(grid)).all() for grid in grids)
    # Rows that are absent here and there are gaps. Mostly absent ones mean different grids.
    sparse = len(union) * len(curves.ids) + (missing is None) > 2 * sum(map(len, curves.grids))
    if not agree_inside and (missing == "error" or sparse):
        row = next(row for row, grid in enumerate(curves.grids) if not np.array_equal(grid, usual))
        difference = curves.axes.text(np.setxor1d(curves.grids[row], usual)[0])
        raise refusal(
            f"{source}: curve '{curves.ids[row]}' is on another grid than the rest "
            f"({describe_grid(usual, curves.axes)}); they first differ at {difference}. ",
            _advice(curves.grids, curves.axes, sparse),
        )
    return _with_gaps(curves, inside if agree_inside else union), "grid"


def _as_precedent(
    curves: RaggedCurves,
    source: str,
    missing: Missing | None,
    domain: tuple[float, float] | None,
    resampling: Resampling | None,
    precedent: Precedent,
) -> tuple[RawCurves, Placing] | None:
    """The curves as another file's were placed, however few they are. None if that does not suit them."""
    if resampling is not None and resampling.grid != tuple(precedent.grid.tolist()):
        return None
    times = np.unique(np.concatenate(curves.grids))
    is_known = are_points_of(times, precedent.points)
    is_outside = np.zeros_like(is_known) if domain is None else (times < domain[0]) | (times > domain[1])
    # Resampling that the other file did not need is the user's own wish to interpolate.
    fits = (is_known | is_outside).all() and (resampling is None or precedent.first_grid is not None)
    if precedent.placing == "recordings" and resampling is not None and missing != "reconstruct":
        return _resampled(curves, source, missing, domain, resampling), "recordings"
    has_own_times = resampling is None and (are_visits(curves) or fits) and not (fits and precedent.placing)
    if missing == "reconstruct" and (precedent.placing == "visits" or has_own_times):
        return _raw(curves, *on_visit_grid(curves, source, domain, resampling, precedent.grid)), "visits"
    if fits and missing != "error":
        absent = precedent.points[~are_points_of(precedent.points, times)]
        return _with_gaps(curves, np.union1d(times, absent)), "grid"
    return None


def _with_gaps(curves: RaggedCurves, grid: Floats) -> RawCurves:
    """The curves at those points of the grid that they have."""
    values = np.full((len(curves.ids), len(grid), *curves.values[0].shape[1:]), np.nan)
    for whole, own_grid, curve in zip(values, curves.grids, curves.values, strict=True):
        kept = np.isin(own_grid, grid)
        whole[np.searchsorted(grid, own_grid[kept])] = curve[kept]
    return _raw(curves, grid, values)


def _advice(grids: Sequence[Floats], axes: Axes, sparse: bool) -> list[Advice]:
    """The options that suit these grids. `align` moves them, so it is only for clocks without a meaning."""
    grids = [grid for grid in grids if len(grid) > 1] or grids
    starts, ends = np.array([grid[[0, -1]] for grid in grids]).T
    lengths = [len(grid) for grid in grids]
    overlap = starts.max() < ends.min()
    are_recordings = np.median(lengths) >= RECORDING_POINTS
    resample = {"resample": {"points": max(2, int(np.median(lengths)))}}
    are_read_in_turn = overlap and len(set(lengths)) == 1 and np.allclose(np.diff(grids), np.diff(grids[0]))
    if are_read_in_turn and axes.kind != "number" and np.ptp(starts) < np.diff(grids[0]).min():
        return [Advice.of("align", "start", purpose="if they were read one after another"), RECONSTRUCT]
    if not overlap and (axes.kind != "number" or are_recordings) and axes.grid.lower() != "age":
        return [
            Advice.of("align", "start", "stretch", purpose="if each curve has its own start"),
            RECONSTRUCT,
        ]
    if not sparse and not np.ptp(starts) and not np.ptp(ends):
        lost = Advice.of("missing", "interpolate", "reconstruct", "drop", purpose="if points were lost")
        return [lost, Advice([resample])]
    if not np.ptp(starts) and np.ptp(ends) and _are_evenly_sampled(grids):
        stretch = Advice.of("align", "stretch", purpose="if they are whole recordings of unequal length")
        unfinished = Advice.of("missing", "reconstruct", purpose="if they end early")
        order = (unfinished, stretch) if axes.grid and not are_recordings else (stretch, unfinished)
        return [*order, Advice([resample], "to cut all to the shortest")]
    if are_recordings:
        return [Advice([resample], "to interpolate them over the range that they share"), RECONSTRUCT]
    advice = [Advice.of("missing", "reconstruct", purpose="for irregular visits")]
    first = np.quantile(starts, 0.75, method="lower")
    last = np.quantile(ends, 0.25, method="higher")
    if first < last:
        covering = {"domain": bounds(axes, first, last), **resample, "missing": "interpolate-or-drop"}
        advice.append(Advice([covering], "to interpolate only those that cover that range"))
    return advice


def _are_evenly_sampled(grids: Sequence[Floats]) -> bool:
    steps = np.concatenate([np.diff(grid) for grid in grids[:1000]])
    return bool(len(steps) and np.mean(np.abs(steps / np.median(steps) - 1) < 0.05) > 0.8)


def _known_parts(
    curves: RaggedCurves, source: str, missing: Missing | None
) -> dict[int, tuple[Floats, Floats]]:
    """By its row, the grid and values of each curve without its gaps. Curves to drop are not there."""
    parts = {}
    for row, (name, grid, curve) in enumerate(zip(curves.ids, curves.grids, curves.values, strict=True)):
        if curve.ndim == 2 and missing not in ("error", "drop"):
            curve = filled(curve, grid)  # so that one channel's gap costs the others no point
        known = ~np.isnan(curve).reshape(len(grid), -1).any(axis=1)
        too_few = known.sum() < 2
        if (missing == "drop" and not known.all()) or (missing in DROPPING and too_few):
            continue
        if too_few or (missing == "error" and not known.all()):
            choices = (
                ["reconstruct", "interpolate-or-drop"] if too_few else ["interpolate", "reconstruct", "drop"]
            )
            fault = f"{source}: curve '{name}' has a gap at {curves.axes.text(grid[~known][0])}."
            raise refusal(fault, [Advice.of("missing", *choices)])
        parts[row] = (grid[known], curve[known])
    return parts


def _resampled(
    curves: RaggedCurves,
    source: str,
    missing: Missing | None,
    domain: tuple[float, float] | None,
    resampling: Resampling,
) -> RawCurves:
    """By default onto the range that all curves cover. A curve to drop comes back as gaps."""
    parts = _known_parts(curves, source, missing)
    grids = [grid for grid, _ in parts.values()] or [np.arange(2.0)]
    starts, ends = np.array([grid[[0, -1]] for grid in grids]).T
    first, last = domain or (starts.max(), ends.min())
    if first >= last and resampling.points:
        late, early = curves.ids[list(parts)][[starts.argmax(), ends.argmin()]]
        raise refusal(
            f"{source}: curve '{late}' starts after '{early}' has ended.", _advice(grids, curves.axes, True)
        )
    target = resampling.target(first, last)
    whole = np.array([starts.min(), ends.max()])
    if domain is None and resampling.points and last - first < 0.999 * np.ptp(whole):
        one_clock = not np.ptp(starts) and _are_evenly_sampled(grids)
        report_cut(source, curves.axes, whole, target, may_stretch=one_clock)
    values = np.full((len(curves.ids), len(target), *curves.values[0].shape[1:]), np.nan)
    for row, (grid, curve) in parts.items():
        name = f"{source}: curve '{curves.ids[row]}'"
        if covers(grid, target):
            values[row] = interpolate(curve[None], grid, target, resampling.method, name)
        elif missing not in DROPPING:
            own, wanted = (" to ".join(map(curves.axes.text, points[[0, -1]])) for points in (grid, target))
            raise InputError(
                f"{name} covers {own}, but the new grid runs from {wanted}. Curves are never extrapolated: "
                "set `missing` to interpolate-or-drop or reconstruct, or narrow the `domain`.",
                hints=trying("missing", "interpolate-or-drop", "reconstruct"),
            )
    return _raw(curves, target, values)


def _raw(curves: RaggedCurves, grid: Floats, values: Floats) -> RawCurves:
    def place(row: int, point: int) -> str:
        return f"at {curves.axes.text(grid[point])}"

    batch = RawBatch(values, curves.ids, curves.labels, place, curves.groups, curves.columns)
    return RawCurves(
        grid,
        labelled=curves.labels is not None,
        batches=lambda: iter([batch]),
        layout=curves.layout,
        channels=curves.channels,
        axes=curves.axes,
    )
