"""Formulas on covariance matrices."""

import numpy as np

from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.support.blas import single_threaded_blas


def covariance_root(covariance: Floats) -> Floats:
    """The symmetric square root. Cholesky fails on the singular covariances of smooth curves."""
    with single_threaded_blas:
        eigenvalues, vectors = np.linalg.eigh(covariance)
        root: Floats = (vectors * np.sqrt(np.maximum(eigenvalues, 0))) @ vectors.T
    return root
