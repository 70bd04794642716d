"""Predicting a number from each curve: the table of regressors."""

from typing import Any

from fdepth_dask.methods.regression.baselines import PartialLeastSquares, TrainingMean
from fdepth_dask.methods.regression.multiview import MultiviewRegression
from fdepth_dask.methods.regression.regressor import Regressor
from fdepth_dask.support.parameters import build

REGRESSORS: dict[str, type[Regressor]] = {
    "multiview": MultiviewRegression,
    "pls": PartialLeastSquares,
    "mean": TrainingMean,
}


def make_regressor(name: str, **parameters: Any) -> Regressor:
    """The regressor of this name, with its parameters checked."""
    return build("regressor", REGRESSORS, name, parameters)
