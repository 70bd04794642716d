"""Outlier rules that the user has registered, each from a function."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from fdepth_dask.curves.space import Space
from fdepth_dask.engine.interface import Arrays, Effort
from fdepth_dask.engine.rows import Rows
from fdepth_dask.errors import InputError
from fdepth_dask.methods.outliers import BUILT_IN_RULES, OUTLIER_RULES
from fdepth_dask.methods.outliers.found import Outliers, named
from fdepth_dask.methods.outliers.rule import Rule, TrainingSample
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.support.code import fingerprint
from fdepth_dask.support.registering import calling_users_code, class_around, own_parameters, require_new_name

# Keys and arguments that stand beside a rule's parameters.
_TAKEN = (
    *("name", "method", "depth", "context", "grid", "quadrature", "seed", "view", "missing", "groups"),
    *("code", "code_parameters", *dir(Rule)),
)
# Tukey's fence: so many interquartile ranges above the upper quartile.
_FENCE = 1.5


@dataclass(frozen=True, eq=False)
class _Registered(Rule):
    code: ClassVar[Callable[..., Any]]
    code_parameters: ClassVar[tuple[str, ...]]

    judges_by_sample = True
    fewest_curves = 2

    def __dask_tokenize__(self) -> str:
        return fingerprint(self)

    def fit(self, training: TrainingSample) -> Arrays:
        return {}

    def judge(self, training: TrainingSample, learnt: Arrays, new: Rows | None) -> Outliers:
        engine, members = training.engine, training.sample.members
        count = len(training.judged(new))
        # A guess: each curve is compared with each of the sample.
        effort = Effort(
            "own-rule", flops=0, elements=(count + len(members)) * len(members) * members.shape[1]
        )
        held = [members] if new is None else [members, new]
        found = engine.at_once(effort, _Judging(self, engine.space), held)
        flagged = engine.known(found["flagged"], count) == 1
        reason = named(["", type(self).__name__], flagged)
        return Outliers(flagged, score=engine.known(found["score"], count), reason=reason)


@dataclass(frozen=True, eq=False)
class _Judging:
    """The task that calls a rule's function."""

    rule: _Registered
    space: Space

    def __call__(self, sample: Floats, new: Floats | None = None) -> Arrays:
        flagged, scores = self._verdict(sample if new is None else new, sample)
        if flagged is None:
            usual = scores if new is None else self._verdict(sample, sample)[1]
            lower, upper = np.quantile(usual, [0.25, 0.75])
            flagged = scores > upper + _FENCE * (upper - lower)
        return {"flagged": flagged, "score": scores}

    def _verdict(self, curves: Floats, sample: Floats) -> tuple[Any, Floats]:
        """The flags, if the function gives any, and the scores."""
        rule = self.rule
        name = type(rule).__name__
        parameters = {key: getattr(rule, key) for key in rule.code_parameters}
        # Copies, since other rules see these curves too.
        arguments = [self.space.by_channel(values).copy() for values in (curves, sample)]
        with calling_users_code(name):
            returned = rule.code(*arguments, **parameters)
            parts = [np.asarray(part) for part in (returned if isinstance(returned, tuple) else [returned])]
        flags = [part for part in parts if part.dtype == np.bool_]
        scores = [part for part in parts if part.dtype.kind in "fiu" and np.isfinite(part).all()]
        is_usable = max(len(flags), len(scores)) == 1 and len(flags) + len(scores) == len(parts)
        if not is_usable or any(part.shape != (len(curves),) for part in parts):
            raise InputError(
                f"{name} did not give a verdict on each of {len(curves):,} curves. Return finite scores, or "
                "flags of True and False, or both as a pair."
            )
        return (flags[0] if flags else None), (scores or flags)[0].astype(np.float64)


def register_rule(name: str, rule: Callable[..., Any]) -> None:
    """Add an outlier rule of your own, which then works by its name in `outliers`, jobs and studies.

    Its code goes to the workers with the tasks, and a run notices when it has been edited. It sees all curves
    in one task, with their gaps filled, in any view, and under a context as residuals.

    Parameters
    ----------
    name : str
        Lower-case letters, digits, `_` and `-`, and no built-in name.
    rule : function
        `rule(curves, reference)` gets two arrays of shape (curve, point) or (curve, point, channel). Without
        a reference, both are the sample. It returns flags of True and False, or scores that grow with
        outlyingness, or both as a pair. Scores alone are flagged above Tukey's fence of the reference's own
        scores. A job may set its further parameters.

    Examples
    --------
    >>> def farthest(curves, reference):
    ...     return np.abs(curves - np.median(reference, axis=0)).max(axis=1)
    >>> fd.register_rule("farthest", farthest)
    >>> fd.outliers(np.array([[0, 1, 2, 3, 4, 100]]).T * np.ones(3), "farthest").flagged.nonzero()[0].tolist()
    [5]
    """
    require_new_name("rule", name, BUILT_IN_RULES)
    parameters = own_parameters(name, rule, ("curves", "reference"), _TAKEN)
    OUTLIER_RULES.registered[name] = class_around(_Registered, name, rule, parameters)
