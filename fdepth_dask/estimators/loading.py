"""Opening a saved model."""

from typing import Any

from fdepth_dask import estimators
from fdepth_dask.methods.fitted import restored
from fdepth_dask.methods.saved_models import read_model
from fdepth_dask.support.places import PlaceLike, place_of


def load_model(path: PlaceLike, classifier: str | None = None) -> Any:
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
    fitted = restored(read_model(place_of(path)), classifier)
    classes = (getattr(estimators, name) for name in estimators.__all__)
    return next(own for own in classes if own._subject.kind == fitted.kind)._of(fitted)
