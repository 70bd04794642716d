"""The clusterer."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Self

from numpy.typing import ArrayLike
from sklearn.base import ClusterMixin

from fdepth_dask.api.docstrings import documented
from fdepth_dask.api.inputs import CurvesLike
from fdepth_dask.curves.channels import ChannelWeights
from fdepth_dask.curves.collection import Curves
from fdepth_dask.curves.views import ViewLike
from fdepth_dask.estimators.base import SavableEstimator
from fdepth_dask.methods.patterns.model import (
    DEFAULT_LANDMARKS,
    FittedPatterns,
    PatternSearch,
)
from fdepth_dask.methods.patterns.portraits import Portraits
from fdepth_dask.numerics.arrays import Ints
from fdepth_dask.support.parameters import require_count
from fdepth_dask.support.pickling import pickled_as_part_of

if TYPE_CHECKING:
    import pandas


@pickled_as_part_of("fdepth_dask.estimators")
@documented
class MultiviewClusterer(ClusterMixin, SavableEstimator[FittedPatterns]):  # type: ignore[misc]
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

    _subject = FittedPatterns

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
        preprocessing, engine, curves = self._prepared(*self._raw_training(X, groups))
        model, found = search.run(preprocessing, engine, curves)
        portraits = Portraits.of(curves.rows, found, model.count)
        self.labels_ = found.patterns
        self.depths_ = found.depths
        self.outliers_ = found.outliers
        self.deepest_ = portraits.deepest
        self.central_regions_ = engine.space.by_channel(portraits.regions)
        return self._adopt(model)

    def _adopt(self, fitted: FittedPatterns) -> Self:
        self.n_clusters_ = fitted.count
        self.separated_ = fitted.is_clear
        return super()._adopt(fitted)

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
        return self._model.sort(self._queries(X)).patterns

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

        columns = self._model.columns(self._queries(X))
        index = None
        if isinstance(X, Curves):
            index = pandas.Index(X.ids.tolist(), name="id")
        elif isinstance(X, pandas.DataFrame) and len(X) == len(columns["pattern"]):
            index = X.index
        return pandas.DataFrame(columns, index)
