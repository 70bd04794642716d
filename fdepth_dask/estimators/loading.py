"""Opening a saved model."""

import inspect
import os
from pathlib import Path
from typing import Any

from fdepth_dask.engine.reading import Reading
from fdepth_dask.estimators.classifier import DepthClassifier
from fdepth_dask.estimators.detector import DepthOutlierDetector
from fdepth_dask.methods.classifiers.trained import Trained
from fdepth_dask.methods.saved_models import read_model


def load_model(path: str | os.PathLike[str], classifier: str | None = None) -> Any:
    """Open a saved classifier or outlier detector. It predicts at once, and runs no code from the file.

    Parameters
    ----------
    path : str or path
        What `save` wrote, or the directory of a classify run.
    classifier : str, optional
        Which of a run's classifiers to take, such as "wmd+kfsd". The default is its first.

    Returns
    -------
    DepthClassifier or DepthOutlierDetector
        Fitted.

    Examples
    --------
    >>> from fdepth_dask.estimators import DepthClassifier
    >>> growth = fd.load_dataset("growth")
    >>> DepthClassifier("knn").fit(growth, growth.labels).save("children.zarr")
    >>> fd.load_model("children.zarr").predict(growth[0]).tolist()
    ['girl']
    """
    saved = read_model(source := Path(path).expanduser())
    reading = Reading.from_description(saved.description["reading"])
    settings = saved.description["settings"] | {"grid": reading.grid, "quadrature": reading.quadrature}
    settings["view"] = None if reading.view.is_raw else reading.view.plain()
    if saved.description["kind"] == "detector":
        return DepthOutlierDetector(**settings)._adopt(saved, reading)
    trained = Trained.load(saved, classifier, source)
    entry = next(entry for entry in saved.description["classifiers"] if entry["name"] in trained.classifiers)
    given = {key: entry[key] for key in ("method", "depth") if key in entry}
    given |= entry["method_parameters"] | entry.get("depth_parameters", {})
    named = inspect.signature(DepthClassifier).parameters
    others = {key: given.pop(key) for key in list(given) if key not in named}
    return DepthClassifier(**settings | given, parameters=others or None)._adopt(trained)
