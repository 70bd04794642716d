"""What every subject's fitted object is, and the one envelope in which it is saved."""

from abc import ABC, abstractmethod
from dataclasses import replace
from pkgutil import resolve_name
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.engine.blockwise import BlockEngine, in_process
from fdepth_dask.engine.rows import ArrayRows, Rows
from fdepth_dask.errors import InputError, suggest
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.gaps.filling import Filling, drawn_gaps_of
from fdepth_dask.methods.preprocessing import Preprocessing
from fdepth_dask.methods.saved_models import CURVES, SavedModel, add_prefix, strip_prefix

ResultColumns = dict[str, NDArray[Any]]
# The class of each `kind` of saved model. It is imported only when a model of that kind is opened.
_KINDS = {
    "classifier": "classifiers.fitted:FittedClassifiers",
    "clusterer": "patterns.model:FittedPatterns",
    "detector": "outliers.detector:FittedDetector",
    "fleet": "fleets.detector:FittedFleet",
    "regressor": "regression.model:FittedRegressor",
    "transformer": "classifiers.class_depths:ClassDepths",
}
# The estimators' arguments that are fields of `Preprocessing`.
SHARED_SETTINGS = ("seed", "channel_axis", "channel_weights")


class Fitted(ABC):
    """A method that has learnt from training curves. It takes curves that its `preprocessing` has given."""

    kind: ClassVar[str]
    # Predictions want the best estimates in gaps. They are too smooth for whatever judges a shape.
    filling: ClassVar[Filling] = "draws"
    preprocessing: Preprocessing
    engine: BlockEngine

    def columns(self, curves: CurveSet) -> ResultColumns:
        """What it says of each curve, as a run's table and `predict` have it."""
        raise NotImplementedError

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """The method's own parameters, by its estimator's names, with no default that may change."""

    @abstractmethod
    def state(self) -> SavedModel:
        """What the method itself has learnt, to which `saved` adds the rest."""

    @classmethod
    @abstractmethod
    def from_state(cls, preprocessing: Preprocessing, engine: BlockEngine, saved: SavedModel) -> Self:
        """The inverse of `state`."""

    def all_settings(self) -> dict[str, Any]:
        """`settings`, and those that all estimators share."""
        return self.settings() | {name: getattr(self.preprocessing, name) for name in SHARED_SETTINGS}

    def saved(self) -> SavedModel:
        """All of it, as plain data."""
        own, preprocessing, space = self.state(), self.preprocessing, self.engine.space
        # Other draws need the gaps, so such curves are saved raw.
        gaps = drawn_gaps_of(own.curves)
        description = own.description | {
            "kind": self.kind,
            "settings": self.all_settings(),
            "reading": preprocessing.description(),
            "file": dict(preprocessing.file_options),
            "precedent": dict(preprocessing.precedent),
            "learnt_views": list(space.learnt_views),
            "curves_are_raw": gaps is not None,
        }
        arrays = {**own.arrays, "weights": np.asarray(space.weights)}
        arrays |= add_prefix("gap_model", preprocessing.gap_model or {})
        arrays |= add_prefix("view", preprocessing.learnt_view or {})
        for number, learnt in enumerate(space.learnt_views.values()):
            arrays |= add_prefix(f"views{number}", learnt)
        return SavedModel(description, arrays, own.curves if gaps is None else gaps.unfilled)


def restored(saved: SavedModel, classifier: str | None = None) -> Fitted:
    """The fitted object of a saved model of any release. `classifier` picks one of a run's."""
    saved = _brought_up_to_date(saved)
    description, arrays = saved.description, saved.arrays
    kind = description["kind"]
    if kind not in _KINDS:
        raise InputError(
            f"{saved.source}: is a model of the kind '{kind}', which this release lacks. Upgrade fdepth-dask."
        )
    if classifier is not None:
        saved = _with_only(saved, classifier)
    owner: type[Fitted] = resolve_name(
        f"{__package__}.{_KINDS['fleet' if 'meters' in description else kind]}"
    )
    preprocessing = Preprocessing.from_description(
        description["reading"],
        filling=owner.filling,
        file_options=description.get("file", {}),
        precedent=description.get("precedent", {}),
        gap_model=strip_prefix(arrays, "gap_model") or None,
        learnt_view=strip_prefix(arrays, "view") or None,
        **{name: description["settings"].get(name) for name in SHARED_SETTINGS},
    )
    views = enumerate(description.get("learnt_views", ()))
    learnt_views = {name: strip_prefix(arrays, f"views{number}") for number, name in views}
    space = replace(preprocessing.space, learnt_views=learnt_views)
    if "weights" in arrays:
        space = replace(space, weights=arrays["weights"], balanced=False)
    curves: Rows = ArrayRows(arrays.get(CURVES, np.empty((0, len(space.weights)))))
    if description.get("curves_are_raw"):
        curves = preprocessing.rows_of(CurveSet(curves, has_gaps=True))
    return owner.from_state(preprocessing, in_process(space), replace(saved, curves=curves))


def _with_only(saved: SavedModel, classifier: str) -> SavedModel:
    """The model, which is to be opened as its classifier of this name, in any case."""
    if "classifiers" not in saved.description:
        kind = saved.description["kind"]
        raise InputError(f"{saved.source}: is a {kind}, and holds no classifier. Do not name one.")
    names = [entry["name"] for entry in saved.description["classifiers"]]
    lowered = [name.lower() for name in names]
    if classifier.lower() not in lowered:
        raise InputError(f"{saved.source}: has no classifier '{classifier}'. {suggest(classifier, names)}")
    return replace(saved, description=saved.description | {"chosen": lowered.index(classifier.lower())})


def _brought_up_to_date(saved: SavedModel) -> SavedModel:
    """Before format 3, each kind of model kept some things in places of its own."""
    description: dict[str, Any] = {"kind": "transformer", "settings": {}} | saved.description
    astray = {name: description[name] for name in SHARED_SETTINGS if name in description}
    description["settings"] = astray | description["settings"]
    # That is where a pickle had it.
    gap_model = add_prefix("gap_model", description["reading"].get("gap_model", {}))
    return replace(saved, description=description, arrays={**saved.arrays, **gap_model})
