"""Savitzky and Golay's filter on any grid: a least-squares polynomial through the points around each one.

Both ways of computing it give exactly 0 as the slope of a flat stretch, whatever its level.
"""

import math

import numpy as np

from fdepth_dask.curves.views.steps import Map, Step, require_points
from fdepth_dask.errors import ParameterError
from fdepth_dask.numerics.arrays import Floats, Ints

# Up to this window, a weight for each of its points is quicker than running sums.
_WIDEST_WEIGHTED = 41


def polynomial(name: str, order: int, degree: int, grid: Floats, quadrature: str, window: int | None) -> Step:
    """The step that takes the derivative of that `order`. Near an end, the outermost window serves."""
    window = _checked_window(name, order, degree, grid, window)
    method = _by_weights if window <= _WIDEST_WEIGHTED else _by_running_sums
    return grid, method(grid, window, order, degree)


def _checked_window(name: str, order: int, degree: int, grid: Floats, window: int | None) -> int:
    count = len(grid)
    if window is None:
        default = max(5, _odd(count // 25))
        require_points(name, grid, default, "the view difference" if order else "another view")
        return default
    least = _odd(degree + 1)
    if not least <= window <= count:
        cure = f"an odd one from {least} to {_odd(count - 1)}" if count >= least else "another view"
        raise ParameterError(
            f"the view {name} cannot take a window of {window} on curves of {count} points. Use {cure}.",
            "window",
        )
    return window


def _odd(number: int) -> int:
    """The number itself if it is odd, and else the next."""
    return number | 1


def _window_starts(count: int, window: int) -> Ints:
    return np.clip(np.arange(count) - window // 2, 0, count - window)


def _derivatives_of_powers(offsets: Floats, scales: Floats, order: int, degree: int) -> Floats:
    """For each point, a row with the derivative of each power of offset/scale. Both are columns."""
    powers = np.arange(degree + 1)
    factors = np.array([math.perm(power, order) for power in range(degree + 1)])
    derivatives: Floats = factors * (offsets / scales) ** np.maximum(powers - order, 0) / scales**order
    return derivatives


def _by_weights(grid: Floats, window: int, order: int, degree: int) -> Map:
    """The filter as a sparse matrix, which takes time and memory of points × window."""
    from scipy.sparse import csr_array

    count = len(grid)
    columns = _window_starts(count, window)[:, None] + np.arange(window)
    places = grid[columns]
    middles = (places[:, :1] + places[:, -1:]) / 2
    half_widths = (places[:, -1:] - places[:, :1]) / 2
    basis = np.polynomial.polynomial.polyvander((places - middles) / half_widths, degree)
    wanted = _derivatives_of_powers(grid[:, None] - middles, half_widths, order, degree)
    weights = (basis @ np.linalg.solve(basis.mT @ basis, wanted[:, :, None]))[:, :, 0]
    if order == 0:
        weights -= columns == np.arange(count)[:, None]
    # The weights now add up to 0, so they can act on the steps between the points.
    on_steps = -weights.cumsum(axis=1)[:, :-1]
    row_starts = np.arange(count + 1) * (window - 1)
    matrix = csr_array((on_steps.ravel(), columns[:, :-1].ravel(), row_starts), (count, count - 1))

    def apply(rows: Floats) -> Floats:
        filtered: Floats = (matrix @ np.diff(rows).T).T
        return filtered if order else filtered + rows

    return apply


class _Windows:
    """Sums over each point's window, in a time that does not grow with the window.

    Every `window`-th point is an anchor, so each window holds exactly one. Sums run outwards from the
    anchors, and a window's is the sum of two of them. No sum is subtracted, so nothing cancels.
    """

    def __init__(self, count: int, window: int) -> None:
        starts = _window_starts(count, window)
        self.window = window
        self.anchors = np.arange(window - 1, count, window)
        # (anchor, 2·window − 1): the points that an anchor's windows reach. Those past the end go unused.
        self.reach = np.minimum(self.anchors[:, None] + np.arange(1 - window, window), count - 1)
        self.anchor_of, self._start_of = np.divmod(starts, window)

    def around_anchors(self, values: Floats) -> Floats:
        """The values, along the last axis, in each anchor's reach and less the anchor's own."""
        return values[..., self.reach] - values[..., self.anchors, None]

    def sums(self, terms: Floats) -> Floats:
        """From terms in the shape of `around_anchors`, each point's sum over its window."""
        up_to_anchor = terms[..., self.window - 1 :: -1].cumsum(axis=-1)[..., ::-1]
        up_to_anchor[..., 1:] += terms[..., self.window :].cumsum(axis=-1)
        return up_to_anchor[..., self.anchor_of, self._start_of]


def _by_running_sums(grid: Floats, window: int, order: int, degree: int) -> Map:
    """The filter from the moments of each window about its anchor, in time linear in the points."""
    windows = _Windows(len(grid), window)
    offsets = windows.around_anchors(grid)
    # Powers of a position of about 1 neither overflow nor vanish.
    scales = np.abs(offsets).max(axis=1, keepdims=True)
    positions = offsets / scales
    powers = [np.ones(positions.shape)]
    for _ in range(2 * degree):
        powers.append(powers[-1] * positions)
    moments = np.column_stack([windows.sums(power) for power in powers])
    normal_matrices = moments[:, np.add.outer(np.arange(degree + 1), np.arange(degree + 1))]
    own_anchors = windows.anchors[windows.anchor_of]
    own_offsets = (grid - grid[own_anchors])[:, None]
    wanted = _derivatives_of_powers(own_offsets, scales[windows.anchor_of], order, degree)
    coefficients = np.linalg.solve(normal_matrices, wanted[:, :, None])[:, :, 0].T.copy()
    basis = powers[: degree + 1]

    def apply(rows: Floats) -> Floats:
        rises = windows.around_anchors(rows)
        filtered = np.zeros(rows.shape) if order else rows[:, own_anchors]
        for power, coefficient in zip(basis, coefficients, strict=True):
            filtered += coefficient * windows.sums(rises * power)
        return filtered

    return apply
