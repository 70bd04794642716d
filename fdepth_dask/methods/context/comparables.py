"""Finding each curve's comparable curves, from the circumstances alone.

Curves are comparable within a cell: one series, and with the calendar one time of the week. In a cell, the
nearest are taken. Time runs along a helix, so the same season of another year is near too.

A new subject has no trials of its own to be compared with. So neither has a member, where its cell has enough
other subjects.
"""

from dataclasses import dataclass

import numpy as np

from fdepth_dask.errors import ParameterError, notify
from fdepth_dask.methods.context.circumstances import Circumstances, usual_step
from fdepth_dask.numerics.arrays import Bools, Floats, Ints
from fdepth_dask.support.caching import cached_property

COMPARABLES = 8
FEWEST_COMPARABLES = 3
# Stands where a curve has fewer than COMPARABLES.
NO_CURVE = -1

_YEAR = 365.25
# The same date a year away counts as 37 days away.
_PITCH = 0.1
# A standard deviation of a covariate counts as so many days.
_DAYS_A_DEVIATION = 28
_MOST_DEVIATIONS = 100
# A subject's own curves are looked past up to this many.
_MOST_PASSED_OVER = 64
# Cells lie so far apart along an axis of their own that one tree serves them all.
_CELL_SPACING = 1e6
# So many pairs are compared sooner than SciPy's tree is imported.
_COMPARED_DIRECTLY = 2**17
_MINUTES_A_DAY = 1440
_MINUTES_A_WEEK = 7 * _MINUTES_A_DAY
# Periods that start at more times of the day than this are not cut regularly.
_MOST_STARTS_A_DAY = 48


@dataclass(frozen=True, eq=False)
class Candidates:
    """The curves among which comparable ones are sought."""

    circumstances: Circumstances

    @cached_property
    def slot_minutes(self) -> int:
        """How finely the time of the week parts cells. Periods longer than a day have no such time: 0."""
        days = self.circumstances.days
        if days is None or usual_step(days) > 1:
            return 0
        starts = np.unique(np.round(days * _MINUTES_A_DAY) % _MINUTES_A_DAY)
        return 1 if len(starts) <= _MOST_STARTS_A_DAY else _MINUTES_A_DAY

    def cells(self, asked: Circumstances) -> Ints:
        """A number for each curve's cell, which is negative for an unknown series."""
        first_of_series = asked.series_in(self.circumstances) * _MINUTES_A_WEEK
        if asked.days is None or not self.slot_minutes:
            return first_of_series
        minutes = np.round(asked.days * _MINUTES_A_DAY).astype(np.int64) % _MINUTES_A_WEEK
        return first_of_series + minutes // self.slot_minutes

    @cached_property
    def holds_out_subjects(self) -> bool:
        """Whether subjects are known, and most curves share their cell with enough others."""
        known = self.circumstances
        if known.subjects is None:
            return False
        _, cells = np.unique(self.cells(known), return_inverse=True)
        _, one_of_each = np.unique(cells * (known.subjects.max() + 1) + known.subjects, return_index=True)
        return bool(np.median(np.bincount(cells[one_of_each])[cells]) > FEWEST_COMPARABLES)

    @cached_property
    def _passed_over(self) -> int:
        """How many of a curve's nearest may be the curve itself, or of its subject."""
        known = self.circumstances
        if known.subjects is None:
            return 1
        return min(int(np.bincount(known.subjects).max()), _MOST_PASSED_OVER)

    def remoteness(self, asked: Circumstances, found: Ints) -> Floats:
        """How many days away dated curves are from their comparable ones, on average."""
        is_real = found != NO_CURVE
        theirs = self._places(self.circumstances.take(found.ravel()), None).reshape(*found.shape, -1)
        distances = np.linalg.norm(theirs - self._places(asked, None)[:, None], axis=2)
        means: Floats = (distances * is_real).sum(axis=1) / np.maximum(is_real.sum(axis=1), 1)
        return means

    def nearest(
        self, asked: Circumstances, own: Ints | None, usable: Bools | None = None
    ) -> tuple[Ints, Bools]:
        """A row of positions for each asked curve, and which curves had to look beyond their cell.

        `own` is each asked curve's position among the candidates, or NO_CURVE. It is None for new curves.
        Only the `usable` candidates are taken.
        """
        known = self.circumstances
        pool = np.arange(len(known)) if usable is None else np.flatnonzero(usable)
        places = self._places(asked, own)
        found = np.full((len(asked), COMPARABLES), NO_CURVE)
        waiting = np.arange(len(asked))
        widened = None
        ever_wider = (
            (self.cells(asked), self.cells(known)),
            (asked.series_in(known), known.series),
            (np.zeros(len(asked), dtype=np.int64), np.zeros(len(known), dtype=np.int64)),
        )
        for asked_cells, known_cells in ever_wider:
            near = self._search(pool, known_cells[pool], places[waiting], asked_cells[waiting])
            found[waiting] = self._without_itself(
                near, asked.take(waiting), None if own is None else own[waiting]
            )
            too_few = (found != NO_CURVE).sum(axis=1) < FEWEST_COMPARABLES
            widened = too_few if widened is None else widened
            waiting = np.flatnonzero(too_few)
            if not len(waiting):
                break
        assert widened is not None
        return found, widened

    def _places(self, asked: Circumstances, own: Ints | None) -> Floats:
        """Coordinates in days, in which comparable curves are near each other."""
        known = self.circumstances.numbers
        deviations = np.where(known.std(axis=0) > 0, known.std(axis=0), np.inf)
        standardised = (asked.numbers - known.mean(axis=0)) / deviations
        coordinates = [_DAYS_A_DEVIATION * np.clip(standardised, -_MOST_DEVIATIONS, _MOST_DEVIATIONS)]
        if asked.days is not None:
            radius = _YEAR / (2 * np.pi)
            angles = asked.days / radius
            coordinates += [radius * np.cos(angles), radius * np.sin(angles), _PITCH * asked.days]
        else:
            # Among equal covariates, multiples of the golden ratio pick curves from all over the file.
            positions = np.zeros(len(asked)) if own is None else own
            coordinates.append(1e-6 * (positions * (1 + 5**0.5) / 2 % 1))
        return np.column_stack(coordinates)

    def _search(self, pool: Ints, pool_cells: Ints, places: Floats, cells: Ints) -> Ints:
        """COMPARABLES of the pool for each place and as many as may be passed over, nearest first."""
        _, ranks = np.unique(np.concatenate([pool_cells, cells]), return_inverse=True)
        apart = _CELL_SPACING * ranks
        pool_places = self._places(self.circumstances.take(pool), pool)
        near = _nearest_points(
            np.column_stack([pool_places, apart[: len(pool)]]),
            np.column_stack([places, apart[len(pool) :]]),
            COMPARABLES + self._passed_over,
        )
        positions: Ints = np.append(pool, NO_CURVE)[near]
        return positions

    def _without_itself(self, near: Ints, asked: Circumstances, own: Ints | None) -> Ints:
        """No curve is its own comparable. Nor is its subject's, or a period that the candidates have too."""
        itself = np.zeros(near.shape, dtype=np.bool_)
        if own is not None:
            itself = near == own[:, None]
        elif asked.days is not None and self.circumstances.days is not None:
            itself = self.circumstances.days[near] == asked.days[:, None]
        if asked.subjects is not None and self.circumstances.subjects is not None:
            itself |= self.circumstances.subjects[near] == asked.subjects[:, None]
        near = np.where(itself, NO_CURVE, near)
        real_first = np.argsort(near == NO_CURVE, axis=1, kind="stable")
        return np.take_along_axis(near, real_first[:, :COMPARABLES], axis=1)


def _nearest_points(known: Floats, asked: Floats, count: int) -> Ints:
    """For each asked point, the positions of the nearest in its cell. Where they run out, `len(known)`.

    Of two that are equally near, the earlier comes first.
    """
    reach = _CELL_SPACING / 2
    if len(known) * len(asked) > _COMPARED_DIRECTLY:
        from scipy.spatial import KDTree

        # One more than are wanted, in case the last two tie.
        _, found = KDTree(known).query(asked, count + 1, distance_upper_bound=reach)
        candidates = np.sort(found, axis=1)
    else:
        everyone = np.minimum(np.arange(len(known) + count), len(known))
        candidates = np.tile(everyone, (len(asked), 1))
    squared = np.zeros(candidates.shape)
    for known_places, asked_places in zip(known.T, asked.T, strict=True):
        squared += np.square(np.append(known_places, np.inf)[candidates] - asked_places[:, None])
    candidates[squared >= reach**2] = len(known)
    order = np.argsort(squared, axis=1, kind="stable")[:, :count]
    return np.take_along_axis(candidates, order, axis=1)


def has_enough_comparables(circumstances: Circumstances, least: int = FEWEST_COMPARABLES) -> bool:
    """Whether most curves share their cell with so many others."""
    _, cells, sizes = np.unique(
        Candidates(circumstances).cells(circumstances), return_inverse=True, return_counts=True
    )
    return bool(np.median(sizes[cells]) > least)


def report_too_few(widened: Bools, asked: Circumstances, known: Circumstances) -> None:
    """Refuse a context in which most curves have too few comparable ones, and note one in which some have."""
    if not widened.any():
        return
    first = int(widened.argmax())
    name = asked.series_names[asked.series[first]]
    alike = "of their own meter and weekday" if asked.days is not None else "with their categories"
    problem = (
        f"{widened.sum():,} of {len(asked):,} curve(s) have fewer than {FEWEST_COMPARABLES} others {alike}"
    )
    if name not in known.series_names:
        has = ", ".join(f"'{own}'" if own else "an unnamed series" for own in known.series_names[:3])
        problem += f": the reference has {has}, and no '{name}'" if name else f": the reference has {has}"
    elif name:
        problem += f", as in '{name}'"
    if widened.mean() > 0.5:
        raise ParameterError(f"{problem}. Give more such curves, or set `context` to none.", "context")
    notify(
        f"{problem}. They were compared with the nearest curves of any kind, so their scores are rough. Give "
        "more such curves.",
        "too few comparable curves",
    )
