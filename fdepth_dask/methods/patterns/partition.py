"""Finding the patterns among the landmarks.

Where clear gaps part the curves, those are the patterns. Where a count is given that the gaps do not yield,
spectral clustering on the kernel cuts the curves into so many.
"""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from fdepth_dask.methods.patterns.geometry import COMPONENTS, Geometry, principal_scores
from fdepth_dask.methods.patterns.separation import are_all_apart, joined_where_they_touch
from fdepth_dask.numerics.arrays import Floats, Ints

# The label of a landmark that helps to form no pattern.
UNSORTED = -1
# The count is chosen from 1 to this.
MOST_CHOSEN = 16
# A pattern has more than one in so many of the landmarks, or else has this many.
_RAREST = 20
_ENOUGH = 30
# A stray is so many times as far from its neighbours as they are from theirs.
_STRAY_RATIO = 2
# And it is at least this far from them, where two typical curves lie about 1 apart.
_STRAY_DISTANCE = 0.75
# At most this share of the landmarks are strays, and at most this share are in clumps too small to count.
_MOST_LEFT_OUT = 0.12
# A tree is cut into up to so many more branches than patterns are wanted, as some will be too small.
_SPARE_BRANCHES = 4
_POLISHING_STEPS = 3
_STARTS = 20
_ATTEMPTS = 4


@dataclass(frozen=True, eq=False)
class Partition:
    """Each landmark's pattern, from 0, or `UNSORTED`."""

    labels: Ints
    # Whether a clear gap parts each two of the patterns.
    is_clear: bool


def least_size(curves: int, count: int | None) -> int:
    """The fewest of these curves that make a pattern. Fewer are outliers."""
    fewest = min(max(3, curves // _RAREST + 1), _ENOUGH)
    return max(1, min(fewest, curves // (3 * (count or 1))))


def without_strays(distances: Floats, fewest: int) -> Ints:
    """The positions of all curves but those far from the others, alone or in a clump of under `fewest`."""
    kept = np.arange(len(distances))
    least_kept = math.ceil((1 - _MOST_LEFT_OUT) * len(kept))
    # Strays can shelter one another, so the search is repeated without those that were found.
    for _ in range(_ATTEMPTS):
        ratios = _remoteness(distances[np.ix_(kept, kept)], fewest)
        limit = max(_STRAY_RATIO, np.sort(ratios)[least_kept - 1])
        if ratios.max() <= limit:
            break
        kept = kept[ratios <= limit]
    return kept


def _remoteness(distances: Floats, fewest: int) -> Floats:
    """How far each curve must reach for `fewest` curves, over the least that one of those must."""
    neighbours = np.argsort(distances, axis=1, kind="stable")[:, :fewest]
    reaches = distances[np.arange(len(distances)), neighbours[:, -1]]
    usual = np.maximum(reaches[neighbours].min(axis=1), _STRAY_DISTANCE / _STRAY_RATIO)
    ratios: Floats = reaches / usual
    return ratios


def find_partition(geometry: Geometry, count: int | None, fewest: int, seed: int) -> Partition:
    """`count` patterns of at least `fewest` curves. With None, as many as clear gaps part."""
    one_group = Partition(np.zeros(len(geometry), dtype=np.int64), is_clear=False)
    if count == 1 or not len(geometry.view_scores):
        return one_group
    cuts = sorted(_cuts(geometry, count or MOST_CHOSEN, fewest), key=partial(_scatter, geometry.kernel))
    if count is None:
        clear = _finest_clear(geometry, cuts)
        return one_group if clear is None else Partition(clear, is_clear=True)
    for labels in cuts:
        if labels.max() + 1 == count and are_all_apart(geometry, labels):
            return Partition(labels, is_clear=True)
    labels = _spectral_without_clumps(geometry.kernel, count, fewest, seed)
    return Partition(labels, bool(labels.any()) and are_all_apart(geometry, labels))


def _finest_clear(geometry: Geometry, cuts: list[Ints]) -> Ints | None:
    """The most patterns that clear gaps part, if there are any. The `cuts` come from the tightest on."""
    # A drawn-out pattern is no single branch of a tree, but its pieces touch.
    tightest = {int(labels.max()): labels for labels in reversed(cuts)}
    joined = [_renumbered(joined_where_they_touch(geometry, labels)) for labels in tightest.values()]
    candidates = [labels for labels in (*cuts, *joined) if labels.any()]
    candidates.sort(key=lambda labels: (-labels.max(), _scatter(geometry.kernel, labels)))
    # Joined pieces are tested again as wholes, since some two of many small pieces lie apart by chance.
    return next((labels for labels in candidates if are_all_apart(geometry, labels)), None)


def _cuts(geometry: Geometry, most: int, fewest: int) -> Iterator[Ints]:
    """The distinct cuts of Ward's trees: one tree by the kernel, and one in each view."""
    from scipy.cluster.hierarchy import fcluster, ward

    seen = set()
    for scores in (principal_scores(geometry.kernel, max(most, COMPONENTS)), *geometry.view_scores):
        tree = ward(scores)
        for branches in range(2, min(most + _SPARE_BRANCHES, len(scores)) + 1):
            labels = _polished(scores, fcluster(tree, branches, "maxclust"), fewest)
            is_usable = 2 <= labels.max() + 1 <= most and np.bincount(labels).min() >= fewest
            if is_usable and labels.tobytes() not in seen:
                seen.add(labels.tobytes())
                yield labels


def _polished(scores: Floats, labels: Ints, fewest: int) -> Ints:
    """After a few steps of k-means, which mend the borders of a tree's branches and dissolve small ones."""
    for _ in range(_POLISHING_STEPS):
        sizes = np.bincount(labels)
        members = labels == np.flatnonzero(sizes >= min(fewest, sizes.max()))[:, None]
        centres = members @ scores / members.sum(axis=1, keepdims=True)
        labels = (np.square(centres).sum(axis=1) - 2 * scores @ centres.T).argmin(axis=1)
    return _renumbered(labels)


def _renumbered(labels: Ints) -> Ints:
    """From 0, in the order of their first curves."""
    _, firsts, codes = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts))[codes]


def _scatter(kernel: Floats, labels: Ints) -> float:
    """What kernel k-means minimises, less a constant."""
    members = (labels == np.arange(labels.max() + 1)[:, None]).astype(np.float64)
    within = ((members @ kernel) * members).sum(axis=1)
    return -float((within / members.sum(axis=1)).sum())


def _spectral_without_clumps(kernel: Floats, count: int, fewest: int, seed: int) -> Ints:
    """Spectral clustering, which starts again without any pattern that turns out too small."""
    labels = _spectral(kernel, count, seed)
    kept = np.arange(len(kernel))
    for _ in range(_ATTEMPTS):
        is_large = np.bincount(labels[kept])[labels[kept]] >= fewest
        kept = kept[is_large]
        if is_large.all() or len(kept) < (1 - _MOST_LEFT_OUT) * len(kernel):
            break
        retried = _spectral(kernel[np.ix_(kept, kept)], count, seed)
        if retried.max() + 1 < count:
            break
        labels = np.full(len(kernel), UNSORTED)
        labels[kept] = retried
    return labels


def _spectral(kernel: Floats, count: int, seed: int) -> Ints:
    """k-means on the directions of the curves in the kernel's first `count` + 1 principal components."""
    from sklearn.cluster import KMeans
    from sklearn.exceptions import ConvergenceWarning

    scores = principal_scores(kernel, count + 1)
    if not scores.size:
        return np.zeros(len(kernel), dtype=np.int64)
    scores /= np.linalg.norm(scores, axis=0)
    scores /= np.maximum(np.linalg.norm(scores, axis=1, keepdims=True), 1e-12)
    with warnings.catch_warnings():
        # It warns of fewer distinct curves than patterns, which the caller sees from the labels.
        warnings.simplefilter("ignore", ConvergenceWarning)
        labels = KMeans(min(count, len(scores)), n_init=_STARTS, random_state=seed).fit_predict(scores)
    return _renumbered(labels)
