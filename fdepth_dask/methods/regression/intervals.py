"""Conformal intervals, from the residuals of curves that the whole fit has not seen."""

import math

import numpy as np

from fdepth_dask.errors import ParameterError, notify
from fdepth_dask.methods.conformal import Calibration, size_needed
from fdepth_dask.methods.regression.regressor import Examples, Regressor, folds_of, numbered_groups
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.support.parameters import require_between

DEFAULT_LEVEL = 0.9
# Few curves get more folds, since a fit to four fifths of them would err much more than the last one.
_FEW_CURVES = 100
_FOLDS_OF_FEW = 10
_FOLDS_OF_MANY = 5
# Once so many curves of so many groups have been held out, more folds would change little.
_ENOUGH_CURVES = 1000
_ENOUGH_GROUPS = 100


def cross_validated(regressor: Regressor, examples: Examples) -> Floats:
    """Each curve's prediction by a fit without its fold, or NaN if its fold was not needed.

    Every choice is made again in each fold. The residuals that chose among views would be too small.
    """
    engine = examples.engine
    count = len(examples)
    folds = _FOLDS_OF_FEW if count <= _FEW_CURVES else _FOLDS_OF_MANY
    groups = numbered_groups(examples.groups, count)
    fold_of = folds_of(groups, count, folds, engine.space.random("regression-folds"))
    predicted = np.full(count, np.nan)
    for fold in np.unique(fold_of):
        held = np.flatnonzero(fold_of == fold)
        fitted = regressor.fit(examples.take(np.flatnonzero(fold_of != fold)))
        predicted[held] = regressor.predict(engine, fitted, examples.curves.take(held))
        done = groups[fold_of <= fold]
        if len(done) >= _ENOUGH_CURVES and len(np.unique(done)) >= _ENOUGH_GROUPS:
            break
    return predicted


def require_level(level: float) -> None:
    """Refuse a share that no interval can hold."""
    if isinstance(level, int | float) and 1 < level < 100:
        raise ParameterError(f"level is a share, not a percentage. Use {level / 100:g}.", "level")
    require_between("level", level, 0, 1)
    if level in (0, 1):
        raise ParameterError("level must lie strictly between 0 and 1. Use one such as 0.9.", "level")


def half_width(errors: Floats, level: float) -> float:
    """How far an interval reaches either way: the ⌈(k + 1)·level⌉-th least of k held-out errors."""
    require_level(level)
    reach = Calibration.of(errors).bound(level)
    if math.isinf(reach):
        notify(
            f"An interval of {100 * level:g}% needs {size_needed(level):,} training curves, and there are "
            f"{len(errors):,}, so it is infinite. Add curves, or lower the level."
        )
    return reach
