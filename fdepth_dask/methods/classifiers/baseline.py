"""A scikit-learn classifier on the curves' plain values, to compare the other methods with."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from fdepth_dask.engine.interface import Arrays, Effort, Selection
from fdepth_dask.errors import InputError, ParameterError, notify, suggest
from fdepth_dask.methods.classifiers.training import Decision, Method, Training
from fdepth_dask.methods.depths.families import Depth
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.support.code import fingerprint, send_by_value
from fdepth_dask.support.parameters import parameter


@cache
def _classifiers() -> dict[str, type]:
    """The classifiers of scikit-learn by name. A job file can name these and no other code."""
    from sklearn.utils import all_estimators

    return dict(all_estimators("classifier"))


@dataclass(frozen=True, eq=False)
class Baseline(Method):
    """Any classifier of scikit-learn. It trains on all curves in one task."""

    estimator: Any = parameter(None, "The name of a scikit-learn classifier, such as SVC.")
    parameters: Mapping[str, Any] | None = parameter(None, "Those of the estimator.")

    uses_depth = False
    compares_channels = False
    can_be_saved = False

    # An estimator and a mapping have no value to compare or hash, so each baseline is its own.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.estimator is None:
            raise ParameterError("sklearn needs an `estimator`, such as SVC.")
        if not isinstance(self.estimator, str):
            send_by_value(self.estimator)
        elif self.estimator not in _classifiers():
            cure = suggest(self.estimator, _classifiers())
            raise ParameterError(f"scikit-learn has no classifier '{self.estimator}'. {cure}", "estimator")
        model = self.fresh(0)
        if self.priors == "equal" and not {"class_weight", "priors"} & set(model.get_params()):
            raise ParameterError(f"{self.title} takes no priors. Remove them.", "priors")

    def __dask_tokenize__(self) -> str:
        # The pickle of a script's own class differs from one process to the next.
        return fingerprint(self)

    @property
    def title(self) -> str:
        """The name of the estimator's class."""
        return self.estimator if isinstance(self.estimator, str) else type(self.estimator).__name__

    def fewest_in_class(self) -> int:
        return 1

    def fresh(self, seed: int) -> Any:
        """An unfitted estimator, in which each random state that was left open is `seed`."""
        from sklearn.base import clone

        try:
            given = dict(self.parameters or {})
            if isinstance(self.estimator, str):
                model = _classifiers()[self.estimator](**given)
            else:
                model = clone(self.estimator).set_params(**given)
            parameters = model.get_params()
        except (TypeError, ValueError, AttributeError) as error:
            raise ParameterError(
                f"{self.title} cannot be made ({error}). Correct its `parameters`.", "parameters"
            ) from None
        unseeded = [
            key for key, value in parameters.items() if key.endswith("random_state") and value is None
        ]
        return model.set_params(**dict.fromkeys(unseeded, seed))

    def decide(self, training: Training, depths: Sequence[Depth], queries: Selection) -> Decision:
        engine = training.engine
        count = len(training.labels)
        classes = len(training.counts)
        points = len(engine.space.shares)
        # A guess that suits a support vector machine: a start, and half of all distances.
        elements = 5e6 + count * (count + len(queries)) * points / 2
        effort = Effort("baseline", flops=0, elements=elements, curve_memory=8 * points)
        seed = int(engine.space.random("baseline").integers(2**31))
        found = engine.at_once(
            effort, _fit_and_predict, [training.curves, queries], training.labels, self, seed
        )
        predicted = engine.known(found["predicted"], len(queries)).astype(np.int64)
        scores = (predicted == np.arange(classes)[:, None]).astype(np.float64)[None]
        return Decision(predicted[None], -scores, scores)


def _fit_and_predict(train: Floats, queries: Floats, labels: Ints, baseline: Baseline, seed: int) -> Arrays:
    model = baseline.fresh(seed)
    classes = labels.max() + 1
    if baseline.priors == "equal":
        equal = {"class_weight": "balanced", "priors": np.full(classes, 1 / classes)}
        model.set_params(**{key: value for key, value in equal.items() if key in model.get_params()})
    try:
        with warnings.catch_warnings(record=True) as caught:
            predicted = np.asarray(model.fit(train, labels).predict(queries))
    except (TypeError, ValueError, np.linalg.LinAlgError) as error:
        raise InputError(
            f"{baseline.title} failed ({str(error).strip()[:300]}). Correct its `parameters`."
        ) from error
    if predicted.shape != (len(queries),) or not np.isin(predicted, range(classes)).all():
        raise InputError(f"{baseline.title} did not predict a class for each curve. Use a classifier.")
    for warning in caught[:1]:
        notify(f"{baseline.title}: {str(warning.message).splitlines()[0]}", f"baseline {baseline.title}")
    return {"predicted": predicted}
