"""The Python functions for depths, distances, central curves and outliers."""

from typing import Any

from fdepth_dask.blockwise.outliers import Outliers, find_outliers
from fdepth_dask.blockwise.pairwise import distance_matrix, matrix_tiles, matrix_tiling
from fdepth_dask.blockwise.sample import BlockSample
from fdepth_dask.blockwise.sizing import Context, Sizing
from fdepth_dask.core.arrays import Floats
from fdepth_dask.core.depths import make_depth
from fdepth_dask.core.outliers import OUTLIER_RULES
from fdepth_dask.core.parameters import build, parameter_names, require_between, require_count
from fdepth_dask.core.space import Quadrature, Space
from fdepth_dask.inputs import Collections, collections_of
from fdepth_dask.runners.threads import ThreadRunner


def _context(given: Collections, quadrature: str, seed: int, block_size: int | None, lazy: bool) -> Context:
    require_count("seed", seed, 0)
    if block_size is not None:
        require_count("block_size", block_size)
    space = Space.on(given.grid, quadrature, seed)
    if not lazy:
        return Context(ThreadRunner(), Sizing.in_process(block_size), space)
    from fdepth_dask.blockwise.dask_arrays import lazy_sizing
    from fdepth_dask.runners.lazy import LazyRunner

    return Context(LazyRunner(), lazy_sizing(block_size), space)


def _sample(given: Collections, context: Context) -> tuple[BlockSample, Any]:
    """The sample, and the queries or None."""
    if given.reference is None:
        return BlockSample(context, given.curves), None
    return BlockSample(context, given.reference), given.curves


def depth(
    x: Any,
    name: str,
    reference: Any = None,
    grid: Any = None,
    quadrature: Quadrature = "trapezoid",
    *,
    seed: int = 0,
    block_size: int | None = None,
    **parameters: Any,
) -> Any:
    """The depth of each curve (row) of `x` in `reference`, by default in `x` itself.

    `name` and its `parameters` are one of: `fmd`; `mbd`; `rtd` (`projections`, `aggregate`); `idd`
    (`projections`); `hmd` (`percentile` or `bandwidth`); `fsd`; `kfsd` (`percentile` or `bandwidth`, `rank`).
    `grid` defaults to the one that `x` carries, else to 0, 1, 2, ... `seed` fixes projections and landmarks.

    NumPy input is computed at once, on all cores. Dask or zarr input gives a lazy Dask array.
    """
    wanted = make_depth(name, **parameters)
    given = collections_of(x, reference, grid)
    sample, queries = _sample(given, _context(given, quadrature, seed, block_size, given.lazy))
    (result,) = sample.depth_rows([wanted], queries)
    if not given.lazy:
        return result
    from fdepth_dask.blockwise.dask_arrays import as_dask_array

    return as_dask_array(result, (len(given.curves),))


def pairwise_distances(
    x: Any,
    reference: Any = None,
    grid: Any = None,
    quadrature: Quadrature = "trapezoid",
    *,
    block_size: int | None = None,
) -> Any:
    """The L² distances, with a row for each curve of `x` and a column for each of `reference` (default `x`).

    Dask or zarr input gives a lazy Dask array.
    """
    given = collections_of(x, reference, grid)
    context = _context(given, quadrature, 0, block_size, given.lazy)
    tiles = matrix_tiling(context.sizing, given.curves, given.reference)
    if not given.lazy:
        return distance_matrix(context, tiles)
    from fdepth_dask.blockwise.dask_arrays import lazy_matrix

    return lazy_matrix(tiles, matrix_tiles(context, tiles))


def _eager(
    x: Any, reference: Any, grid: Any, quadrature: str, seed: int
) -> tuple[Collections, BlockSample, Any]:
    given = collections_of(x, reference, grid, allow_lazy=False)
    return given, *_sample(given, _context(given, quadrature, seed, None, lazy=False))


def depth_median(
    x: Any,
    depth: str = "mbd",
    *,
    grid: Any = None,
    quadrature: Quadrature = "trapezoid",
    seed: int = 0,
    **parameters: Any,
) -> Floats:
    """The deepest curve of `x`; of equally deep ones, the first. `parameters` go to the depth."""
    wanted = make_depth(depth, **parameters)
    given, sample, _ = _eager(x, None, grid, quadrature, seed)
    return given.as_given(sample.medians([wanted])[0])


def trimmed_mean(
    x: Any,
    depth: str = "mbd",
    *,
    alpha: float = 0.2,
    grid: Any = None,
    quadrature: Quadrature = "trapezoid",
    seed: int = 0,
    **parameters: Any,
) -> Floats:
    """The mean of the ⌈(1 − alpha)n⌉ deepest curves of `x`. `parameters` go to the depth."""
    require_between("alpha", alpha, 0, 1)
    wanted = make_depth(depth, **parameters)
    given, sample, _ = _eager(x, None, grid, quadrature, seed)
    return given.as_given(sample.trimmed_means([wanted], alpha)[0])


def outliers(
    x: Any,
    method: str = "boxplot",
    depth: str = "mbd",
    *,
    reference: Any = None,
    grid: Any = None,
    quadrature: Quadrature = "trapezoid",
    seed: int = 0,
    **parameters: Any,
) -> Outliers:
    """The outliers of `x`, by the standard of `reference` or of `x` itself.

    `method` is `boxplot` (parameter `factor`) or `bootstrap` (`trim`, `resamples`). Other `parameters` go to
    the depth.
    """
    own = {key for rule in OUTLIER_RULES.values() for key in parameter_names(rule)} & set(parameters)
    rule = build("outlier method", OUTLIER_RULES, method, {key: parameters.pop(key) for key in own})
    wanted = make_depth(depth, **parameters)
    given, sample, queries = _eager(x, reference, grid, quadrature, seed)
    found = find_outliers(sample, rule, wanted, queries)
    if found.envelope is None or found.fences is None:
        return found
    return Outliers(found.flagged, given.as_given(found.envelope), given.as_given(found.fences))
