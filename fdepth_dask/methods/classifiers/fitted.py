"""Classifiers that have learnt from the same training curves."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self, cast

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.rows import Rows
from fdepth_dask.errors import InputError, collect_notices, notify_all
from fdepth_dask.methods.classifiers import METHODS, make_method
from fdepth_dask.methods.classifiers.choosing import Classifier, Verdict, choose, verdicts
from fdepth_dask.methods.classifiers.training import Method, Training
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.depths import DEPTHS, is_built_in, saved_depth
from fdepth_dask.methods.depths.families import Depth
from fdepth_dask.methods.fitted import Fitted, ResultColumns
from fdepth_dask.methods.learnt_views import with_learnt_views
from fdepth_dask.methods.preprocessing import Preprocessing
from fdepth_dask.methods.saved_models import SavedModel, add_prefix, strip_prefix
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.support.code import fingerprint
from fdepth_dask.support.parameters import names_in, parameter_values


def _name_of(item: object, table: Mapping[str, type]) -> str:
    found = names_in(table, item)
    if not found:
        raise InputError(
            f"{type(item).__name__} has been registered anew since this model was fitted. Fit it again."
        )
    return found[0]


@dataclass(frozen=True, eq=False)
class FittedClassifiers(Fitted):
    """Methods with their chosen depths, by name, and the training curves that they share."""

    preprocessing: Preprocessing
    engine: BlockEngine
    classes: NDArray[Any]
    training: Training
    classifiers: dict[str, Classifier]
    choices: list[int]

    kind = "classifier"
    filling = "estimates"

    @classmethod
    def fit(
        cls,
        preprocessing: Preprocessing,
        engine: BlockEngine,
        curves: CurveSet,
        classes: NDArray[Any],
        labels: Ints,
        classifiers: dict[str, Classifier],
        weights: Floats | None = None,
    ) -> Self:
        """Choose each classifier's depth. `labels` are positions in `classes`."""
        methods = [classifier.method for classifier in classifiers.values()]
        compares_channels = any(method.compares_channels for method in methods)
        engine = preprocessing.engine_on(engine, curves.rows, compares_channels)
        engine = with_learnt_views(engine, curves.rows, methods)
        training = Training(engine, curves.rows, labels, curves.subjects, weights)
        choices = choose(training, list(classifiers.values()), engine.space)
        return cls(preprocessing, engine, classes, training, classifiers, choices)

    @property
    def chosen(self) -> dict[str, tuple[Method, Depth | None]]:
        """Each classifier's method and depth."""
        pairs = zip(self.classifiers.items(), self.choices, strict=True)
        return {name: (classifier.method, classifier.depth(choice)) for (name, classifier), choice in pairs}

    def learn_all(self) -> None:
        """Compute all that each classifier needs of the training curves, by having it classify one."""
        training = self.training
        for method, depth in self._savable().values():
            if not method.needs_curves and method.fit_key(depth) in training.fitted:
                continue  # it is fitted, and a loaded model no longer has the curves
            with collect_notices() as notices:
                method.decide(training, [] if depth is None else [depth], training.curves.take(np.arange(1)))
            # An error that is estimated from one curve says nothing.
            notify_all({topic: notice for topic, notice in notices.items() if notice.measured_error is None})

    def verdicts(self, curves: CurveSet) -> list[Verdict]:
        """What each classifier says of these curves."""
        found = verdicts(self.training, list(self.classifiers.values()), self.choices, curves.rows)
        for method, depth in self.chosen.values():
            method.remark(self.training, depth, curves.rows)
        return [verdict.untied() for verdict in found]

    def columns(self, curves: CurveSet) -> ResultColumns:
        return self.columns_of(self.verdicts(curves))

    def columns_of(self, found: list[Verdict]) -> ResultColumns:
        """Each classifier's predicted class, and then the probabilities."""
        classes = [str(label) for label in self.classes.tolist()]
        predicted: ResultColumns = {}
        probabilities: ResultColumns = {}
        for name, verdict in zip(self.classifiers, found, strict=True):
            predicted[name] = np.array(classes, dtype=object)[verdict.predicted]
            probabilities |= verdict.probability_columns(name, classes)
        return predicted | probabilities

    def _savable(self) -> dict[str, tuple[Method, Depth | None]]:
        return {name: pair for name, pair in self.chosen.items() if pair[0].can_be_saved}

    def settings(self) -> dict[str, Any]:
        """Those of the first classifier."""
        name, (method, depth) = next(iter(self._savable().items()))
        entry = self._entry(method, depth)
        names = {key: entry[key] for key in ("method", "depth") if key in entry}
        parameters: dict[str, Any] = entry["method_parameters"] | entry.get("depth_parameters", {})
        return {"folds": self.classifiers[name].folds} | names | parameters

    def state(self) -> SavedModel:
        self.learn_all()
        training, savable = self.training, self._savable()
        arrays = {"labels": training.labels}
        for index, (method, depth) in enumerate(savable.values()):
            arrays |= add_prefix(f"fitted{index}", training.fitted.get(method.fit_key(depth), {}))
            if depth is not None:
                arrays |= training.learnt(depth, f"class{index}_")
        description = {
            "classes": {"names": self.classes.tolist(), "type": self.classes.dtype.str},
            "classifiers": [{"name": name} | self._entry(*pair) for name, pair in savable.items()],
        }
        needs_curves = any(method.needs_curves for method, _ in savable.values())
        return SavedModel(description, arrays, cast(Rows, training.curves) if needs_curves else None)

    def _entry(self, method: Method, depth: Depth | None) -> dict[str, Any]:
        """The names and parameters of one classifier."""
        parameters = method.saved_parameters(self.engine.space)
        entry: dict[str, Any] = {"method": _name_of(method, METHODS), "method_parameters": parameters}
        if depth is not None:
            entry["depth"] = _name_of(depth, DEPTHS)
            entry["depth_parameters"] = parameter_values(depth)
            if not is_built_in(entry["depth"]):
                entry["code"] = fingerprint(type(depth))
        return entry

    @classmethod
    def from_state(cls, preprocessing: Preprocessing, engine: BlockEngine, saved: SavedModel) -> Self:
        """Only the classifier that was chosen, or else the first."""
        described, arrays = saved.description, saved.arrays
        index = described.get("chosen", 0)
        entry = described["classifiers"][index]
        method = make_method(entry["method"], **entry["method_parameters"])
        training = Training(engine, cast(Rows, saved.curves), arrays["labels"])
        depths: tuple[Depth, ...] = ()
        if "depth" in entry:
            depths = (
                saved_depth(entry["depth"], entry["depth_parameters"], entry.get("code"), saved.source),
            )
            training.recall(depths[0], arrays, f"class{index}_")
        classifier = Classifier(method, depths, described["settings"]["folds"])
        fitted = strip_prefix(arrays, f"fitted{index}")
        if fitted:
            training.fitted[method.fit_key(classifier.depth(0))] = fitted
        classes = np.array(described["classes"]["names"], dtype=described["classes"]["type"])
        return cls(preprocessing, engine, classes, training, {entry["name"]: classifier}, [0])
