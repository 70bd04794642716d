"""What a subject supplies to a study: what one replication measures of its methods."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fdepth_dask.curves.metrics import Metric
from fdepth_dask.curves.space import Space
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.interface import Engine
from fdepth_dask.engine.runners.planning import PlanningRunner
from fdepth_dask.engine.sizing import Runtime, Sizing
from fdepth_dask.errors import InputError, RunError
from fdepth_dask.kinds.study.splits import Split
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.preprocessing import Preprocessing
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.support.registering import fault_in_users_code

Compared = TypeVar("Compared")
# An array with named fields, of which the first is `replication`.
OutcomeTable = NDArray[Any]
# What some replications gave, as tables by name. One with the field `method` has rows for single methods.
Outcome = dict[str, OutcomeTable]
# A field for each measure, with NaN where a replication does not define it.
MEASURED = "measured"
# The field `message` says why a method gave nothing, in UTF-8.
FAILURES = "failures"
_MESSAGE_BYTES = 320
_BYTES_A_METHOD = 48
# Measured seconds of Python's own work, for a task that a replication runs inside itself.
_INNER_TASK = 1e-3


class UnfitSplitError(InputError):
    """A split leaves too few curves. That is the job's fault, and no method's."""


def outcome_table(replication: int, **columns: ArrayLike) -> OutcomeTable:
    """Rows of one replication. A single number fills its whole column."""
    names = ["replication", *columns]
    arrays = np.broadcast_arrays(replication, *map(np.atleast_1d, columns.values()))
    types = [np.int32 if column.dtype.kind in "iu" else column.dtype for column in arrays]
    table = np.empty(len(arrays[0]), list(zip(names, types, strict=True)))
    for name, column in zip(names, arrays, strict=True):
        table[name] = column
    return table


def joined(outcomes: Iterable[Mapping[str, OutcomeTable]]) -> Outcome:
    """One outcome from several."""
    parts: dict[str, list[OutcomeTable]] = {}
    for outcome in outcomes:
        for name, table in outcome.items():
            parts.setdefault(name, []).append(table)
    return {name: np.concatenate(tables) for name, tables in parts.items()}


def is_of_methods(table: OutcomeTable) -> bool:
    """Whether each row is about one method, and not about a replication as a whole."""
    return "method" in (table.dtype.names or ())


def renumbered(outcome: Outcome, numbers: Sequence[int]) -> Outcome:
    """The outcome in which method i is method `numbers[i]`."""
    tables = {name: table.copy() for name, table in outcome.items()}
    for table in filter(is_of_methods, tables.values()):
        table["method"] = np.asarray(numbers)[table["method"]]
    return tables


class Draw(NamedTuple):
    """The curves of a replication."""

    curves: CurveSet
    # Simulates as many others, for a method that needs a reference where there is no split.
    others: Callable[[], CurveSet]


@dataclass(frozen=True)
class Placement:
    """What one replication takes, and how it runs within a task. No result depends on it."""

    # Of one core.
    seconds: float = 0
    memory: float = 0
    # Whether it works on matrices of distances, and not block by block.
    on_matrices: bool = False
    # The metrics whose matrices all replications share.
    shared: tuple[Metric, ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Design(ABC, Generic[Compared]):
    """Some methods, and how a replication measures them. It has no names, so that renaming costs nothing."""

    methods: tuple[Compared, ...]
    split: Split | None
    # Unfitted. A replication fits it to its training curves, unless its curves come `in_view`.
    preprocessing: Preprocessing
    in_view: bool = False

    # Whether its notes are about single curves, so that every replication would have others.
    notes_vary: ClassVar[bool] = True

    @abstractmethod
    def replicate(self, engine: Engine[Any], draw: Draw) -> Outcome:
        """The outcome of the replication that the engine's space names. It has the table `MEASURED`."""

    def only(self, positions: Iterable[int]) -> Self:
        """The design for some of its methods."""
        return replace(self, methods=tuple(self.methods[position] for position in positions))

    def bytes_a_replication(self, curves: CurveSet) -> int:
        """Roughly what one on these curves adds to the results."""
        return _BYTES_A_METHOD * len(self.methods)

    def planned(self, curves: CurveSet, space: Space, sizing: Sizing) -> PlanningRunner:
        """A runner that has tallied the stages of one replication."""
        planner = PlanningRunner()
        self.replicate(BlockEngine(Runtime(planner, sizing, space)), Draw(curves, lambda: curves))
        return planner

    def placement(self, curves: CurveSet, space: Space, sizing: Sizing, is_drawn: bool) -> Placement:
        """For one task of this `sizing`. With `is_drawn`, each replication has other curves."""
        stages = self.planned(curves, space, sizing).costs.values()
        four_copies = 4 * 8 * len(curves) * curves.rows.footprint
        return Placement(
            seconds=sum(stage.seconds + _INNER_TASK * stage.tasks for stage in stages),
            memory=four_copies + max((stage.memory for stage in stages), default=0),
        )

    def attempt(self, engine: Engine[Any], draw: Draw) -> Outcome:
        """`replicate`, but a method that fails is written down, and the others are kept."""
        try:
            return self.replicate(engine, draw)
        except (UnfitSplitError, DrawError, RunError, MemoryError, OSError):
            raise
        except Exception as error:
            if len(self.methods) == 1:
                return {FAILURES: _failure(engine.space.replication, error)}
        outcome: Outcome = {}
        for position in range(len(self.methods)):
            own = renumbered(self.only([position]).attempt(engine, draw), [position])
            new = {name: table for name, table in own.items() if is_of_methods(table) or name not in outcome}
            outcome = joined([outcome, new])
        return outcome


class DrawError(InputError):
    """A simulator has given curves that cannot be used."""


def _failure(replication: int, error: Exception) -> OutcomeTable:
    message = str(error) if isinstance(error, InputError) else fault_in_users_code(error)
    return outcome_table(replication, method=0, message=np.array(message.encode(), f"S{_MESSAGE_BYTES}"))


def mean_over_subjects(values: ArrayLike, subjects: NDArray[Any] | None) -> float:
    """The mean in which each subject counts equally, or without subjects each curve. NaN of nothing."""
    numbers: Floats = np.asarray(values, dtype=np.float64)
    if not len(numbers):
        return np.nan
    return float(
        np.average(numbers, weights=None if subjects is None else 1 / np.bincount(subjects)[subjects])
    )
