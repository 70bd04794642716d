"""The named arrays of a file, whichever format it has."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from fdepth_dask.curves.axes import Axes
from fdepth_dask.curves.grids import is_monotone
from fdepth_dask.errors import InputError, suggest
from fdepth_dask.io.conventions.dimensions import Habit, Roles
from fdepth_dask.io.conventions.names import (
    ANSWER_NAMES,
    ARRAY_ID_NAMES,
    ARRAY_LABEL_NAMES,
    GRID_NAMES,
    GRID_WORD,
)
from fdepth_dask.io.options import ReadOptions

USUAL_NAMES = {
    "id": ARRAY_ID_NAMES,
    "label": ARRAY_LABEL_NAMES,
    "time": GRID_NAMES,
    "group": (),
}


@dataclass(frozen=True, eq=False)
class Variable:
    """`values` has a shape and a dtype, and can be sliced. The rest is what the format says of it."""

    values: Any
    dimensions: tuple[str, ...] = ()
    # The names or coordinates along each axis, or None.
    ticks: tuple[Any, ...] = ()
    # Where the format fixes them. Ticks along the points are then the grid, whatever else the file holds.
    roles: Roles | None = None
    axes: Axes = field(default_factory=Axes)
    # Where `values` is a local zarr array that needs no decoding.
    stored_at: str | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        """The length of each axis."""
        return tuple(self.values.shape)

    @property
    def is_numeric(self) -> bool:
        """Whether it holds real numbers or flags."""
        return self.values.dtype.kind in "fiub"

    def runs_along(self, array: "Variable", axis: int) -> bool:
        """Whether this vector has an entry for each place on an axis of `array`."""
        named = self.dimensions and array.dimensions and self.dimensions[0] and array.dimensions[axis]
        return self.shape == (array.shape[axis],) and (
            not named or self.dimensions[0] == array.dimensions[axis]
        )


@dataclass(frozen=True)
class Container:
    """Names are paths such as `growth$hgtm` or `site/level`; the last part is enough where it is unique."""

    source: str
    kind: str
    variables: Mapping[str, Variable]
    habit: Habit = "rows"

    @cached_property
    def arrays(self) -> dict[str, Variable]:
        """The numeric variables with two or more axes."""
        return {
            name: item for name, item in self.variables.items() if len(item.shape) > 1 and item.is_numeric
        }

    @cached_property
    def vectors(self) -> dict[str, Variable]:
        """The variables with one axis."""
        return {name: item for name, item in self.variables.items() if len(item.shape) == 1}

    def role(self, options: ReadOptions, option: str, fitting: Iterable[str], near: str) -> str | None:
        """The vector that the option names, else one with a usual name, and of several the one `near`."""
        wanted = getattr(options, option)
        if wanted == "none" or (option, wanted) == ("group", "id"):
            return None
        if wanted is not None:
            return resolve(self.source, option, wanted, list(fitting))
        ordered = sorted(fitting, key=lambda name: parent_of(name) == parent_of(near))
        # In a group of zarr or HDF5, what another group holds belongs to other curves.
        reachable = [name for name in ordered if "/" not in name or near.startswith(f"{parent_of(name)}/")]
        by_name = {last_part(name).lower(): name for name in reachable}
        if options.target and "y" in by_name and matches(options.target, [by_name["y"]]):
            del by_name["y"]
        usual = [by_name[name] for name in USUAL_NAMES[option] if name in by_name]
        if option == "time":
            usual += [name for part, name in by_name.items() if self._is_named_as_grid(part, name)]
        return next(iter(usual), None)

    def _is_named_as_grid(self, part: str, name: str) -> bool:
        """Such as `daytime`. A vector out of order is rather a survival time or the like."""
        vector = self.vectors[name]
        if not (GRID_WORD.search(part) and vector.is_numeric):
            return False
        values = np.asarray(vector.values[:])
        return values.dtype.kind in "fiu" and is_monotone(values.astype(np.float64))

    def columns(self, options: ReadOptions, fitting: list[str]) -> dict[str, str]:
        """The vectors that `covariates` and `target` name, by the names that they give."""
        return {
            name: resolve(
                self.source,
                "target" if name == options.target else "covariates",
                _as_spelt(name, fitting),
                fitting,
            )
            for name in options.curve_columns
            # The labels may serve as the target, whatever their vector is called.
            if name.lower() not in ANSWER_NAMES or matches(name, fitting)
        }


def last_part(name: str) -> str:
    """A variable's own name, without its path."""
    return re.split(r"[$/]", name)[-1]


def parent_of(name: str) -> str:
    """The path of the list or group that holds a variable."""
    return name.removesuffix(last_part(name))[:-1]


def matches(wanted: str, names: Iterable[str]) -> list[str]:
    """The names that are `wanted`, or whose path ends so."""
    path = "$" + wanted.replace("/", "$").lstrip("$")
    found = [name for name in names if f"${name}".replace("/", "$").endswith(path)]
    return [wanted] if wanted in found else found


def _as_spelt(wanted: str, names: list[str]) -> str:
    """The one name that differs from `wanted` in case alone, if no name matches as it is.

    It is not for options that choose the layout, as a file may well hold both a matrix X and a vector x.
    """
    alike = [name for name in names if matches(wanted.lower(), [name.lower()])]
    return alike[0] if len(alike) == 1 and not matches(wanted, names) else wanted


def resolve(source: str, option: str, wanted: str, names: list[str]) -> str:
    """The one of the names that an option means."""
    found = matches(wanted, names)
    if len(found) != 1:
        cure = suggest(wanted, found or names) if names else "The file has nothing of that kind."
        raise InputError(
            f"{source}: `{option}` names '{wanted}', which is not one array of the right shape. {cure}"
        )
    return found[0]


def described(name: str, attributes: Mapping[str, Any]) -> Axes:
    """A variable's name and unit, as NetCDF and xarray keep them."""
    title, unit = str(attributes.get("long_name") or last_part(name)), attributes.get("units")
    return Axes(values=f"{title} ({unit})" if title and unit else title)


def without_auxiliaries(
    variables: dict[str, Variable], attributes: Iterable[Mapping[str, Any]]
) -> dict[str, Variable]:
    """Without the arrays that others name as their bounds or coordinates."""
    named = {
        name
        for own in attributes
        for key in ("bounds", "coordinates")
        for name in str(own.get(key, "")).split()
    }
    return {
        name: item for name, item in variables.items() if len(item.shape) < 2 or last_part(name) not in named
    }
