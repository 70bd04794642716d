"""Views: maps from each curve to another curve. A step may learn, from training curves alone."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fdepth_dask.curves.views.local_shapes import TAPS
from fdepth_dask.curves.views.steps import LearntStep, Map
from fdepth_dask.curves.views.table import STEPS, StepKind, find_step
from fdepth_dask.errors import ParameterError, suggest
from fdepth_dask.numerics.arrays import Floats, check_values, ranges
from fdepth_dask.support.caching import cached_property
from fdepth_dask.support.parameters import require_between, require_count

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
    """Steps that are applied from left to right.

    `window` is that of the local polynomials among them, and `reach` that of the steps that align.
    """

    steps: tuple[str, ...] = ("raw",)
    window: int | None = None
    reach: float | None = None

    @classmethod
    def of(cls, given: "View | ViewLike | None") -> "View":
        """From `a+b`, or a mapping of such a `name`, a `window` and a `reach`."""
        if given is None or isinstance(given, View):
            return given or cls()
        keys: dict[str, Any] = dict(given) if isinstance(given, Mapping) else {"name": given}
        name = keys.pop("name", None)
        window = keys.pop("window", None)
        reach = keys.pop("reach", None)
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
        if reach is not None:
            require_between("reach", reach, 0.001, 1)
            if not any(kind.takes_reach for kind in kinds):
                raise ParameterError(f"the view {name} has no reach. Remove it.", "reach")
        return cls(names, None if window is None else int(window), None if reach is None else float(reach))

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
    def learning_part(self) -> "View | None":
        """Its steps up to the last that learns, or None if none does."""
        kinds = self.kinds
        count = max((index + 1 for index, kind in enumerate(kinds) if kind.learns), default=0)
        has_window = any(kind.takes_window for kind in kinds[:count])
        return View(self.steps[:count], self.window if has_window else None, self.reach) if count else None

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

    @property
    def _settings(self) -> dict[str, float]:
        given = {"window": self.window, "reach": self.reach}
        return {key: value for key, value in given.items() if value is not None}

    def __str__(self) -> str:
        settings = ", ".join(f"{key} {value:g}" for key, value in self._settings.items())
        return f"{self.name} ({settings})" if settings else self.name

    def plain(self) -> ViewLike:
        """As a job file would give it."""
        return {"name": self.name, **self._settings} if self._settings else self.name


@dataclass(frozen=True, eq=False)
class ViewMap:
    """A view of curves on the grid `source`, for rows that hold any number of channels end to end."""

    view: View
    source: Floats
    quadrature: str
    # What `fit` gave, for a view that learns.
    learnt: Mapping[str, Floats] | None = None

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return ViewMap, (self.view, self.source, self.quadrature, self.learnt)

    @cached_property
    def _built(self) -> tuple[Floats, list[Map | LearntStep]]:
        """The grid of the result, and each step."""
        grid = self.source
        steps: list[Map | LearntStep] = []
        for name in self.view.steps:
            kind, spacing = _known_step(name)
            leading = [spacing or 1] if kind.is_spaced else []
            setting = self.view.reach if kind.learns else self.view.window
            made = kind.make(*leading, grid, self.quadrature, setting)
            if isinstance(made, LearntStep):
                steps.append(made)
            else:
                grid = made[0]
                steps.append(made[1])
        return grid, steps

    @cached_property
    def learnt_by_step(self) -> list[dict[str, Floats]]:
        """What each step has learnt, by its own names."""
        by_step: list[dict[str, Floats]] = [{} for _ in self.view.steps]
        for key, array in (self.learnt or {}).items():
            index, _, name = key.partition(".")
            by_step[int(index)][name] = array
        return by_step

    @property
    def grid(self) -> Floats:
        """The grid of the result. Asking for it refuses a view that the curves are too short for."""
        return self._built[0]

    def width(self, given: int) -> int:
        """The numbers in a row of the result, for a row of `given` numbers."""
        return given // len(self.source) * len(self.grid)

    def fit(self, rows: Floats) -> dict[str, Floats]:
        """What the steps learn from these curves, each as the steps before it show them."""
        curves = rows.reshape(len(rows), -1, len(self.source))
        learnt: dict[str, Floats] = {}
        steps = self._built[1]
        for index, step in enumerate(steps):
            own = step.fit(curves) if isinstance(step, LearntStep) else {}
            learnt |= {f"{index}.{name}": array for name, array in own.items()}
            if index < len(steps) - 1:
                curves = _applied(step, curves, own)
        return learnt

    def in_channel(self, channel: int) -> "ViewMap":
        """The same view, for rows that hold only this channel."""
        if self.learnt is None:
            return self
        return replace(self, learnt={key: array[[channel]] for key, array in self.learnt.items()})

    def __call__(self, rows: Floats) -> Floats:
        if self.view.is_raw:
            return rows
        channels = rows.shape[1] // len(self.source)
        result = np.empty((len(rows), channels, len(self.grid)))
        for some in ranges(len(rows), max(1, _AT_ONCE // rows.shape[1])):
            curves = rows[some].reshape(-1, channels, len(self.source))
            for step, learnt in zip(self._built[1], self.learnt_by_step, strict=True):
                curves = _applied(step, curves, learnt)
            result[some] = curves
        by_channel = result.reshape(-1, len(self.grid))
        check_values(by_channel, lambda row, point: f"in the view {self.view}, at {self.grid[point]:g}")
        return result.reshape(len(rows), self.width(rows.shape[1]))


def _applied(step: Map | LearntStep, curves: Floats, learnt: Mapping[str, Floats]) -> Floats:
    """One step on (curve, channel, point). A plain step takes each channel for a curve."""
    if isinstance(step, LearntStep):
        return step.apply(curves, learnt)
    return step(curves.reshape(-1, curves.shape[2])).reshape(*curves.shape[:2], -1)
