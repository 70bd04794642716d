"""Trained classifiers as a saved model, and back."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.engine.blockwise import in_process
from fdepth_dask.engine.reading import Reading
from fdepth_dask.engine.rows import ArrayRows, Rows
from fdepth_dask.errors import InputError, collect_notices, notify_all, suggest
from fdepth_dask.methods.classifiers import METHODS, make_method
from fdepth_dask.methods.classifiers.training import Method, Training
from fdepth_dask.methods.depths import DEPTHS, is_built_in, saved_depth
from fdepth_dask.methods.depths.families import Depth
from fdepth_dask.methods.saved_models import CURVES, SavedModel, add_prefix, strip_prefix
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
class Trained:
    """Methods with their chosen depths, by name, and the training curves that they share."""

    reading: Reading
    classes: NDArray[Any]
    training: Training
    classifiers: dict[str, tuple[Method, Depth | None]]

    def fit(self) -> None:
        """Compute all that each classifier needs of the training curves, by having it classify one."""
        training = self.training
        for method, depth in self.classifiers.values():
            if not method.needs_curves and method.fit_key(depth) in training.fitted:
                continue  # it is fitted, and a loaded model no longer has the curves
            with collect_notices() as notices:
                method.decide(training, [] if depth is None else [depth], training.curves.take(np.arange(1)))
            # An error that is estimated from one curve says nothing.
            notify_all({topic: notice for topic, notice in notices.items() if notice.measured_error is None})

    def saved(self, settings: dict[str, Any]) -> SavedModel:
        """All that has been fitted. `settings` are arguments for the estimator that it is loaded as."""
        training = self.training
        arrays = {"labels": training.labels, "weights": training.engine.space.weights}
        entries = []
        for index, (name, (method, depth)) in enumerate(self.classifiers.items()):
            entries.append({"name": name} | self._entry(method, depth))
            arrays |= add_prefix(f"fitted{index}", training.fitted.get(method.fit_key(depth), {}))
            if depth is not None:
                for label, sample in enumerate(training.classes):
                    arrays |= add_prefix(f"class{index}_{label}", sample.learnt(depth))
        description = {
            "kind": "classifier",
            "reading": self.reading.described(),
            "settings": settings,
            "classes": {"names": self.classes.tolist(), "type": self.classes.dtype.str},
            "classifiers": entries,
        }
        needs_curves = any(method.needs_curves for method, _ in self.classifiers.values())
        return SavedModel(description, arrays, cast(Rows, training.curves) if needs_curves else None)

    def _entry(self, method: Method, depth: Depth | None) -> dict[str, Any]:
        """The names and parameters of one classifier."""
        parameters = method.saved_parameters(self.training.engine.space)
        entry: dict[str, Any] = {"method": _name_of(method, METHODS), "method_parameters": parameters}
        if depth is not None:
            entry["depth"] = _name_of(depth, DEPTHS)
            entry["depth_parameters"] = parameter_values(depth)
            if not is_built_in(entry["depth"]):
                entry["code"] = fingerprint(type(depth))
        return entry

    @classmethod
    def load(cls, saved: SavedModel, wanted: str | None, source: Path) -> "Trained":
        """The classifier `wanted` of a saved model, or its first. `source` is for errors."""
        described, arrays = saved.description, saved.arrays
        index = classifier_index(saved, wanted, source)
        entry = described["classifiers"][index]
        method = make_method(entry["method"], **entry["method_parameters"])
        depth = None
        if "depth" in entry:
            depth = saved_depth(entry["depth"], entry["depth_parameters"], entry.get("code"), source)

        reading = Reading.from_description(described["reading"])
        space = reading.space(described["settings"]["seed"], described["settings"]["channel_weights"])
        space = replace(space, weights=arrays["weights"], balanced=False)
        curves = ArrayRows(arrays.get(CURVES, np.empty((0, len(space.weights)))))
        training = Training(in_process(space), curves, arrays["labels"])
        fitted = strip_prefix(arrays, f"fitted{index}")
        if fitted:
            training.fitted[method.fit_key(depth)] = fitted
        if depth is not None:
            for label, sample in enumerate(training.classes):
                sample.recall(depth, strip_prefix(arrays, f"class{index}_{label}"))
        classes = np.array(described["classes"]["names"], dtype=described["classes"]["type"])
        return cls(reading, classes, training, {entry["name"]: (method, depth)})


def classifier_index(saved: SavedModel, wanted: str | None, source: Path) -> int:
    """Which of a saved model's classifiers has the name `wanted`, in any case. With None, the first."""
    if wanted is None:
        return 0
    names = [entry["name"] for entry in saved.description["classifiers"]]
    lowered = [name.lower() for name in names]
    if wanted.lower() not in lowered:
        raise InputError(f"{source}: has no classifier '{wanted}'. {suggest(wanted, names)}")
    return lowered.index(wanted.lower())
