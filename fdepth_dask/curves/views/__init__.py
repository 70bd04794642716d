"""Views: maps from each curve to another curve, which learn nothing from the collection."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdepth_dask.curves.views.local_shapes import TAPS
from fdepth_dask.curves.views.steps import Map
from fdepth_dask.curves.views.table import STEPS, StepKind, find_step
from fdepth_dask.errors import ParameterError, suggest
from fdepth_dask.numerics.arrays import Floats, check_values, ranges
from fdepth_dask.support.caching import cached_property
from fdepth_dask.support.parameters import require_count

_SPELLINGS = {"centered": "centred", "standardized": "standardised"}
# So many values stay in cache through a chain of steps.
_AT_ONCE = 2**15

ViewLike = str | Mapping[str, Any]


def _known_step(name: str) -> tuple[StepKind, int | None]:
    """The kind of a step and its spacing."""
    found = find_step(name)
    if found is None:
        raise ParameterError(f"unknown view '{name}'. {suggest(name, STEPS)} Chain them with +.", "view")
    return found


@dataclass(frozen=True)
class View:
    """Steps that are applied from left to right. `window` is that of the local polynomials among them."""

    steps: tuple[str, ...] = ("raw",)
    window: int | None = None

    @classmethod
    def of(cls, given: "View | ViewLike | None") -> "View":
        """From `a+b`, or a mapping of such a `name` and a `window`."""
        if given is None or isinstance(given, View):
            return given or cls()
        keys: dict[str, Any] = dict(given) if isinstance(given, Mapping) else {"name": given}
        name = keys.pop("name", None)
        window = keys.pop("window", None)
        if keys or not isinstance(name, str):
            raise ParameterError(
                f"a view is a name such as derivative, or {{name: smooth, window: 11}}, not {given!r:.60}.",
                "view",
            )
        names = tuple(_SPELLINGS.get(step, step) for step in map(str.strip, name.lower().split("+")))
        kinds = [_known_step(step)[0] for step in names]
        if window is not None:
            require_count("window", window, 3)
            if not any(kind.takes_window for kind in kinds):
                raise ParameterError(f"the view {name} has no window. Remove it.", "window")
            if window % 2 == 0:
                raise ParameterError(
                    f"a window is centred on its point, so it is odd. Use {window + 1}.", "window"
                )
        return cls(names, None if window is None else int(window))

    @property
    def name(self) -> str:
        """Its steps, joined by +."""
        return "+".join(self.steps)

    @property
    def is_raw(self) -> bool:
        """Whether it leaves the curves as they are."""
        return set(self.steps) == {"raw"}

    @property
    def keeps_axis(self) -> bool:
        """Whether its grid still stands for what the curves' own does."""
        return all(kind.keeps_axis for kind in self.kinds)

    @property
    def kinds(self) -> list[StepKind]:
        """The kind of each step."""
        return [_known_step(name)[0] for name in self.steps]

    @property
    def last_step(self) -> StepKind:
        """The kind of the step that gives its numbers."""
        return self.kinds[-1]

    @property
    def meaning(self) -> str:
        """What it shows in a user's words, such as "the range of the slope"."""
        meanings = []
        for name in reversed(self.steps):
            kind, spacing = _known_step(name)
            span = (TAPS - 1) * (spacing or 1) + 1
            meanings.append(f"{kind.meaning} {span:,} points wide" if kind.is_spaced else kind.meaning)
        return " of ".join(meanings)

    def __str__(self) -> str:
        return self.name if self.window is None else f"{self.name} (window {self.window})"

    @classmethod
    def from_text(cls, text: str) -> "View":
        """The inverse of `str`."""
        name, _, window = text.partition(" (window ")
        return cls(tuple(name.split("+")), int(window[:-1]) if window else None)

    def plain(self) -> ViewLike:
        """As a job file would give it."""
        return self.name if self.window is None else {"name": self.name, "window": self.window}


@dataclass(frozen=True, eq=False)
class ViewMap:
    """A view of curves on the grid `source`, for rows that hold any number of channels end to end."""

    view: View
    source: Floats
    quadrature: str

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return ViewMap, (self.view, self.source, self.quadrature)

    @cached_property
    def _built(self) -> tuple[Floats, list[Map]]:
        """The grid of the result, and the map of each step."""
        grid = self.source
        maps = []
        for name in self.view.steps:
            kind, spacing = _known_step(name)
            leading = [spacing or 1] if kind.is_spaced else []
            grid, function = kind.make(*leading, grid, self.quadrature, self.view.window)
            maps.append(function)
        return grid, maps

    @property
    def grid(self) -> Floats:
        """The grid of the result. Asking for it refuses a view that the curves are too short for."""
        return self._built[0]

    def width(self, given: int) -> int:
        """The numbers in a row of the result, for a row of `given` numbers."""
        return given // len(self.source) * len(self.grid)

    def __call__(self, rows: Floats) -> Floats:
        if self.view.is_raw:
            return rows
        curves = rows.reshape(-1, len(self.source))
        result = np.empty((len(curves), len(self.grid)))
        for some in ranges(len(curves), max(1, _AT_ONCE // len(self.source))):
            values = curves[some]
            for function in self._built[1]:
                values = function(values)
            result[some] = values
        check_values(result, lambda row, point: f"in the view {self.view}, at {self.grid[point]:g}")
        return result.reshape(len(rows), self.width(rows.shape[1]))
