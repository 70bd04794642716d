"""Whether two sets of curves are parted by a clear gap, or are two slices of one group.

Any group can be cut so that its halves differ, so a plain test of their means says nothing. Here the chance
of so good a cut is bounded over *all* ways to cut one Gaussian group. The bound needs no covariance: the
standardised principal scores of Gaussian curves are a random orthonormal frame, whatever the covariance is.
"""

import math

import numpy as np

from fdepth_dask.methods.patterns.geometry import Geometry
from fdepth_dask.numerics.arrays import Bools, Floats, Ints

# The bound on the chance that one Gaussian group shows a gap. It is so low because views such as `sorted`
# are not linear, and skew a Gaussian group.
_LEVEL = 1e-5
# A gap is looked for in the first so many principal components of a view.
_RANKS = np.array([1, 2, 4])
# In a gap, curves are at most this share as dense as at the centre of either side.
_VALLEY = 0.5
# Close up, a side keeps at least so many of its curves.
_FEWEST_CLOSE_UP = 8
# A subject with this share of its curves on each side is itself parted by the cut.
_PARTED = 0.1
_LEAST_VARIANCE = 1e-10


def are_all_apart(geometry: Geometry, labels: Ints) -> bool:
    """Whether a clear gap parts each two sets of curves. Those with the label −1 are in none."""
    return all(
        _are_apart(geometry, labels == first, labels == second)
        for first, second in _pairs_from_the_nearest(geometry, labels)
    )


def joined_where_they_touch(geometry: Geometry, labels: Ints) -> Ints:
    """The labels, after any two sets of curves that no clear gap parts have been given the same one."""
    joined = np.arange(labels.max() + 1)
    for first, second in _pairs_from_the_nearest(geometry, labels):
        if joined[first] != joined[second] and not _are_apart(geometry, labels == first, labels == second):
            joined[joined == joined[second]] = joined[first]
    return joined[labels]


def _pairs_from_the_nearest(geometry: Geometry, labels: Ints) -> Ints:
    """The pairs of labels. Near sets are the likeliest to touch, so this order spares most tests."""
    from scipy.spatial.distance import pdist

    count = labels.max() + 1
    centres = [geometry.view_scores[:, labels == label].mean(axis=1).ravel() for label in range(count)]
    return np.transpose(np.triu_indices(count, 1))[np.argsort(pdist(centres))]


def _are_apart(geometry: Geometry, in_first: Bools, in_second: Bools) -> bool:
    both = np.flatnonzero(in_first | in_second)
    is_second = in_second[both]
    counted = _independent(geometry.subjects[both], is_second)
    return has_gap(geometry.view_scores[:, both[counted]], is_second[counted])


def _independent(subjects: Ints, is_second: Bools) -> Bools:
    """The curves that count as evidence. A subject that keeps to one side counts once, on that side.

    Otherwise the repeated trials of each subject would pass for a pattern.
    """
    sizes = np.bincount(subjects)[subjects]
    share_second = np.bincount(subjects, is_second)[subjects] / sizes
    share_alike = np.where(is_second, share_second, 1 - share_second)
    counted: Bools = np.minimum(share_alike, 1 - share_alike) >= _PARTED
    usual = np.flatnonzero(share_alike > 0.5)
    _, firsts = np.unique(subjects[usual], return_index=True)
    counted[usual[firsts]] = True
    return counted


def has_gap(view_scores: Floats, is_second: Bools) -> bool:
    """Whether a clear gap parts the two sides in some view. The scores are (view, curve, component)."""
    size = len(is_second)
    ranks = _RANKS[size - 1 > _RANKS]
    if not len(ranks) or is_second.all() or not is_second.any():
        return False
    scores = _own_scores(view_scores)
    side = is_second - is_second.mean()
    side /= np.linalg.norm(side)
    # The curves' positions on the line through the two means, as (view, curve, rank). Fisher's direction
    # would part the sides better, but it also finds a step in any bent continuum.
    positions = np.cumsum(scores * (side @ scores)[:, None], axis=2)[:, :, ranks - 1]
    totals = np.square(positions).sum(axis=1)
    # (view, rank): the share of the variance along that line that the cut leaves.
    left = 1 - np.square(side @ positions) / np.where(totals > 0, totals, np.inf)
    is_beyond_chance = log_chance(left, ranks, size, int(is_second.sum())) < math.log(_LEVEL / left.size)
    for view, index in np.argwhere(is_beyond_chance):
        along = positions[view, :, index]
        has_valley = _has_valley(along[~is_second], along[is_second])
        if has_valley and _has_valley_close_up(scores[view], along, is_second):
            return True
    return False


def log_chance(left: Floats, ranks: Ints, size: int, second_size: int) -> Floats:
    """The log of a bound on the chance that any cut of `size` Gaussian points leaves so little variance.

    For one fixed cut and the best direction among `ranks` components, the share that is left has a beta
    distribution. The bound is that chance times the
    number of cuts of these sizes, times the number of sizes.
    """
    from scipy.special import betaln

    left = np.clip(left, 1e-15, 1 - 1e-15)
    shape = (size - ranks - 1) / 2
    other = ranks / 2
    # The beta distribution function underflows, so its integrand is bounded: (1 − t)^(other − 1) is monotone.
    log_beta = shape * np.log(left) - np.log(shape) - betaln(shape, other)
    log_beta += np.maximum((other - 1) * np.log1p(-left), 0)
    log_cuts = math.lgamma(size + 1) - math.lgamma(second_size + 1) - math.lgamma(size - second_size + 1)
    bound: Floats = log_beta + log_cuts + math.log(size / 2)
    return bound


def _own_scores(view_scores: Floats) -> Floats:
    """In each view, the scores on these curves' own first principal components. Rounding becomes 0."""
    centred = view_scores - view_scores.mean(axis=1, keepdims=True)
    variances, axes = np.linalg.eigh(centred.mT @ centred)
    rounding = _LEAST_VARIANCE * np.square(view_scores).sum(axis=(1, 2))
    is_real = variances > rounding[:, None]
    scores: Floats = centred @ (axes * is_real[:, None])
    return scores[:, :, ::-1][:, :, : _RANKS[-1]]


def _has_valley(first: Floats, second: Floats) -> bool:
    """Whether points on a line thin out between two sides. In the long tail of a skewed group they do not."""
    # Windows of a third of the way, from the centre of one side to that of the other.
    centres = np.linspace(np.median(first), np.median(second), 7)
    reach = abs(centres[1] - centres[0])
    counts = (np.abs(np.append(first, second)[:, None] - centres) <= reach).sum(axis=0)
    lowest = counts[2:-2].min()
    lesser_peak = min(counts[0], counts[-1])
    # The root allows for a count that is low by chance.
    return bool(lowest + math.sqrt(lowest) < _VALLEY * lesser_peak)


def _has_valley_close_up(scores: Floats, positions: Floats, is_second: Bools) -> bool:
    """Whether the valley is still there between the halves of the sides that face one another.

    A bent continuum piles up at the ends of its chord, but close up it is straighter. `positions` rise
    towards the second side.
    """
    first = _nearer_half(scores[~is_second], -positions[~is_second])
    second = _nearer_half(scores[is_second], positions[is_second])
    direction = second.mean(axis=0) - first.mean(axis=0)
    return _has_valley(first @ direction, second @ direction)


def _nearer_half(scores: Floats, distances: Floats) -> Floats:
    nearest = np.argsort(distances, kind="stable")
    return scores[nearest[: max(_FEWEST_CLOSE_UP, len(scores) // 2)]]
