"""Views: maps from each curve to another curve, which learn nothing from the collection."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from fdepth_dask.curves.views import distributions, filters, steps
from fdepth_dask.curves.views.steps import Map, Step
from fdepth_dask.errors import ParameterError, suggest
from fdepth_dask.numerics.arrays import Floats, check_values, ranges
from fdepth_dask.support.caching import cached_property
from fdepth_dask.support.parameters import require_count

# Each makes a step for a grid, a quadrature and a window.
STEPS: dict[str, Callable[[Floats, str, int | None], Step]] = {
    "raw": steps.raw,
    "smooth": partial(filters.polynomial, "smooth", 0, 2),
    "derivative": partial(filters.polynomial, "derivative", 1, 2),
    "derivative2": partial(filters.polynomial, "derivative2", 2, 3),
    "difference": steps.difference,
    "centred": steps.centred,
    "standardised": steps.standardised,
    "spectrum": steps.spectrum,
    "sorted": distributions.in_order,
    "quarters": partial(distributions.in_parts, 4),
    "sixteenths": partial(distributions.in_parts, 16),
    "texture": partial(distributions.texture, 1),
}
_WINDOWED = {"smooth", "derivative", "derivative2"}
_SPELLINGS = {"centered": "centred", "standardized": "standardised"}
_TEXTURE = re.compile(r"texture([1-9]\d{0,6})")
# So many values stay in cache through a chain of steps.
_AT_ONCE = 2**15

ViewLike = str | Mapping[str, Any]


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
        name, window = keys.pop("name", None), keys.pop("window", None)
        if keys or not isinstance(name, str):
            raise ParameterError(
                f"a view is a name such as derivative, or {{name: smooth, window: 11}}, not {given!r:.60}.",
                "view",
            )
        names = tuple(_SPELLINGS.get(step, step) for step in map(str.strip, name.lower().split("+")))
        for step in names:
            if step not in STEPS and not _TEXTURE.fullmatch(step):
                raise ParameterError(
                    f"unknown view '{step}'. {suggest(step, STEPS)} Chain them with +.", "view"
                )
        if window is not None:
            require_count("window", window, 3)
            if not _WINDOWED & set(names):
                raise ParameterError(f"the view {name} has no window. Remove it.", "window")
            if window % 2 == 0:
                raise ParameterError(
                    f"a window is centred on its point, so it is odd. Use {window + 1}.", "window"
                )
        return cls(names, None if window is None else int(window))

    @property
    def name(self) -> str:
        return "+".join(self.steps)

    @property
    def is_raw(self) -> bool:
        return set(self.steps) == {"raw"}

    @property
    def keeps_axis(self) -> bool:
        """Whether its grid still stands for what the curves' own does."""
        return set(self.steps) <= {*_WINDOWED, "raw", "difference", "centred", "standardised"}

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
        grid, maps = self.source, []
        for name in self.view.steps:
            spaced = _TEXTURE.fullmatch(name)
            make = partial(distributions.texture, int(spaced[1])) if spaced else STEPS[name]
            grid, function = make(grid, self.quadrature, self.view.window)
            maps.append(function)
        return grid, maps

    @property
    def grid(self) -> Floats:
        """Of the result. Asking for it refuses a view that the curves are too short for."""
        return self._built[0]

    def width(self, given: int) -> int:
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
