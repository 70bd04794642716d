"""Functional data depth and depth-based classification.

The names in `__all__` and in `fdepth_dask.estimators` are the public API. Every other module is internal.
"""

import importlib

from fdepth_dask.errors import DepthWarning, InputError, RunError
from fdepth_dask.version import __version__

# Type checkers treat this name as true. Importing it from `typing` would slow the command's start.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from fdepth_dask import plot
    from fdepth_dask.api.bands import prediction_band
    from fdepth_dask.api.centres import (
        central_region,
        depth_median,
        modes,
        spatial_median,
        spatial_quantile,
        trimmed_mean,
    )
    from fdepth_dask.api.changes import changes
    from fdepth_dask.api.depths import depth, pairwise_distances, view
    from fdepth_dask.api.gaps import reconstruct, reconstruction_band
    from fdepth_dask.api.group_tests import group_test
    from fdepth_dask.api.jobs import Run, load_dataset, open_run, read, submit
    from fdepth_dask.api.outliers import outliers
    from fdepth_dask.curves.collection import Curves
    from fdepth_dask.curves.generators import register_generator
    from fdepth_dask.estimators.loading import load_model
    from fdepth_dask.methods.centres.modes import Modes
    from fdepth_dask.methods.classifiers.registered import register_classifier
    from fdepth_dask.methods.depths import register_depth
    from fdepth_dask.methods.depths.families import CountDepth
    from fdepth_dask.methods.depths.general import DistanceDepth, SampleDepth
    from fdepth_dask.methods.group_tests.result import GroupTest
    from fdepth_dask.methods.outliers.found import Outliers
    from fdepth_dask.methods.outliers.registered import register_rule

_MODULE_OF_NAME = {
    "CountDepth": "methods.depths.families",
    "Curves": "curves.collection",
    "DistanceDepth": "methods.depths.general",
    "GroupTest": "methods.group_tests.result",
    "Modes": "methods.centres.modes",
    "Outliers": "methods.outliers.found",
    "Run": "api.jobs",
    "SampleDepth": "methods.depths.general",
    "central_region": "api.centres",
    "changes": "api.changes",
    "depth": "api.depths",
    "depth_median": "api.centres",
    "group_test": "api.group_tests",
    "load_dataset": "api.jobs",
    "load_model": "estimators.loading",
    "modes": "api.centres",
    "open_run": "api.jobs",
    "outliers": "api.outliers",
    "pairwise_distances": "api.depths",
    "prediction_band": "api.bands",
    "read": "api.jobs",
    "reconstruct": "api.gaps",
    "reconstruction_band": "api.gaps",
    "register_classifier": "methods.classifiers.registered",
    "register_depth": "methods.depths",
    "register_generator": "curves.generators",
    "register_rule": "methods.outliers.registered",
    "spatial_median": "api.centres",
    "spatial_quantile": "api.centres",
    "submit": "api.jobs",
    "trimmed_mean": "api.centres",
    "view": "api.depths",
}

__all__ = [
    "CountDepth",
    "Curves",
    "DepthWarning",
    "DistanceDepth",
    "GroupTest",
    "InputError",
    "Modes",
    "Outliers",
    "Run",
    "RunError",
    "SampleDepth",
    "__version__",
    "central_region",
    "changes",
    "depth",
    "depth_median",
    "group_test",
    "load_dataset",
    "load_model",
    "modes",
    "open_run",
    "outliers",
    "pairwise_distances",
    "plot",
    "prediction_band",
    "read",
    "reconstruct",
    "reconstruction_band",
    "register_classifier",
    "register_depth",
    "register_generator",
    "register_rule",
    "spatial_median",
    "spatial_quantile",
    "submit",
    "trimmed_mean",
    "view",
]


def __getattr__(name: str) -> object:
    if name == "plot":
        return importlib.import_module(f"{__name__}.plot")
    if name not in _MODULE_OF_NAME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULE_OF_NAME[name]}"), name)


def __dir__() -> list[str]:
    return __all__
