"""Notes on groups of curves that pass for normal because they are like each other."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.errors import notify
from fdepth_dask.methods.outliers.diagnoses import some_of
from fdepth_dask.methods.outliers.isolation import growth_of, nearest_count
from fdepth_dask.numerics.arrays import Bools, Floats
from fdepth_dask.numerics.distances import squared_distances
from fdepth_dask.numerics.duplicates import digests

# A far group has between these shares of the curves, and across the gap before it the distance doubles.
_GROUP_SHARES = (0.06, 0.48)
_GAP_SHARE = 0.015
_GAP_RATIO = 2
# A gap parts groups if it is so many times the usual distance to the last of the nearest tenth.
_SEPARATING_REACHES = 1.25
# Curves along a line, such as a peak that moves, leave gaps by chance that reach past so many neighbours.
_CHANCE_GAP = 25
_FEWEST_COPIES = 7


def far_group(offsets: Floats, channels: int) -> Bools:
    """Marks a minority that a gap parts from the rest, by the curves' offsets from their median."""
    count = len(offsets)
    for channel in np.split(offsets, channels, axis=1):
        distances = np.linalg.norm(channel, axis=1)
        ordered = np.sort(distances)[::-1]
        reach = max(1, round(_GAP_SHARE * count))
        sizes = np.arange(max(3, reach, round(_GROUP_SHARES[0] * count)), int(_GROUP_SHARES[1] * count))
        # Days with rain are far from dry ones, but are no group.
        if not len(sizes) or ordered[count // 2] == 0:
            continue
        ratios = ordered[sizes - reach] / np.maximum(ordered[sizes + reach - 1], 1e-300)
        if ratios.max() > _GAP_RATIO:
            size = sizes[ratios.argmax()]
            group: Bools = distances > np.sqrt(ordered[size - reach] * ordered[size + reach - 1])
            return group
    return np.zeros(count, dtype=np.bool_)


def separate_groups(offsets: Floats) -> list[Bools]:
    """Marks each minority that a wide gap parts from all other curves, from the largest down.

    Unlike a `far_group`, it need be no further from the median than other curves are.
    """
    from scipy.cluster.hierarchy import fcluster, linkage

    count = len(offsets)
    distances = np.sqrt(squared_distances(offsets, None, np.ones(offsets.shape[1])))
    reaches = np.sort(distances, axis=1)[:, nearest_count(count)]
    usual_reach = np.quantile(reaches, 0.6)
    if usual_reach == 0:
        return []
    tree = linkage(distances[np.triu_indices(count, 1)], "single")
    one_over_dimension = min(growth_of(np.square(distances), noise=0), 1)
    wider = 1 + max(_CHANCE_GAP / nearest_count(count) - 1, 0) * one_over_dimension**2
    parts = fcluster(tree, wider * _SEPARATING_REACHES * usual_reach, "distance")
    sizes = np.bincount(parts)
    minorities = np.argsort(-sizes, kind="stable")[1:]
    return [parts == part for part in minorities if sizes[part] >= max(3, _GROUP_SHARES[0] * count)]


def lasting_groups(values: Floats, days: Floats) -> list[Bools]:
    """The `separate_groups` of one meter's days, but for those that mostly fall on two weekdays."""
    weekdays = np.floor(days).astype(np.int64) % 7
    lasting = []
    for group in separate_groups(values):
        on_two_weekdays = np.sort(np.bincount(weekdays[group]))[-2:].sum()
        if 2 * on_two_weekdays <= group.sum():
            lasting.append(group)
    return lasting


def note_copies(values: Floats, ids: NDArray[Any], whole: int) -> bool:
    """Name a curve that recurs exactly, and say whether one does. The `values` are some of the `whole`."""
    _, codes, sizes = np.unique(digests(values), axis=0, return_inverse=True, return_counts=True)
    copies = codes == sizes.argmax()
    is_flat = np.ptp(values[copies.argmax()]) == 0
    others_differ = 2 * (sizes == 1).sum() > (~copies).sum()
    if copies.sum() < _FEWEST_COPIES or is_flat or not others_differ:
        return False
    notify(
        f"{_part(copies, whole)} of the {whole:,} curves are exact copies of each other, as from a frozen "
        f"logger: {some_of(ids[copies])}. That makes them look normal. Leave them out if they are a fault."
    )
    return True


def _part(marks: Bools, whole: int) -> str:
    """How many are marked, where the marks may be of only some curves."""
    return f"{marks.sum():,}" if len(marks) == whole else f"About {marks.mean():.0%}"


def note_first_unflagged(groups: list[Bools], flagged: Bools, ids: NDArray[Any], whole: int) -> None:
    """Name the first group that mostly passes. The marks are of some of the `whole` number of curves."""
    for group in groups:
        passing = group & ~flagged
        if 2 * passing.sum() > group.sum():
            notify(
                f"{_part(group, whole)} of the {whole:,} curves form a group far from the rest: "
                f"{some_of(ids[passing])}. They are so many that most count as normal. If they are a long "
                "fault, give a `reference` without them."
            )
            return
