"""The regressor."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin
from sklearn.utils import check_array, check_consistent_length, column_or_1d

from fdepth_dask.api.docstrings import documented
from fdepth_dask.api.inputs import CurvesLike
from fdepth_dask.curves.channels import ChannelWeights
from fdepth_dask.curves.views import ViewLike
from fdepth_dask.errors import InputError
from fdepth_dask.estimators.base import SavableEstimator
from fdepth_dask.methods.gaps.thinning import thirds_of
from fdepth_dask.methods.regression.intervals import DEFAULT_LEVEL, require_level
from fdepth_dask.methods.regression.model import FittedRegressor
from fdepth_dask.methods.regression.multiview import MultiviewRegression
from fdepth_dask.methods.regression.regressor import check_target
from fdepth_dask.numerics.arrays import Bools, Floats
from fdepth_dask.support.pickling import pickled_as_part_of


@pickled_as_part_of("fdepth_dask.estimators")
@documented
class MultiviewRegressor(RegressorMixin, SavableEstimator[FittedRegressor]):  # type: ignore[misc]
    """Predicts a number from each curve, with a conformal interval. It needs no tuning.

    It averages linear and Gaussian kernel ridge regressions in many views of the curves, by how well each
    predicts curves that it has not seen. Training curves that would spoil the fit are set aside.

    Parameters
    ----------
    views : list of str, optional
        Those that it looks in. The default is a broad set.
    landmarks : int, optional
        So many curves stand in for the training set, which makes the fit linear in it. 1024 is a good start.
    level : float
        The share of new targets that an interval is to hold, unless `predict_interval` is told another.
    {grid}
    {seed}
    {view}
    {missing}
    covariates : list of str, optional
        The names of those that count beside the curve. X is then `Curves` that carry them.

    Attributes
    ----------
    importances_ : DataFrame
        The share that each view (row) and channel (column) has in the predictions.
    set_aside_ : array of bool
        For each training curve, whether it was left out as faulty.
    rmse_ : float
        The root mean squared error of the other training curves, in cross-validation.
    grid_, channels_
        Those of the training curves.
    covariate_importances_ : Series
        The share of each covariate. With `importances_`, they add up to 1.

    Examples
    --------
    >>> from fdepth_dask.estimators import MultiviewRegressor
    >>> meat = fd.load_dataset("tecator", target="fat")
    >>> model = MultiviewRegressor().fit(meat[::4], meat.target[::4])
    >>> bool(model.score(meat[1::4], meat.target[1::4]) > 0.98)
    True
    >>> lower, upper = model.predict_interval(meat[1::4], 0.9)
    """

    _subject = FittedRegressor

    def __init__(
        self,
        *,
        views: Sequence[ViewLike] | None = None,
        landmarks: int | None = None,
        level: float = DEFAULT_LEVEL,
        grid: ArrayLike | None = None,
        quadrature: str = "trapezoid",
        seed: int = 0,
        view: ViewLike | None = None,
        channel_axis: int | None = None,
        channel_weights: ChannelWeights = None,
        missing: str = "error",
        covariates: Sequence[str] | None = None,
    ) -> None:
        self.views = views
        self.landmarks = landmarks
        self.level = level
        self.grid = grid
        self.quadrature = quadrature
        self.seed = seed
        self.view = view
        self.channel_axis = channel_axis
        self.channel_weights = channel_weights
        self.missing = missing
        self.covariates = covariates

    @documented
    def fit(self, X: CurvesLike, y: ArrayLike, *, groups: ArrayLike | None = None) -> Self:
        """Learn to predict the numbers from the curves, and cross-validate that for the intervals.

        Parameters
        ----------
        {X}
        y : array of shape (curve,)
            Their measured targets.
        groups : array of shape (curve,), optional
            Each curve's subject, which no fold of the training then divides. `Curves` bring their own.

        Returns
        -------
        self
        """
        regressor = MultiviewRegression(self.views, self.landmarks)  # type: ignore[arg-type]
        require_level(self.level)
        chosen, raw = self._raw_training(X, groups)
        target = _target(y, len(raw))
        check_target(target, raw.subjects, "y")
        prepared = self._prepared(chosen, replace(raw, target=target), thirds_of(target))
        fitted, _ = FittedRegressor.fit(*prepared, regressor, self.level)
        return self._adopt(fitted)

    def _adopt(self, fitted: FittedRegressor) -> Self:
        import pandas

        views = [str(view_map.view) for view_map in fitted.multiview.view_maps(fitted.engine.space)]
        self.importances_ = pandas.DataFrame(
            fitted.fitted["importances"], pandas.Index(views, name="view"), fitted.preprocessing.channels
        )
        shares = fitted.fitted.get("covariate_shares", np.empty(0))
        self.covariate_importances_ = pandas.Series(
            shares, list(fitted.preprocessing.covariates), dtype=float
        )
        self.set_aside_ = fitted.set_aside
        self.rmse_ = float(np.sqrt(np.square(fitted.errors).mean()))
        return super()._adopt(fitted)

    @documented
    def predict(self, X: CurvesLike) -> Floats:
        """The predicted number of each curve.

        Parameters
        ----------
        {X}

        Returns
        -------
        array of shape (curve,)
        """
        return self._model.predict(self._queries(X))

    @documented
    def predict_interval(self, X: CurvesLike, level: float | None = None) -> tuple[Floats, Floats]:
        """An interval for each curve's target. It holds for curves like the training curves: see `outside`.

        A warning says so if the curves differ from those as a group.

        Parameters
        ----------
        {X}
        level : float, optional
            The share of the targets that the intervals are to hold. The default is the estimator's.

        Returns
        -------
        lower, upper : arrays of shape (curve,)
        """
        level = self.level if level is None else level
        curves = self._queries(X)
        predicted = self._model.predict(curves)
        reach = self._model.intervals.reaches(predicted, level)
        self._model.note_doubts(curves, level)
        return predicted - reach, predicted + reach

    @documented
    def outside(self, X: CurvesLike) -> Bools:
        """Whether each curve lies outside the training curves, by its depth. Its prediction is then a guess.

        Parameters
        ----------
        {X}

        Returns
        -------
        array of bool, of shape (curve,)
        """
        return self._model.is_outside(self._model.depths(self._queries(X)))


def _target(y: ArrayLike | None, count: int) -> Floats:
    """The targets as finite numbers. scikit-learn checks them, in the words that its users know."""
    if y is None:
        raise InputError("MultiviewRegressor requires y to be passed, but the target y is None.")
    given = column_or_1d(y, warn=True)
    try:
        numbers = given.astype(np.float64)
    except ValueError as error:
        raise InputError(
            f"y must hold numbers ({error}). To predict classes, use DepthClassifier('multiview')."
        ) from None
    target: Floats = check_array(numbers, ensure_2d=False, input_name="y")
    check_consistent_length(np.empty(count), target)
    return target
