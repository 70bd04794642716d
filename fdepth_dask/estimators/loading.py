"""Opening a saved model."""

import os
from pathlib import Path
from typing import Any

from fdepth_dask import estimators
from fdepth_dask.errors import InputError
from fdepth_dask.estimators.saving import Savable
from fdepth_dask.methods.saved_models import SavedModel, read_model


def load_model(path: str | os.PathLike[str], classifier: str | None = None) -> Any:
    """Open a saved model. It predicts at once, and runs no code from the file.

    Parameters
    ----------
    path : str or path
        What `save` wrote, or the directory of a run that saved a model.
    classifier : str, optional
        Which of a run's classifiers to take, such as "wmd+kfsd". The default is its first.

    Returns
    -------
    estimator
        One of `fdepth_dask.estimators`, fitted.

    Examples
    --------
    >>> from fdepth_dask.estimators import DepthClassifier
    >>> growth = fd.load_dataset("growth")
    >>> DepthClassifier("knn").fit(growth, growth.labels).save("children.zarr")
    >>> fd.load_model("children.zarr").predict(growth[0]).tolist()
    ['girl']
    """
    source = Path(path).expanduser()
    return estimator_of(read_model(source), source, classifier)


def estimator_of(saved: SavedModel, source: Path, classifier: str | None) -> Any:
    """The fitted estimator of a model that has been read. `source` is for errors."""
    kind = saved.description["kind"]
    for name in estimators.__all__:
        estimator = getattr(estimators, name)
        if issubclass(estimator, Savable) and estimator._model_kind == kind:
            return estimator._from_saved(saved, source, classifier)
    raise InputError(
        f"{source}: is a model of the kind '{kind}', which this release lacks. Upgrade fdepth-dask."
    )
