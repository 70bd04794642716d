"""The outlier detector."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import OutlierMixin

from fdepth_dask.api.curve_sets import described
from fdepth_dask.api.docstrings import documented
from fdepth_dask.api.inputs import CurvesLike
from fdepth_dask.api.outliers import with_bounds_as_given
from fdepth_dask.curves.channels import ChannelWeights
from fdepth_dask.curves.views import ViewLike
from fdepth_dask.errors import InputError
from fdepth_dask.estimators.base import SavableEstimator
from fdepth_dask.methods.fleets.detector import FittedFleet, asks_for_peers
from fdepth_dask.methods.gaps.sample import AveragingSample
from fdepth_dask.methods.outliers.detection import Detection
from fdepth_dask.methods.outliers.detector import FittedDetector
from fdepth_dask.methods.outliers.found import Outliers
from fdepth_dask.methods.outliers.multiview import LANDMARKS
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.support.pickling import pickled_as_part_of


@pickled_as_part_of("fdepth_dask.estimators")
@documented
class DepthOutlierDetector(OutlierMixin, SavableEstimator[FittedDetector | FittedFleet]):  # type: ignore[misc]
    """Learns what is normal from some curves, and flags new ones, by default with the multiview rule.

    Parameters
    ----------
    false_alarms : float, optional
        The share of normal curves to flag at most. It holds for new curves that are like the training curves,
        whatever their distribution, and so not under a drift.
    threshold : float, optional
        Or the score above which a curve is flagged. The default is 3.4.
    views : list of str, optional
        Those to look in.
    landmarks : int
        A curve's neighbours are sought among so many seeded training curves.
    {grid}
    view : str or mapping, optional
        What the views start from, in place of the raw values.
    channel_axis : {1, 2}, optional
        Where a bare 3-D array has its channels.
    {seed}
    context : str or list of str, optional
        Judges each curve against comparable training curves. "calendar" takes nearby days of the same meter
        and weekday, by the ids or a frame's index. "peers" adds like meters on the same date. Any other name
        is a covariate of `Curves`.
    {missing}
    method : str
        Any rule of `fd.outliers`.
    parameters : dict, optional
        Those of another rule than "multiview", such as `factor` or `depth`.
    channel_weights : {"equal", "balanced"}, list or mapping, optional
        What each channel counts, as in `fd.outliers`.

    Attributes
    ----------
    offset_ : float
        The negated threshold: `decision_function` is `score_samples` less this.
    grid_, channels_
        Those of the training curves.

    Examples
    --------
    >>> from fdepth_dask.estimators import DepthOutlierDetector
    >>> normal = np.random.default_rng(0).normal(size=(200, 30))
    >>> detector = DepthOutlierDetector(false_alarms=0.01).fit(normal)
    >>> detector.predict([normal[0], normal[1] + 5]).tolist()
    [1, -1]
    >>> detector.explain([normal[1] + 5]).reason.tolist()
    ['level']
    """

    _subject = FittedDetector

    def __init__(
        self,
        *,
        false_alarms: float | None = None,
        threshold: float | None = None,
        views: Sequence[ViewLike] | None = None,
        landmarks: int = LANDMARKS,
        grid: ArrayLike | None = None,
        quadrature: str = "trapezoid",
        view: ViewLike | None = None,
        channel_axis: int | None = None,
        seed: int = 0,
        context: str | Sequence[str] | None = None,
        missing: str = "error",
        method: str = "multiview",
        parameters: Mapping[str, Any] | None = None,
        channel_weights: ChannelWeights = None,
    ) -> None:
        self.false_alarms = false_alarms
        self.threshold = threshold
        self.views = views
        self.landmarks = landmarks
        self.grid = grid
        self.quadrature = quadrature
        self.view = view
        self.channel_axis = channel_axis
        self.seed = seed
        self.context = context
        self.missing = missing
        self.method = method
        self.parameters = parameters
        self.channel_weights = channel_weights

    def _detection(self) -> Detection:
        own = {"false_alarms": self.false_alarms, "threshold": self.threshold, "views": self.views}
        parameters: dict[str, Any] = {name: value for name, value in own.items() if value is not None}
        if self.landmarks != LANDMARKS:
            parameters["landmarks"] = self.landmarks
        parameters |= self.parameters or {}
        if parameters.get("false_discoveries") is not None:
            raise InputError(
                "false_discoveries is a share of one batch, and a detector judges each curve by itself. Use "
                "`false_alarms`, or fd.outliers with a `reference`."
            )
        depth = parameters.pop("depth", "mbd")
        return Detection.of(self.method, depth, self.context, parameters)

    @classmethod
    def _own_names(cls, settings: dict[str, Any]) -> set[str]:
        # A depth's `landmarks` are not those of the multiview rule.
        return super()._own_names(settings) - ({"landmarks"} if "depth" in settings else set())

    @documented
    def fit(self, X: CurvesLike, y: object = None, groups: ArrayLike | None = None) -> Self:
        """Learn from curves that are normal, or mostly so.

        Parameters
        ----------
        {X}
        y : ignored
        groups : array, optional
            Each curve's subject, by default the `groups` of `Curves`. Scores and `false_alarms` then hold
            for new subjects.

        Returns
        -------
        self
        """
        detection = self._detection()
        preprocessing, engine, curves = self._prepared(*self._raw_training(X, groups))
        if asks_for_peers(detection, curves):
            return self._adopt(FittedFleet.fit(preprocessing, engine, curves, detection))
        engine = preprocessing.engine_on(engine, curves.rows, detection.balances_channels)
        sample = AveragingSample(engine.runtime, curves.rows)
        return self._adopt(FittedDetector.fit(preprocessing, sample, curves, detection, is_reference=True))

    def _adopt(self, fitted: FittedDetector | FittedFleet) -> Self:
        self.offset_ = -fitted.flagging_score
        return super()._adopt(fitted)

    @documented
    def explain(self, X: CurvesLike) -> Outliers:
        """Each curve's flag, score, reason and detail, and from "multiview" its p-value.

        Parameters
        ----------
        {X}

        Returns
        -------
        Outliers
        """
        found = self._model.judge(described(self._queries(X), X))
        return with_bounds_as_given(found, self._model.preprocessing)

    @documented
    def score_samples(self, X: CurvesLike) -> Floats:
        """The negated outlier score: the lower, the more unusual.

        Parameters
        ----------
        {X}

        Returns
        -------
        array of shape (curve,)
        """
        return -self.explain(X).score

    @documented
    def decision_function(self, X: CurvesLike) -> Floats:
        """Negative for an outlier.

        Parameters
        ----------
        {X}

        Returns
        -------
        array of shape (curve,)
        """
        return self.score_samples(X) - self.offset_

    @documented
    def predict(self, X: CurvesLike) -> Ints:
        """−1 for an outlier, and 1 for any other curve.

        Parameters
        ----------
        {X}

        Returns
        -------
        array of shape (curve,)
        """
        return np.where(self.explain(X).flagged, -1, 1)
