"""The clusterer."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClusterMixin
from sklearn.utils import check_consistent_length
from sklearn.utils.validation import check_is_fitted

from fdepth_dask.api.docstrings import documented
from fdepth_dask.api.inputs import CurvesLike
from fdepth_dask.curves.channels import ChannelWeights
from fdepth_dask.curves.collection import Curves
from fdepth_dask.curves.views import ViewLike
from fdepth_dask.engine.blockwise import in_process
from fdepth_dask.engine.reading import Reading
from fdepth_dask.errors import InputError
from fdepth_dask.estimators.base import CurveEstimator
from fdepth_dask.estimators.saving import Savable
from fdepth_dask.methods.patterns.model import (
    DEFAULT_LANDMARKS,
    MODEL_KIND,
    PatternModel,
    PatternSearch,
    SortedCurves,
)
from fdepth_dask.methods.patterns.portraits import Portraits
from fdepth_dask.methods.saved_models import SavedModel
from fdepth_dask.numerics.arrays import Ints
from fdepth_dask.support.parameters import require_count
from fdepth_dask.support.pickling import pickled_as_part_of

if TYPE_CHECKING:
    import pandas


@pickled_as_part_of("fdepth_dask.estimators")
@documented
class MultiviewClusterer(Savable, ClusterMixin, CurveEstimator):  # type: ignore[misc]
    """Sorts curves into patterns, by how alike they are in many views. It needs no tuning.

    Outliers form no pattern of their own. Each joins the likeliest one, with a low depth in it.

    Parameters
    ----------
    n_clusters : int, optional
        The number of patterns. The default is as many as clear gaps part, which is 1 for one group.
    views : list of str, optional
        Those that it looks in. The default is a broad set.
    landmarks : int or None
        The patterns are found among so many curves, drawn at random. With None, among all, in cubic time.
    {grid}
    {seed}
    {view}
    {missing}

    Attributes
    ----------
    n_clusters_ : int
        The number of patterns.
    separated_ : bool
        Whether there are several patterns, and a clear gap parts each two.
    labels_, depths_, outliers_ : arrays of shape (curve,)
        Each training curve's pattern, from 0 for the largest; its depth in it; and whether it lies far out.
        A saved model has neither these nor the next.
    deepest_ : array of shape (pattern,)
        The position of each pattern's deepest curve.
    central_regions_ : array of shape (pattern, 2, point) or (pattern, 2, point, channel)
        The lower and upper envelope of each pattern's deeper half, in the `view`.
    grid_, channels_
        Those of the training curves.

    Examples
    --------
    >>> from fdepth_dask.estimators import MultiviewClusterer
    >>> growth = fd.load_dataset("growth")
    >>> model = MultiviewClusterer(n_clusters=2).fit(growth)
    >>> list(model.to_frame(growth).columns)
    ['pattern', 'depth', 'outlier']
    """

    _model_kind = MODEL_KIND

    def __init__(
        self,
        n_clusters: int | None = None,
        *,
        views: Sequence[ViewLike] | None = None,
        landmarks: int | None = DEFAULT_LANDMARKS,
        grid: ArrayLike | None = None,
        quadrature: str = "trapezoid",
        seed: int = 0,
        view: ViewLike | None = None,
        channel_axis: int | None = None,
        channel_weights: ChannelWeights = None,
        missing: str = "error",
    ) -> None:
        self.n_clusters = n_clusters
        self.views = views
        self.landmarks = landmarks
        self.grid = grid
        self.quadrature = quadrature
        self.seed = seed
        self.view = view
        self.channel_axis = channel_axis
        self.channel_weights = channel_weights
        self.missing = missing

    @documented
    def fit(self, X: CurvesLike, y: object = None, *, groups: ArrayLike | None = None) -> Self:
        """Find the patterns of the curves.

        Parameters
        ----------
        {X}
        y : ignored
        groups : array of shape (curve,), optional
            Each curve's subject, whose repeated curves then make no pattern. `Curves` bring their own.

        Returns
        -------
        self
        """
        if self.n_clusters is not None:
            require_count("n_clusters", self.n_clusters, 1)
        search = PatternSearch(self.n_clusters, self.views, self.landmarks)  # type: ignore[arg-type]
        if groups is None and isinstance(X, Curves):
            groups = X.groups
        rows = self._fit_rows(X)
        subjects = None
        if groups is not None:
            check_consistent_length(np.empty(len(rows)), groups)
            subjects = np.unique(np.asarray(groups), return_inverse=True)[1]
        engine = in_process(self._reading.space(self.seed, self.channel_weights))
        model, found = search.run(engine, rows, subjects)
        portraits = Portraits.of(rows, found, model.count)
        self.labels_ = found.patterns
        self.depths_ = found.depths
        self.outliers_ = found.outliers
        self.deepest_ = portraits.deepest
        self.central_regions_ = engine.space.by_channel(portraits.regions)
        return self._adopt(model)

    def _adopt(self, model: PatternModel) -> Self:
        self._model = model
        self._engine = in_process(self._reading.space(self.seed, self.channel_weights))
        self.n_clusters_ = model.count
        self.separated_ = model.is_clear
        return self

    def _sorted(self, X: CurvesLike) -> SortedCurves:
        check_is_fitted(self, "_model")
        return self._model.sort(self._engine, self._queries(X))

    @documented
    def predict(self, X: CurvesLike) -> Ints:
        """The pattern of each curve.

        Parameters
        ----------
        {X}

        Returns
        -------
        array of int, of shape (curve,)
        """
        return self._sorted(X).patterns

    @documented
    def to_frame(self, X: CurvesLike) -> "pandas.DataFrame":
        """Each curve's `pattern`, its `depth` in it, and whether it is an `outlier` there.

        Parameters
        ----------
        {X}

        Returns
        -------
        DataFrame
            With the ids of `Curves`, or the index of a frame.
        """
        import pandas

        columns = self._sorted(X).columns()
        index = None
        if isinstance(X, Curves):
            index = pandas.Index(X.ids.tolist(), name="id")
        elif isinstance(X, pandas.DataFrame) and len(X) == len(columns["pattern"]):
            index = X.index
        return pandas.DataFrame(columns, index)

    def _result_columns(self, curves: Curves) -> dict[str, NDArray[Any]]:
        return self._sorted(curves).columns()

    def _saved_model(self) -> SavedModel:
        check_is_fitted(self, "_model")
        settings = {name: getattr(self, name) for name in ("seed", "channel_axis", "channel_weights")}
        return self._model.saved(self._reading, self._engine.space, settings)

    @classmethod
    def _from_saved(cls, saved: SavedModel, source: Path, classifier: str | None) -> Self:
        if classifier is not None:
            raise InputError(f"{source}: is a model of patterns, and holds no classifier. Do not name one.")
        reading = Reading.from_description(saved.description["reading"])
        view = None if reading.view.is_raw else reading.view.plain()
        settings = saved.description["settings"]
        estimator = cls(grid=reading.grid, quadrature=reading.quadrature, view=view, **settings)
        estimator._restore(reading)
        return estimator._adopt(PatternModel.from_saved(saved))
