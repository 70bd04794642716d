"""An estimator's fitted state as plain data, which serves both its saved model and its pickle."""

import os
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.api.docstrings import documented
from fdepth_dask.curves.collection import Curves
from fdepth_dask.methods.depths import DEPTHS, is_built_in, register_depth
from fdepth_dask.methods.saved_models import SavedModel, plain, write_model


class PickledByState:
    """A mixin that pickles an estimator as its parameters and its saved state. It goes before other bases."""

    def _saved_model(self) -> SavedModel:
        """All that has been fitted. It raises scikit-learn's NotFittedError before `fit`."""
        raise NotImplementedError

    @classmethod
    def _from_saved(cls, saved: SavedModel, source: Path, classifier: str | None) -> Self:
        """The fitted estimator again. `source` is for errors, and `classifier` picks one of a run's."""
        raise NotImplementedError

    def __getstate__(self) -> dict[str, Any]:
        public = {name: value for name, value in vars(self).items() if _is_plain_attribute(name)}
        state: dict[str, Any] = {"attributes": public}
        if hasattr(self, "n_features_in_") and len(public) < len(vars(self)):
            saved = self._saved_model()
            description = _with_named_views(saved.description)
            state["model"] = {"description": description, "arrays": saved.all_arrays()}
            # A user's own depth must be registered wherever the pickle is opened.
            depth = public.get("depth")
            if isinstance(depth, str) and depth in DEPTHS and not is_built_in(depth):
                state["own_depth"] = (depth, DEPTHS[depth])
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "own_depth" in state:
            name, depth = state["own_depth"]
            if name not in DEPTHS or is_built_in(name):
                register_depth(name, depth)
        if "model" in state:
            fitted = self._from_saved(SavedModel(**state["model"]), Path("the pickle"), None)
            vars(self).update(vars(fitted))
        vars(self).update(state["attributes"])


def _with_named_views(description: dict[str, Any]) -> dict[str, Any]:
    """The description with any views among its settings as names, since `View` is no public class."""
    settings = description.get("settings", {})
    if "views" not in settings:
        return description
    return description | {"settings": settings | {"views": plain(settings["views"])}}


def _is_plain_attribute(name: str) -> bool:
    """Parameters, fitted attributes and scikit-learn's own settings hold none of our internal classes."""
    return not name.startswith("_") or name in ("_sklearn_output_config", "_metadata_request")


class Savable(PickledByState):
    """A mixin for an estimator that is saved, opened by `fd.load_model` and applied by `predict`."""

    # The `kind` in the description of its saved models.
    _model_kind: ClassVar[str]

    def _result_columns(self, curves: Curves) -> dict[str, NDArray[np.generic]]:
        """What `predict` prints for these curves after their ids, with the columns of a run's own table."""
        raise NotImplementedError

    @documented
    def save(self, path: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Write the fitted model as a zarr group, which `fd.load_model` opens.

        Parameters
        ----------
        {save}
        """
        write_model(Path(path), self._saved_model(), overwrite=overwrite)
