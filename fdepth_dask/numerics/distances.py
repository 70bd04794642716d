"""Squared distances between blocks of curves: one matrix product, mended where it cancels."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdepth_dask.numerics.arrays import Floats, Ints, even_ranges, ranges
from fdepth_dask.numerics.duplicates import Digests, digests
from fdepth_dask.support.caching import cached_property

# A tile of this side and one scratch copy fill a typical L2 cache.
TILE_SIDE = 256
# The product's error is about 1e-16 of the squared norms. Below this share of them, it is redone directly.
_CANCELLATION = 1e-4
# The same in single precision, and the squared norms that it can hold.
_SINGLE_CANCELLATION = 3e-4
_SINGLE_RANGE = (1e-20, 1e30)
# So many differences of values stay in cache.
_DIFFERENCES_AT_ONCE = 2**16
NO_PAIRS = np.empty((2, 0), dtype=np.int64)


class Ruler(ABC):
    """A distance that comes from no norm. What needs the differences of curves cannot use it."""

    # Those of the curves' norm.
    weights: Floats

    @property
    @abstractmethod
    def flops(self) -> float:
        """The time of one distance, in operations of a matrix product."""

    @abstractmethod
    def prepare(self, values: Floats) -> Any:
        """What `squared` needs of a block of curves."""

    @abstractmethod
    def squared(self, x: Any, y: Any) -> Floats:
        """The squared distances between two prepared blocks. Each depends on its two curves alone."""


# How distances are measured: by a ruler, or in the norm ‖x‖² = Σ weights·x².
Measure = Floats | Ruler


def centre_of(values: Floats) -> Floats:
    """A cheap point amid the curves that outliers do not move."""
    sample = np.sort(values[:: max(1, len(values) // 15)], axis=0)
    centre: Floats = sample[len(sample) // 2]
    return centre


class Block:
    """Consecutive curves, centred and scaled so that the norm is Euclidean."""

    def __init__(
        self, values: Floats, measure: Measure, centre: Floats, rows: slice, extras: Mapping[str, Floats]
    ) -> None:
        self.ruler = measure if isinstance(measure, Ruler) else None
        weights = measure.weights if isinstance(measure, Ruler) else measure
        self.rows = rows
        self.values = values[rows]
        self.extras = {name: extra[rows] for name, extra in extras.items()}
        # What statistics have worked out of these curves, for their other tiles.
        self.derived: dict[object, Any] = {}
        self.weights = weights
        self.root_weights = np.sqrt(weights)
        # The rows (x, ‖x‖², 1) times the columns (−2y, 1, ‖y‖²) are the squared distances.
        self.as_rows = np.empty((len(self.values), len(weights) + 2))
        self.scaled = self.as_rows[:, :-2]
        np.subtract(self.values, centre, out=self.scaled)
        self.scaled *= self.root_weights
        self.squared_norms = np.einsum("ij,ij->i", self.scaled, self.scaled)
        self.greatest_squared_norm = float(self.squared_norms.max(initial=0))
        self.as_rows[:, -2] = self.squared_norms
        self.as_rows[:, -1] = 1

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def as_columns(self) -> Floats:
        """The curves as the right factor of the product: a column (−2y, 1, ‖y‖²) for each."""
        columns = self.as_rows * -2
        columns[:, -2] = 1
        columns[:, -1] = self.squared_norms
        return columns.T

    @cached_property
    def single(self) -> tuple[Any, Any] | None:
        """Its rows and columns in single precision, if they fit."""
        if self.ruler or not _SINGLE_RANGE[0] < self.greatest_squared_norm < _SINGLE_RANGE[1]:
            return None
        return self.as_rows.astype(np.float32), self.as_columns.astype(np.float32)

    @cached_property
    def prepared(self) -> Any:
        """What its ruler needs of it."""
        assert self.ruler is not None
        return self.ruler.prepare(self.values)

    @cached_property
    def digests(self) -> Digests:
        """A hash of each curve."""
        return digests(self.values)


def blocks_of(
    values: Floats,
    measure: Measure,
    centre: Floats,
    side: int = TILE_SIDE,
    extras: Mapping[str, Floats] | None = None,
) -> list[Block]:
    """The curves in blocks of at most `side`, which carry along their rows of the arrays in `extras`."""
    return [Block(values, measure, centre, rows, extras or {}) for rows in even_ranges(len(values), side)]


@dataclass(frozen=True, eq=False)
class Tile:
    """The `squared` distances from the curves of one block, as rows, to those of another."""

    x: Block
    y: Block
    squared: Floats
    # Rows and columns of the pairs that were computed directly. All equal curves are among them.
    close: Ints

    @property
    def on_diagonal(self) -> bool:
        """Whether it compares a block with itself."""
        return self.x is self.y

    @property
    def transposed(self) -> "Tile":
        """The tile from y to x."""
        return Tile(self.y, self.x, self.squared.T, self.close[::-1])

    def differences(self, pairs: Ints) -> Iterator[tuple[Ints, Ints, Floats]]:
        """The scaled x − y of the given pairs, in small batches, with their rows and columns."""
        for batch in ranges(pairs.shape[1], max(1, _DIFFERENCES_AT_ONCE // len(self.x.root_weights))):
            rows, columns = pairs[:, batch]
            differences = self.x.values.take(rows, axis=0)
            differences -= self.y.values.take(columns, axis=0)
            yield rows, columns, np.multiply(differences, self.x.root_weights, out=differences)


def tile_between(x: Block, y: Block, out: Floats | None = None, single: bool = False) -> Tile:
    """The tile of two blocks. Equal curves are at exactly 0, and other distances have about twelve digits.

    With `single`, most have six and the closest three.
    """
    if x.ruler:
        return Tile(x, y, x.ruler.squared(x.prepared, y.prepared), NO_PAIRS)
    if single and x.single and y.single:
        squared = x.single[0] @ y.single[1]
        least_reliable = (_SINGLE_CANCELLATION * x.squared_norms).astype(np.float32)
    else:
        squared = np.matmul(x.as_rows, y.as_columns, out=out)
        least_reliable = _CANCELLATION * x.squared_norms
    if squared.min() > least_reliable.max():
        return Tile(x, y, squared, NO_PAIRS)
    flat_positions = np.flatnonzero(squared <= least_reliable[:, None])
    tile = Tile(x, y, squared, close=np.stack(np.divmod(flat_positions, len(y))))
    _recompute_close_pairs(tile)
    return tile


def _recompute_close_pairs(tile: Tile) -> None:
    pairs = tile.close
    tile.squared[pairs[0], pairs[1]] = 0
    if tile.on_diagonal:
        pairs = pairs[:, pairs[0] != pairs[1]]
    # With so many pairs, hashing the curves to skip the equal ones costs less than subtracting them.
    if pairs.shape[1] > len(tile.x) + len(tile.y):
        is_unequal = (tile.x.digests[pairs[0]] != tile.y.digests[pairs[1]]).any(axis=1)
        pairs = pairs[:, is_unequal]
    for rows, columns, differences in tile.differences(pairs):
        tile.squared[rows, columns] = np.einsum("ij,ij->i", differences, differences)


def block_pairs(
    x: Floats,
    y: Floats | None,
    measure: Measure,
    x_extras: Mapping[str, Floats] | None = None,
    y_extras: Mapping[str, Floats] | None = None,
    side: int = TILE_SIDE,
) -> Iterator[tuple[Block, Block]]:
    """Each block of x with each of y; without y, with itself and each later one."""
    centre = centre_of(x if y is None else y)
    x_blocks = blocks_of(x, measure, centre, side, x_extras)
    y_blocks = None if y is None else blocks_of(y, measure, centre, side, y_extras)
    for index, x_block in enumerate(x_blocks):
        for y_block in x_blocks[index:] if y_blocks is None else y_blocks:
            yield x_block, y_block


def tiles(
    x: Floats,
    y: Floats | None,
    measure: Measure,
    x_extras: Mapping[str, Floats] | None = None,
    y_extras: Mapping[str, Floats] | None = None,
    single: bool = False,
) -> Iterator[Tile]:
    """All tiles between x and y; without y, those of x on and above the diagonal."""
    for x_block, y_block in block_pairs(x, y, measure, x_extras, y_extras):
        yield tile_between(x_block, y_block, single=single)


def squared_distances(x: Floats, y: Floats | None, measure: Measure) -> Floats:
    """The matrix of squared distances from x to y. Without y it is that within x, and exactly symmetric."""
    result = np.empty((len(x), len(x if y is None else y)))
    for tile in tiles(x, y, measure):
        squared = np.minimum(tile.squared, tile.squared.T) if tile.on_diagonal else tile.squared
        result[tile.x.rows, tile.y.rows] = squared
        if y is None:
            result[tile.y.rows, tile.x.rows] = squared.T
    return result
