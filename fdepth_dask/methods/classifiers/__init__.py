"""The table of classification methods."""

from typing import Any

from fdepth_dask.methods.classifiers.baseline import Baseline
from fdepth_dask.methods.classifiers.ddg import Ddg
from fdepth_dask.methods.classifiers.multiview import Multiview
from fdepth_dask.methods.classifiers.paper import Dtm, Knn, Wad, Wmd
from fdepth_dask.methods.classifiers.training import Method
from fdepth_dask.support.parameters import build

METHODS: dict[str, type[Method]] = {
    "dtm": Dtm,
    "wad": Wad,
    "wmd": Wmd,
    "knn": Knn,
    "ddg": Ddg,
    "multiview": Multiview,
    "sklearn": Baseline,
}
# The user may register more.
BUILT_IN_METHODS = tuple(METHODS)


def make_method(name: str, /, **parameters: Any) -> Method:
    """The method of that name, with its parameters checked."""
    return build("method", METHODS, name, parameters)
