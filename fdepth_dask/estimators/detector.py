"""The outlier detector."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import OutlierMixin
from sklearn.utils.validation import check_is_fitted

from fdepth_dask.api.described import described
from fdepth_dask.api.docstrings import documented
from fdepth_dask.api.gap_inputs import Argument
from fdepth_dask.api.inputs import CurvesLike
from fdepth_dask.curves.collection import Curves
from fdepth_dask.curves.views import ViewLike
from fdepth_dask.engine.blockwise import in_process
from fdepth_dask.engine.reading import Reading
from fdepth_dask.engine.rows import ArrayRows
from fdepth_dask.errors import InputError
from fdepth_dask.estimators.base import CurveEstimator
from fdepth_dask.estimators.saving import Savable
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.outliers.detection import Detection
from fdepth_dask.methods.outliers.found import Outliers, outlier_columns
from fdepth_dask.methods.outliers.multiview import LANDMARKS
from fdepth_dask.methods.outliers.saving import MODEL_KIND, restored_standard, saved_detector
from fdepth_dask.methods.outliers.standard import Standard
from fdepth_dask.methods.outliers.unfinished import first_points, standard_so_far
from fdepth_dask.methods.saved_models import SavedModel
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.support.pickling import pickled_as_part_of


@pickled_as_part_of("fdepth_dask.estimators")
@documented
class DepthOutlierDetector(Savable, OutlierMixin, CurveEstimator):  # type: ignore[misc]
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
        and weekday, by the ids or a frame's index. Any other name is a covariate of `Curves`.
    {missing}
    method : str
        Any rule of `fd.outliers`.
    parameters : dict, optional
        Those of another rule than "multiview", such as `factor` or `depth`.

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

    _model_kind = MODEL_KIND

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

    @property
    def _context(self) -> tuple[str, ...]:
        """The names of the fitted context: "calendar", and covariates that new curves must have."""
        return self._standard.detection.context or ()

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
        rows = self._fit_rows(X)
        engine = in_process(self._reading.space(self.seed, None))
        if detection.balances_channels:
            engine = engine.balanced_on(rows)
        standard = Standard.fit(
            detection,
            BlockSample(engine.runtime, rows),
            described(X, rows, {}, groups),
            self._reading.channels,
            self._reading.plot_grid.axes,
            is_reference=True,
            calibrated=detection.rule.needs_reference() is not None,
        )
        return self._adopt(standard, description={})

    def _adopt(self, standard: Standard, description: dict[str, Any]) -> Self:
        self._standard = standard
        # That of the saved model, to which a run adds how its file was read.
        self._description = description
        self.offset_ = -standard.detection.rule.flagging_score(standard.learnt)
        return self

    @documented
    def explain(self, X: CurvesLike) -> Outliers:
        """Each curve's flag, score, reason and detail, and with `false_alarms` its p-value.

        Parameters
        ----------
        {X}

        Returns
        -------
        Outliers
        """
        queries = self._queries(X)
        return self._standard.judge(described(X, queries, {}))

    @property
    def _judges_so_far(self) -> bool:
        """Whether it can judge a period in progress. That needs its curves, and no view of whole periods."""
        return self._reading.view.is_raw and len(self._standard.normal) > 0

    def _explain_so_far(self, curves: Curves, count: int) -> Outliers:
        """The verdict on periods in progress, from their first `count` points alone."""
        reading, channels = self._reading, len(self._reading.channels)
        if not self._judges_so_far:
            raise InputError("this detector judges only whole periods. Fit it anew, and without a `view`.")
        given = self._given(curves, fitting=False)
        argument = Argument.of(given, "X", reading, gaps=True)
        values = argument.rows.read().reshape(len(curves), channels, -1).copy()
        values[:, :, count:] = np.nan
        rows = values.reshape(len(curves), -1)
        if np.isnan(values[:, :, :count]).any():
            if reading.gap_model is None:
                raise InputError(
                    "the period in progress has gaps. Fill them, or fit with missing: reconstruct."
                )
            rows = replace(argument, rows=ArrayRows(rows)).filled(reading, "draws", self.seed).read()
        so_far = ArrayRows(first_points(rows, channels, count))
        return standard_so_far(self._standard, count).judge(described(curves, so_far, {}))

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

    def _result_columns(self, curves: Curves) -> dict[str, NDArray[Any]]:
        return outlier_columns(self.explain(curves))

    def _saved_model(self) -> SavedModel:
        check_is_fitted(self, "_standard")
        saved = saved_detector(self._standard, self._reading)
        saved.description["settings"]["channel_axis"] = self.channel_axis
        return replace(saved, description=self._description | saved.description)

    @classmethod
    def _from_saved(cls, saved: SavedModel, source: Path, classifier: str | None) -> Self:
        if classifier is not None:
            raise InputError(f"{source}: is an outlier detector, and holds no classifier. Do not name one.")
        reading = Reading.from_description(saved.description["reading"])
        settings = saved.description["settings"]
        # A depth's `landmarks` are not those of the multiview rule.
        own_names = set(cls._get_param_names()) - ({"landmarks"} if "depth" in settings else set())
        others = {name: value for name, value in settings.items() if name not in own_names}
        detector = cls(
            grid=reading.grid,
            quadrature=reading.quadrature,
            view=None if reading.view.is_raw else reading.view.plain(),
            parameters={name: value for name, value in others.items() if value is not None} or None,
            **{name: value for name, value in settings.items() if name in own_names},
        )
        detector._restore(reading)
        return detector._adopt(restored_standard(saved, detector._detection(), reading), saved.description)
