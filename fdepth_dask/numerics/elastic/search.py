"""The best warp between curves, from their square-root slopes as arrays (curve, channel, cell).

The slopes have a norm of 1 or are 0, so a gain is a cosine. A pair's result depends on which of the two
leads, in its last digits, and on nothing else.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from fdepth_dask.numerics.arrays import Floats, Ints, divide_up
from fdepth_dask.numerics.elastic.lattice import VECTOR_BYTES, Lattice

# Of paths whose gains differ by less than this, the one of least phase distance wins.
_TIE = 1e-9


def best_gains(
    leaders: Floats, followers: Floats, lattice: Lattice, precision: DTypeLike, firsts: Ints | None = None
) -> Floats:
    """The greatest gain of each leader with each follower, from the leader's entry of `firsts` on."""
    gains: Floats = _search(leaders, followers, lattice, precision, firsts) / leaders.shape[2]
    return gains


def best_phases(leaders: Floats, followers: Floats, lattice: Lattice, firsts: Ints) -> Floats:
    """The phase distances of the best paths. Single precision would confuse nearly tied paths."""
    lengths = _search(leaders, followers, lattice, np.float64, firsts, stiffness=_TIE)
    phases: Floats = np.arccos(np.minimum(lengths / leaders.shape[2], 1))
    return phases


def best_warps(template: Floats, curves: Floats, lattice: Lattice, stiffness: float) -> Floats:
    """For each curve, where it meets each point of the template, in cells.

    A path also gains `stiffness` times the cosine of its phase distance, so that it bends only for a reason.
    """
    lanes = VECTOR_BYTES // 4
    warps = np.zeros((divide_up(len(curves), lanes), lanes, curves.shape[2] + 1))
    _search(template[None], curves, lattice, np.float32, None, stiffness, warps)
    return warps.reshape(-1, warps.shape[2])[: len(curves)]


def _search(
    leaders: Floats,
    followers: Floats,
    lattice: Lattice,
    precision: DTypeLike,
    firsts: Ints | None,
    stiffness: float | None = None,
    warps: Floats | None = None,
) -> Floats:
    from fdepth_dask.numerics.elastic.loops import search_paths

    count, channels, cells = followers.shape
    steepest = lattice.overlaps.shape[1]
    width = steepest + cells
    lanes = VECTOR_BYTES // np.dtype(precision).itemsize
    vectors = divide_up(count, lanes)

    padded_leaders = np.zeros((len(leaders), channels, width))
    padded_leaders[..., steepest:] = leaders
    padded_followers = np.zeros((vectors * lanes, channels, width), dtype=precision)
    padded_followers[:count, :, steepest:] = followers
    in_lanes = _aligned((vectors, channels, width, lanes), precision)
    in_lanes[:] = padded_followers.reshape(vectors, lanes, channels, width).transpose(0, 2, 3, 1)

    # A leader without followers needs no vector.
    first_vectors = np.zeros(len(leaders), dtype=np.int64)
    if firsts is not None:
        first_vectors = np.where(firsts < count, firsts // lanes, vectors)
    found = np.zeros((len(leaders), vectors, lanes))
    search_paths(
        padded_leaders,
        in_lanes,
        first_vectors,
        lattice,
        (0,) * steepest,
        tuple(range(0, channels * width, width)),
        _aligned((steepest + 1, width + 1, lanes), precision),
        found,
        None if stiffness is None else (stiffness * lattice.lengths).astype(precision),
        None if stiffness is None else np.empty((lattice.starts[-1], lanes), dtype=np.uint8),
        warps,
    )
    return found.reshape(len(leaders), vectors * lanes)[:, :count]


def _aligned(shape: tuple[int, ...], precision: DTypeLike) -> NDArray[Any]:
    """An empty array in which no vector lies across two cache lines."""
    size = math.prod(shape) * np.dtype(precision).itemsize
    room = np.empty(size + VECTOR_BYTES, dtype=np.uint8)
    start = -room.ctypes.data % VECTOR_BYTES
    return room[start : start + size].view(precision).reshape(shape)
