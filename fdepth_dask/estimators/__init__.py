"""scikit-learn estimators. They take arrays, data frames, xarray, `FDataGrid` and `Curves`."""

from fdepth_dask.estimators.classifier import DepthClassifier
from fdepth_dask.estimators.clusterer import MultiviewClusterer
from fdepth_dask.estimators.detector import DepthOutlierDetector
from fdepth_dask.estimators.regressor import MultiviewRegressor
from fdepth_dask.estimators.transformer import DepthTransformer

__all__ = [
    "DepthClassifier",
    "DepthOutlierDetector",
    "DepthTransformer",
    "MultiviewClusterer",
    "MultiviewRegressor",
]
