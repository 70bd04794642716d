"""A trained regression: the fit, its held-out errors and its depth reference, as a run or a user keeps it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.space import Space
from fdepth_dask.engine.interface import Arrays, Effort, Engine, Selection
from fdepth_dask.engine.reading import Reading
from fdepth_dask.errors import notify
from fdepth_dask.methods.regression.intervals import cross_validated, half_width
from fdepth_dask.methods.regression.multiview import MultiviewRegression
from fdepth_dask.methods.regression.outside import REFERENCE_SIZE, DepthReference, depth_effort
from fdepth_dask.methods.regression.regressor import Examples
from fdepth_dask.methods.regression.search import MOST_SET_ASIDE
from fdepth_dask.methods.saved_models import SavedModel, add_prefix, strip_prefix
from fdepth_dask.numerics.arrays import Bools, Floats, Ints

MODEL_KIND = "regressor"
# An error of so many times the range of the targets comes from a faulty record.
_ABSURD = 5


@dataclass(frozen=True, eq=False)
class Validation:
    """How the training curves were predicted when they were held out."""

    # NaN for a curve of a large collection that was never held out.
    predicted: Floats
    # The curves that the last fit left out as faulty.
    set_aside: Bools

    @property
    def counted(self) -> Bools:
        """The curves whose errors the intervals rest on."""
        return ~np.isnan(self.predicted) & ~self.set_aside


@dataclass(frozen=True, eq=False)
class RegressionModel:
    """All that predicts new curves, with their intervals and depths."""

    regressor: MultiviewRegression
    fitted: Arrays
    reference: Arrays
    # The sizes of the held-out residuals.
    errors: Floats
    # The training curves that were left out as faulty.
    set_aside: Bools

    @classmethod
    def train(
        cls, regressor: MultiviewRegression, examples: Examples
    ) -> tuple["RegressionModel", Validation]:
        """The model of these examples, and what it found of them."""
        engine = examples.engine
        predicted = cross_validated(regressor, examples)
        set_aside = _absurd(examples.target, predicted)
        plausible = np.flatnonzero(~set_aside)
        fitted = regressor.fit(examples.take(plausible))
        set_aside[plausible] = engine.known(fitted["set_aside"], len(plausible)) == 1
        validation = Validation(predicted, set_aside)
        errors = np.abs(examples.target - predicted)[validation.counted]

        good = examples.take(np.flatnonzero(~set_aside))
        sample = good.take(good.drawn("regression-reference", REFERENCE_SIZE))
        each = depth_effort("", engine.space, len(sample))
        effort = Effort(
            "regression-reference",
            flops=2 * len(sample) * each.flops,
            elements=4 * len(sample) * each.elements,
            memory=2 * each.memory,
        )
        reference = engine.at_once(effort, _fit_reference, [sample.curves], sample.groups, engine.space)
        return cls(regressor, fitted, reference, errors, set_aside), validation

    def predict(self, engine: Engine[Any], queries: Selection) -> Floats:
        """A number for each curve."""
        return self.regressor.predict(engine, self.fitted, queries)

    def depths(self, engine: Engine[Any], queries: Selection) -> Floats:
        """Each curve's depth among the training curves."""
        effort = depth_effort("regression-depths", engine.space, REFERENCE_SIZE)
        return engine.for_each(effort, _depths, queries, 1, self.reference, engine.space)[:, 0]

    def is_outside(self, engine: Engine[Any], depths: Floats) -> Bools:
        """Whether curves of these depths lie outside the training curves."""
        return depths < float(engine.known(self.reference["cutoff"], 1)[0])

    def columns(
        self, engine: Engine[Any], queries: Selection, level: float, measured: Floats | None
    ) -> dict[str, NDArray[Any]]:
        """The columns of a table of predictions. The last is `measured`, if the curves' targets are known."""
        predicted = self.predict(engine, queries)
        reach = half_width(self.errors, level)
        depths = self.depths(engine, queries)
        columns: dict[str, NDArray[Any]] = {
            "predicted": predicted,
            "lower": predicted - reach,
            "upper": predicted + reach,
            "outside": self.is_outside(engine, depths),
            "depth": depths,
        }
        if measured is not None:
            columns["measured"] = measured
        return columns

    def saved(self, reading: Reading, space: Space, settings: dict[str, Any]) -> SavedModel:
        """As plain data. `settings` are further arguments of the estimator that it is loaded as."""
        # The views go by name, in case a later release has other defaults.
        views = [view_map.view.plain() for view_map in self.regressor.view_maps(space)]
        description = {
            "kind": MODEL_KIND,
            "reading": reading.described(),
            "settings": settings | {"views": views, "landmarks": self.regressor.landmarks},
        }
        arrays = add_prefix("fitted", self.fitted) | add_prefix("reference", self.reference)
        return SavedModel(description, arrays | {"errors": self.errors, "set_aside": self.set_aside})

    @classmethod
    def from_saved(cls, saved: SavedModel) -> "RegressionModel":
        """The inverse of `saved`."""
        settings = saved.description["settings"]
        return cls(
            MultiviewRegression(settings["views"], settings["landmarks"]),
            strip_prefix(saved.arrays, "fitted"),
            strip_prefix(saved.arrays, "reference"),
            saved.arrays["errors"],
            saved.arrays["set_aside"],
        )


def _absurd(target: Floats, predicted: Floats) -> Bools:
    """The few curves whose held-out errors dwarf the range of all targets.

    Such a curve may do the fit no harm, but its error would hide how well the others are predicted.
    """
    least, most = np.sort(target)[[1, -2]]  # the very ends may be the faults
    is_absurd: Bools = np.abs(target - predicted) > _ABSURD * (most - least)
    if most == least or is_absurd.mean() > MOST_SET_ASIDE:
        return np.zeros_like(is_absurd)
    return is_absurd


def note_set_aside(names: list[str]) -> None:
    """Tell the user which training curves were left out of the fit, if any."""
    if names:
        shown = ", ".join(names[:8]) + (", ..." if len(names) > 8 else "")
        notify(
            f"{len(names):,} training curve(s) would have spoilt the fit, and were set aside: {shown}. Check "
            "their values and their targets."
        )


def _fit_reference(values: Floats, groups: Ints | None, space: Space) -> Arrays:
    return DepthReference.fit(values, groups, space).arrays()


def _depths(values: Floats, reference: Arrays, space: Space) -> Floats:
    return DepthReference.from_arrays(reference, space).depths(values)[:, None]
