"""Classifiers that the user has registered. Each is a baseline under a name of its own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar, Self

from fdepth_dask.errors import ParameterError
from fdepth_dask.methods.classifiers import BUILT_IN_METHODS, METHODS
from fdepth_dask.methods.classifiers.baseline import Baseline
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.support.registering import calling_users_code, class_around, own_parameters, require_new_name

# Keys that stand beside a classifier's parameters.
_TAKEN = ("name", "priors", "estimator", "parameters", "code", "code_parameters", "title")


@dataclass
class _FunctionAsEstimator:
    """As much of scikit-learn's interface as a baseline uses."""

    name: str
    function: Callable[[Floats, Ints, Floats], Any]
    training: tuple[Floats, Ints] = field(init=False)

    def get_params(self) -> Mapping[str, Any]:
        return {}

    def set_params(self) -> Self:
        return self

    def fit(self, curves: Floats, labels: Ints) -> Self:
        self.training = (curves, labels)
        return self

    def predict(self, curves: Floats) -> Any:
        with calling_users_code(self.name):
            return self.function(*self.training, curves)


@dataclass(frozen=True, eq=False)
class _Registered(Baseline):
    # An estimator, or a function and the names of its own parameters.
    code: ClassVar[Any]
    code_parameters: ClassVar[tuple[str, ...]]

    def __post_init__(self) -> None:
        if self.estimator is not None:
            raise ParameterError(f"{self.title} is an estimator already. Remove this key.", "estimator")
        if self.parameters and not hasattr(self.code, "fit"):
            raise ParameterError(f"write the parameters of {self.title} beside its name.", "parameters")
        object.__setattr__(self, "estimator", self.code)
        super().__post_init__()

    @property
    def title(self) -> str:
        return type(self).__name__

    def fresh(self, seed: int) -> Any:
        if hasattr(self.code, "fit"):
            return super().fresh(seed)
        given = {key: getattr(self, key) for key in self.code_parameters}
        return _FunctionAsEstimator(self.title, partial(self.code, **given))


def register_classifier(name: str, classifier: Any) -> None:
    """Add a classifier of your own, which jobs then list under `methods` by its name.

    Its code goes to the workers with the tasks, and a run notices when it has been edited. It trains on all
    curves in one task, and is not saved in a model.

    Parameters
    ----------
    name : str
        Lower-case letters, digits, `_` and `-`, and no built-in name. Results show it as it is.
    classifier : estimator or function
        A scikit-learn classifier, whose `parameters` a job may set. Or `function(train, labels, new)`, which
        returns a label for each new curve; a job may set its further parameters beside its name. Each gets
        curves as rows, with their channels end to end, and labels as numbers from 0.

    Examples
    --------
    >>> def nearest_mean(train, labels, new):
    ...     means = np.array([train[labels == label].mean(axis=0) for label in np.unique(labels)])
    ...     return np.square(new[:, None] - means).sum(axis=2).argmin(axis=1)
    >>> fd.register_classifier("nearest-mean", nearest_mean)
    """
    require_new_name("classifier", name, BUILT_IN_METHODS)
    parameters = {}
    if not hasattr(classifier, "fit"):
        parameters = own_parameters(name, classifier, ("train", "labels", "new"), _TAKEN)
    elif isinstance(classifier, type):
        with calling_users_code(name):
            classifier = classifier()
    METHODS[name] = class_around(_Registered, name, classifier, parameters)
