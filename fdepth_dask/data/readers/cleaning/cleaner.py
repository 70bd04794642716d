"""From curves as they stand in a file to finite curves on an increasing grid, with ids and labels."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from fdepth_dask.core.arrays import Bools, Floats, Texts, check_values
from fdepth_dask.data.curves import Curves, numbered
from fdepth_dask.data.readers.options import MAX_POINTS, Missing
from fdepth_dask.data.readers.raw import RawBatch, RawCurves
from fdepth_dask.errors import InputError, notify


@dataclass
class Findings:
    """What the last pass over the file saw."""

    curves: int = 0
    gaps: int = 0
    curves_with_gaps: int = 0
    repeated_ids: int = 0


def checked_grid(raw: RawCurves, given: tuple[float, ...] | None, source: str) -> Floats:
    """In the file's order. `given` replaces it: all values, or the first and last of even ones."""
    grid, count = raw.grid, len(raw.grid)
    if count < 2:
        raise InputError(
            f"{source}: its curves have {count} point(s), and a curve needs two. Check `layout` and "
            "`separator`."
        )
    if count > MAX_POINTS:
        raise InputError(
            f"{source}: has {count:,} points a curve, and the limit is {MAX_POINTS:,}. Check `layout`, or "
            "thin them."
        )
    if given is not None:
        if len(given) not in (2, count):
            raise InputError(
                f"{source}: `grid` has {len(given)} values for {count} points. Give all, or the first and "
                "last."
            )
        grid = (
            np.linspace(given[0], given[1], count) if len(given) == 2 else np.array(given, dtype=np.float64)
        )
    if not np.isfinite(grid).all():
        raise InputError(f"{source}: grid value {np.isfinite(grid).argmin() + 1} is not finite. Correct it.")
    ordered = np.sort(grid)
    if not (np.array_equal(grid, ordered) or np.array_equal(grid[::-1], ordered)):
        notify(
            f"{source}: its grid is not in order, and was sorted. If the file's order is right, set `grid`."
        )
    if (repeats := ordered[1:][np.diff(ordered) == 0]).size:
        raise InputError(
            f"{source}: the grid has {repeats[0]:.10g} twice. Remove one of the two, or set `grid`."
        )
    return grid


@dataclass(frozen=True, eq=False)
class Cleaner:
    """`kept` marks the points of the sorted `grid` inside the domain. With `missing` None, gaps stay."""

    source: str
    raw: RawCurves
    grid: Floats
    kept: Bools
    missing: Missing | None
    labels_of: Callable[[Texts], Texts] | None
    findings: Findings

    def batches(self) -> Iterator[Curves]:
        found, hashes, dropped = self.findings, [], []
        found.curves = found.gaps = found.curves_with_gaps = 0
        for batch in self.raw.batches():
            if not len(batch.values):
                continue
            ids = numbered(found.curves, len(batch.values)) if batch.ids is None else batch.ids
            if (ids == "").any():
                row = int((ids == "").argmax())
                raise InputError(
                    f"{self.source}, {batch.place(row, 0)}: this curve has no id. Fill it in, or set `id` to "
                    "none."
                )
            found.curves += len(ids)
            if ids[-1].lower() in ("total", "sum", "mean", "average"):
                notify(
                    f"{self.source}: '{ids[-1]}' was read as a curve. If it sums up the others, remove it."
                )
            if batch.ids is not None:
                hashes.append(np.fromiter(map(hash, ids), np.int64, len(ids)))
            values, whole = self._values(batch, ids)
            labels = batch.labels if self.labels_of is None else self.labels_of(ids)
            curves = Curves(values, np.sort(self.grid)[self.kept], ids, labels)
            if not whole.all():
                dropped += list(ids[~whole])
                curves = curves[whole]
            if len(curves):
                yield curves
        if len(dropped) == found.curves:
            cause = (
                "every curve has gaps. Set `missing` to interpolate"
                if dropped
                else "holds no curves. Check the file"
            )
            raise InputError(f"{self.source}: {cause}.")
        if dropped:
            notify(f"{self.source}: dropped {len(dropped):,} curve(s) with gaps: {_some(dropped)}.")
        elif found.gaps and self.missing == "interpolate":
            notify(
                f"{self.source}: interpolated {found.gaps:,} gap(s) in {found.curves_with_gaps:,} curve(s)."
            )
        if hashes:
            self._report_repeats(np.sort(np.concatenate(hashes)))

    def _values(self, batch: RawBatch, ids: Texts) -> tuple[Floats, Bools]:
        """The values inside the domain, and which curves to keep."""
        order = np.argsort(self.grid)
        columns = order[self.kept]
        as_stored = len(columns) == len(order) and (np.diff(columns) == 1).all()
        values = np.ascontiguousarray(batch.values if as_stored else batch.values[:, columns])

        def place(row: int, point: int) -> str:
            return f"{self.source}, {batch.place(row, int(columns[point]))} (curve '{ids[row]}')"

        gaps = np.isnan(values)
        if not gaps.any():
            check_values(values, place)
            return values, np.ones(len(values), dtype=np.bool_)
        check_values(np.where(gaps, 0, values), place)
        gapped = np.flatnonzero(gaps.any(axis=1))
        self.findings.gaps += int(gaps.sum())
        self.findings.curves_with_gaps += len(gapped)
        if self.missing == "error":
            raise InputError(
                f"{place(gapped[0], gaps[gapped[0]].argmax())}: a value is missing. Fill it in, or set "
                "`missing` to interpolate or drop."
            )
        if self.missing == "interpolate":
            values, grid = values.copy(), self.grid[order]
            for row in gapped:
                curve = batch.values[row, order]
                known = np.isfinite(curve)
                if known.any():
                    values[row, gaps[row]] = np.interp(
                        grid[self.kept][gaps[row]], grid[known], curve[known], np.nan, np.nan
                    )
                if np.isnan(values[row]).any():
                    raise InputError(
                        f"{place(int(row), int(np.isnan(values[row]).argmax()))}: this gap is at an end of "
                        "the curve, and "
                        "curves are never extrapolated. Narrow the `domain`, or set `missing` to drop."
                    )
        return values, np.asarray(~gaps.any(axis=1) | (self.missing != "drop"))

    def _report_repeats(self, hashes: np.ndarray) -> None:
        repeated = hashes[1:][np.diff(hashes) == 0]
        self.findings.repeated_ids = len(repeated)
        if len(repeated):
            wanted = set(repeated[:6].tolist())
            ids = (name for batch in self.raw.batches() if batch.ids is not None for name in batch.ids)
            names = list(dict.fromkeys(name for name in ids if hash(name) in wanted))
            notify(
                f"{self.source}: {len(repeated):,} curve(s) repeat an earlier id: {_some(names)}. All are "
                "kept."
            )


def _some(names: list[str]) -> str:
    return ", ".join(f"'{name}'" for name in names[:5]) + (", ..." if len(names) > 5 else "")
