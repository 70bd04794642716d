"""The measured targets of a job's training curves, checked for a regression."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fdepth_dask.curves.subjects import subjects_at
from fdepth_dask.errors import InputError, notify
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.methods.regression.regressor import check_target
from fdepth_dask.numerics.arrays import Floats, Ints
from fdepth_dask.runs.checked_job import CheckedJob


@dataclass(frozen=True, eq=False)
class MeasuredCurves:
    """The curves of a collection that have a target."""

    # Of the target, as the user knows it.
    name: str
    # In the collection.
    positions: Ints
    ids: Any
    target: Floats
    subjects: Ints | None

    def __len__(self) -> int:
        return len(self.positions)

    def among(self, curves: CurveSet) -> CurveSet:
        """These curves, out of all of the collection's."""
        return curves if len(curves) == len(self) else curves.take(self.positions)


def measured_curves(computation: CheckedJob, role: str) -> MeasuredCurves:
    """Those of the collection `role`. Targets that nothing can be learnt from are refused."""
    inventory = computation.inputs[role]
    blame = computation.blame(role)
    source = inventory.stream.name
    if inventory.target is None:
        raise blame(
            [],
            f"{source} has no target. Set `target`, or --target in a command, to the column of numbers to "
            "predict.",
        )
    name = inventory.stream.target_name or "the target"
    is_missing = np.isnan(inventory.target)
    if is_missing.all():
        raise blame(["target"], f"{source} has no value of {name}. Choose a column that holds numbers.")
    if is_missing.any():
        first = inventory.ids[is_missing.argmax()]
        fault = f"{is_missing.sum():,} curve(s) of {source} have no value of {name}, such as '{first}'"
        if computation.sources[role].settings.missing != "drop":
            raise blame(["target"], f"{fault}. Give them one, or leave them out with `missing: drop`.")
        notify(f"{fault}. They are left out.")
    positions = np.flatnonzero(~is_missing)
    target = inventory.target[positions]
    subjects = subjects_at(inventory.groups, positions)
    try:
        check_target(target, subjects, f"{name} of {source}")
    except InputError as error:
        raise blame(["target"], str(error)) from None
    measured = MeasuredCurves(name, positions, inventory.ids[positions], target, subjects)
    _note_repeated_ids(measured, role)
    return measured


def _note_repeated_ids(measured: MeasuredCurves, role: str) -> None:
    repeats = len(measured) - len(np.unique(measured.ids))
    if repeats and measured.subjects is None:
        notify(
            f"{repeats:,} curve(s) repeat an id, and there is no `group`. If an id is a subject, the errors "
            f"and intervals are too small for new subjects. Set `group: id` in {role}."
        )
