"""Times one depth of one package, in that package's own environment: contestant.py PACKAGE DEPTH FOLDER"""

import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

BANDWIDTH = 5.0


def contender(package: str, depth: str, curves: np.ndarray) -> Callable[[], np.ndarray]:
    grid = np.linspace(0, 1, curves.shape[1])
    if package == "ours":
        import fdepth_dask as fd

        # The peers take a bandwidth and find none. A variant after the colon is for our own comparisons.
        depth, _, variant = depth.partition(":")
        if depth == "elastic":
            return lambda: fd.pairwise_distances(curves, metric={"name": depth, "steepest": int(variant)})
        given = {"bandwidth": BANDWIDTH} if depth in ("hmd", "kfsd") else {}
        options = {"": given, "default": {}, "rank": {"rank": 256}}[variant]
        quadrature = "uniform" if depth in ("mbd", "fmd") else "trapezoid"
        return lambda: fd.depth(curves, depth, grid=grid, quadrature=quadrature, **options)
    if package == "scikit-fda":
        from skfda import FDataGrid
        from skfda.exploratory.depth import ModifiedBandDepth

        data = FDataGrid(curves, grid)
        return lambda: ModifiedBandDepth()(data)
    import fdars
    import fdars.depth as peer

    return {
        "elastic": lambda: fdars.alignment.elastic_self_distance_matrix(curves, grid),
        "kfsd": lambda: peer.kernel_functional_spatial_1d(curves, curves, grid, BANDWIDTH),
        "fsd": lambda: peer.functional_spatial_1d(curves, curves, grid),
        "hmd": lambda: peer.modal_1d(curves, curves, BANDWIDTH),
        "mbd": lambda: peer.modified_band_1d(curves, curves),
        "bd": lambda: peer.band_1d(curves, curves),
        "fmd": lambda: peer.fraiman_muniz_1d(curves, curves),
        "rtd": lambda: peer.random_tukey_1d(curves, curves, 50),
    }[depth]


def main(package: str, depth: str, folder: str) -> None:
    """Prints the median of at least three runs and two seconds, after a first run that is not counted."""
    warnings.simplefilter("ignore")
    compute = contender(package, depth, np.load(Path(folder, "curves.npy")))
    np.save(Path(folder, f"{package}.npy"), compute())
    seconds: list[float] = []
    while len(seconds) < 3 or sum(seconds) < 2:
        start = time.perf_counter()
        compute()
        seconds.append(time.perf_counter() - start)
    print(np.median(seconds))


if __name__ == "__main__":
    main(*sys.argv[1:])
