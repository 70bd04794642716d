"""What a depth is: its parameters, its declared traits, and the algorithm that computes it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, ClassVar, TypeVar

import numpy as np

from fdepth_dask.errors import InputError
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.support.code import fingerprint
from fdepth_dask.support.parameters import names_in, parameter_values

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)


class Membership(IntEnum):
    """How the scored curve belongs to its sample. The value is the change in the sample's size."""

    LEFT_OUT = -1  # a member, scored among the others
    AS_GIVEN = 0  # scored in the sample as it stands
    JOINED = 1  # a new curve, scored as one more member by the conventions of WMD


# function(sample, depths, queries, membership) gives a row for each depth and a column for each query.
# The queries are None where the members themselves are scored.
DepthFunction = Callable[[Any, Sequence[Any], Any, Membership], Sequence[Floats] | Floats]


@dataclass(frozen=True)
class Algorithm:
    """How a depth is computed. Depths that name the same function are handed to it together."""

    # On a `BlockSample`, which may be of any size.
    blockwise: DepthFunction
    # On a `DenseSample`, whose distances are in memory. It only makes studies quicker, and may be left out.
    dense: DepthFunction | None = None
    # Whether rounding depends on a curve's position, so that equal curves must be given equal depths after.
    rounds_by_position: bool = False


class Depth(ABC):
    """A measure of how central a curve is. It is a frozen dataclass whose fields are its parameters."""

    # False for an index that does not order curves from central to outlying.
    is_central: ClassVar[bool] = True
    # Whether each curve's depth is a sum over all pairs of members.
    sums_over_pairs: ClassVar[bool] = False
    # Whether it compares each curve with each member point by point, so that known distances save nothing.
    compares_pointwise: ClassVar[bool] = False

    @abstractmethod
    def algorithm_for(self, membership: Membership) -> Algorithm:
        """The algorithm that scores curves of this membership."""

    @property
    def compares_channels(self) -> bool:
        """Whether the channels' units weigh on it."""
        return True

    @property
    def runs_on_matrix(self) -> bool:
        """Whether a `DenseSample` can compute it."""
        return all(self.algorithm_for(membership).dense for membership in Membership)

    @property
    def landmark_count(self) -> int:
        """How many landmarks stand in for the sample, or 0 if the depth is exact."""
        return 0

    def least(self, count: int) -> float:
        """The least depth that a member of a sample can have, where that is known and often reached."""
        return -math.inf

    def __dask_tokenize__(self) -> str:
        """Dask hashes only the repr of this, which for a parameter could be cut short or hold an address."""
        from fdepth_dask.methods.depths import DEPTHS, is_built_in

        name = next(iter(names_in(DEPTHS, self)), type(self).__qualname__)
        return fingerprint([name, is_built_in(name), parameter_values(self)])


def checked_depths(values: object, shape: tuple[int, ...], depth: Depth) -> Floats:
    """What a user's code returned, as floats, if it is finite and of the right shape."""
    result = np.asarray(values, dtype=np.float64)
    if result.shape != shape:
        raise InputError(
            f"{type(depth).__name__} gave the shape {result.shape}, where {shape} is needed. Correct it."
        )
    if not np.isfinite(result).all():
        raise InputError(f"{type(depth).__name__} gave a value that is not finite. Correct it.")
    return result


def stage_name(depths: Sequence[Depth]) -> str:
    """The name under which a plan shows work that these depths share, such as "hmd-fsd"."""
    names = [type(depth).__name__.lower() for depth in depths]
    return "-".join(dict.fromkeys(names))


def group_by(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    """The items in lists of those with the same key, in their given order."""
    groups: dict[Key, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups
