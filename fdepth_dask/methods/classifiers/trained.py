"""Trained classifiers as a saved model, and back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.engine.blockwise import in_process
from fdepth_dask.engine.reading import Reading
from fdepth_dask.engine.rows import ArrayRows, Rows
from fdepth_dask.errors import InputError, collect_notices, notify, suggest
from fdepth_dask.methods.classifiers import METHODS, make_method
from fdepth_dask.methods.classifiers.multiview import Multiview
from fdepth_dask.methods.classifiers.training import Method, Training
from fdepth_dask.methods.depths import BUILT_IN, DEPTHS, depth_table, make_depth
from fdepth_dask.methods.depths.families import Depth
from fdepth_dask.methods.saved_models import (
    CURVES,
    SavedModel,
    add_prefix,
    parameters_of,
    plain,
    strip_prefix,
    write_model,
)
from fdepth_dask.support.code import fingerprint
from fdepth_dask.support.parameters import names_in


def name_of(item: object, table: Mapping[str, type]) -> str:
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
        first = self.training.curves.take(np.arange(1))
        for method, depth in self.classifiers.values():
            with collect_notices() as notices:
                method.decide(self.training, [] if depth is None else [depth], first)
            for topic, (gravity, text) in notices.items():
                # An error that is estimated from one curve says nothing.
                if "error" not in topic:
                    notify(text, topic, gravity)

    def save(self, path: Path, settings: dict[str, Any], overwrite: bool) -> None:
        """`settings` are arguments for the estimator that it is loaded as."""
        training, space = self.training, self.training.engine.space
        arrays = {"labels": training.labels, "weights": space.weights}
        entries: list[dict[str, Any]] = []
        for index, (name, (method, depth)) in enumerate(self.classifiers.items()):
            entries.append(
                {"name": name, "method": name_of(method, METHODS), "method_parameters": parameters_of(method)}
            )
            if isinstance(method, Multiview):  # by name, in case a later release has other defaults
                entries[-1]["method_parameters"]["views"] = plain(
                    [view_map.view for view_map in method.view_maps(space)]
                )
            arrays |= add_prefix(f"fitted{index}", training.fitted.get(method.fit_key(depth), {}))
            if depth is not None:
                entries[-1] |= {
                    "depth": (own := name_of(depth, DEPTHS)),
                    "depth_parameters": parameters_of(depth),
                }
                entries[-1] |= {} if own in BUILT_IN else {"code": fingerprint(type(depth))}
                for label, sample in enumerate(training.classes):
                    arrays |= add_prefix(f"class{index}_{label}", sample.learnt(depth))
        description = {
            "kind": "classifier",
            "reading": self.reading.described(),
            "settings": plain(settings),
            "classes": {"names": plain(self.classes), "type": self.classes.dtype.str},
            "classifiers": entries,
        }
        curves: Any = (
            training.curves if any(method.needs_curves for method, _ in self.classifiers.values()) else None
        )
        write_model(path, SavedModel(description, arrays), curves, overwrite)

    @classmethod
    def load(cls, saved: SavedModel, wanted: str | None, source: Path) -> "Trained":
        """With the one classifier `wanted`, or the first."""
        described, arrays = saved.description, saved.arrays
        names: Sequence[str] = [entry["name"] for entry in described["classifiers"]]
        if wanted is not None and wanted.lower() not in map(str.lower, names):
            raise InputError(f"{source}: has no classifier '{wanted}'. {suggest(wanted, names)}")
        index = 0 if wanted is None else [*map(str.lower, names)].index(wanted.lower())
        entry, reading, settings = (
            described["classifiers"][index],
            Reading.from_description(described["reading"]),
            described["settings"],
        )
        method, depth = make_method(entry["method"], **entry["method_parameters"]), _depth_of(entry, source)
        space = replace(
            reading.space(settings["seed"], settings["channel_weights"]),
            weights=arrays["weights"],
            balanced=False,
        )
        curves: Rows = ArrayRows(arrays.get(CURVES, np.empty((0, len(space.weights)))))
        training = Training(in_process(space), curves, arrays["labels"])
        if fitted := strip_prefix(arrays, f"fitted{index}"):
            training.fitted[method.fit_key(depth)] = fitted
        if depth is not None:
            for label, sample in enumerate(training.classes):
                sample.recall(depth, strip_prefix(arrays, f"class{index}_{label}"))
        classes = np.array(described["classes"]["names"], dtype=described["classes"]["type"])
        return cls(reading, classes, training, {entry["name"]: (method, depth)})


def _depth_of(entry: dict[str, Any], source: Path) -> Depth | None:
    if (name := entry.get("depth")) is None:
        return None
    if name not in depth_table(name):
        raise InputError(
            f"{source}: uses the depth '{name}'. Call fd.register_depth for it first, or install its package."
        )
    if "code" in entry and entry["code"] != fingerprint(DEPTHS[name]):
        notify(
            f"{source}: the code of the depth '{name}', or Python itself, has changed since the model was "
            "saved. If the depth is another now, train again."
        )
    return make_depth(name, **entry["depth_parameters"])
