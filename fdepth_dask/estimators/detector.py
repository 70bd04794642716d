"""The outlier detector."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import OutlierMixin
from sklearn.utils.validation import check_is_fitted

from fdepth_dask.api.docstrings import documented
from fdepth_dask.api.inputs import CurvesLike
from fdepth_dask.curves.views import ViewLike
from fdepth_dask.engine.blockwise import in_process
from fdepth_dask.engine.reading import Reading
from fdepth_dask.estimators.base import CurveEstimator
from fdepth_dask.methods.outliers.found import Outliers
from fdepth_dask.methods.outliers.multiview import LANDMARKS, MultiviewRule, Standard, fit_to
from fdepth_dask.methods.saved_models import (
    SavedModel,
    add_prefix,
    parameters_of,
    plain,
    strip_prefix,
    write_model,
)
from fdepth_dask.numerics.arrays import Floats, Ints


@documented
class DepthOutlierDetector(OutlierMixin, CurveEstimator):  # type: ignore[misc]
    """Learns what is normal from some curves, and flags new ones by the multiview rule.

    Parameters
    ----------
    false_alarms : float, optional
        The share of normal curves to flag at most, whatever their distribution. Half of the training curves
        are then held back to calibrate p-values.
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
    ) -> None:
        self.false_alarms, self.threshold, self.views = false_alarms, threshold, views
        self.landmarks = landmarks
        self.grid, self.quadrature, self.view, self.channel_axis, self.seed = (
            grid,
            quadrature,
            view,
            channel_axis,
            seed,
        )

    def _rule(self) -> MultiviewRule:
        views: Any = self.views
        return MultiviewRule(views, self.threshold, self.false_alarms, self.landmarks)

    @documented
    def fit(self, X: CurvesLike, y: object = None) -> Self:
        """Learn from curves that are normal, or mostly so.

        Parameters
        ----------
        {X}
        y : ignored

        Returns
        -------
        self
        """
        rule, rows = self._rule(), self._fit_rows(X)
        self._engine = in_process(self._reading.space(self.seed, None))
        self._standard = fit_to(self._engine, rule, rows, calibrated=rule.false_alarms is not None)
        self.offset_ = -self._standard.cutoff
        return self

    @documented
    def explain(self, X: CurvesLike) -> Outliers:
        """Each curve's flag, score and reason, and with `false_alarms` its p-value.

        Parameters
        ----------
        {X}

        Returns
        -------
        Outliers
        """
        queries = self._queries(X)
        return self._standard.judge(self._engine, queries, self._reading.channels)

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

    @documented
    def save(self, path: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Write the fitted detector as a zarr group, which `fd.load_model` opens.

        Parameters
        ----------
        {save}
        """
        check_is_fitted(self, "_standard")
        standard = self._standard
        settings = parameters_of(standard.rule) | plain(
            {"seed": self.seed, "channel_axis": self.channel_axis}
        )
        settings["views"] = plain([view_map.view for view_map in standard.rule.view_maps(self._engine.space)])
        settings |= {"threshold": standard.cutoff} if standard.rule.false_alarms is None else {}
        description = {
            "kind": "detector",
            "reading": self._reading.described(),
            "settings": settings,
            "size": standard.size,
        }
        arrays = add_prefix("standard", standard.fitted) | (
            {} if standard.calibration is None else {"calibration": standard.calibration}
        )
        write_model(Path(path), SavedModel(description, arrays), overwrite=overwrite)

    def _adopt(self, saved: SavedModel, reading: Reading) -> Self:
        self._restore(reading)
        self._engine = in_process(reading.space(self.seed, None))
        fitted = strip_prefix(saved.arrays, "standard")
        self._standard = Standard(
            self._rule(), fitted, saved.description["size"], saved.arrays.get("calibration")
        )
        self.offset_ = -self._standard.cutoff
        return self
