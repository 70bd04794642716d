"""The finished replications of a run, from which a larger study goes on."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from fdepth_dask.engine.runners.units import Unit
from fdepth_dask.errors import Notices
from fdepth_dask.kinds.study.design import Outcome, is_of_methods, joined, renumbered
from fdepth_dask.kinds.study.trials import Trial
from fdepth_dask.runs.changes import Parts
from fdepth_dask.support.code import package_digest
from fdepth_dask.support.places import Place


def parts_of(trials: Sequence[Trial]) -> Parts:
    """What these trials consist of. Of scenarios that differ only in their methods or extent, the union."""
    parts: Parts = {}
    for trial in trials:
        replications, methods = parts.get(trial.experiment.token, (0, []))
        methods = list(dict.fromkeys([*methods, *trial.experiment.method_tokens]))
        parts[trial.experiment.token] = (max(replications, trial.replications), methods)
    return parts


@dataclass(frozen=True)
class Earlier:
    """What an earlier run has computed of one trial."""

    # So many replications are done for all but the `new` methods, of which none is.
    replications: int = 0
    new: Sequence[int] = ()
    outcome: Outcome = field(default_factory=dict)


@dataclass(frozen=True)
class Kept:
    """The outcomes that this same code has left."""

    # By a trial's token: the replications, the methods' tokens and the outcome of each that had it.
    trials: dict[str, list[tuple[int, list[str], Outcome]]] = field(default_factory=dict)
    notices: Notices = field(default_factory=dict)

    @classmethod
    def read(cls, path: Place) -> "Kept":
        """It is empty if the file is missing or damaged, or if other code has written it."""
        notices = Unit(path).verified_notices()
        if notices is None:
            return cls()
        with Unit(path).arrays() as arrays:
            if str(arrays["version"]) != package_digest():
                return cls()
            kept = cls(notices=notices)
            for index, (token, replications, methods, names) in enumerate(json.loads(str(arrays["trials"]))):
                outcome = {name: arrays[f"{name}{index}"] for name in names}
                kept.trials.setdefault(token, []).append((replications, methods, outcome))
        return kept

    def of(self, trial: Trial) -> Earlier:
        """What need not be computed again."""
        wanted = trial.experiment.method_tokens
        candidates = self.trials.get(trial.experiment.token)
        if not candidates:
            return Earlier()
        done, tokens, outcome = max(candidates, key=lambda own: own[0] * len(set(own[1]) & set(wanted)))
        done = min(done, trial.replications)
        outcome = {name: table[table["replication"] < done] for name, table in outcome.items()}
        parts = [{name: table for name, table in outcome.items() if not is_of_methods(table)}]
        for position, token in enumerate(wanted):
            if token in tokens:
                parts.append(renumbered(_of_method(outcome, tokens.index(token)), [position] * len(tokens)))
        new = [position for position, token in enumerate(wanted) if token not in tokens]
        return Earlier(done, new, joined(parts))


def _of_method(outcome: Outcome, method: int) -> Outcome:
    return {name: table[table["method"] == method] for name, table in outcome.items() if is_of_methods(table)}


def keep(trials: Sequence[Trial], outcomes: Sequence[Outcome], notices: Notices, path: Place) -> None:
    """Write what `Kept.read` reads."""
    described = []
    arrays = {"version": np.array(package_digest())}
    for index, (trial, outcome) in enumerate(zip(trials, outcomes, strict=True)):
        described.append(
            [trial.experiment.token, trial.replications, trial.experiment.method_tokens, [*outcome]]
        )
        arrays |= {f"{name}{index}": table for name, table in outcome.items()}
    Unit(path).write(arrays | {"trials": np.array(json.dumps(described))}, notices)
