"""The table of the steps that views are made of. A new view is a function or a class, and a row here."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from fdepth_dask.curves.views import alignment, distributions, filters, local_shapes, scatter, steps
from fdepth_dask.curves.views.steps import LearntStep, Step


@dataclass(frozen=True)
class StepKind:
    """One kind of step, and its traits."""

    # Takes a grid, a quadrature and a window; a spaced step takes its spacing before them, and one that
    # learns a reach in place of the window.
    make: Callable[..., Step | LearntStep]
    # What it shows of a curve, in a user's words.
    meaning: str
    takes_window: bool = False
    takes_reach: bool = False
    # Whether its grid still stands for what the curves' own does.
    keeps_axis: bool = False
    # Whether its name may end in a spacing, as texture4 does. Its numbers are then each of another filter.
    is_spaced: bool = False
    # Whether it counts places, so that it has no units.
    counts: bool = False
    # About how many simple operations a point takes.
    elements: int = 15

    @property
    def learns(self) -> bool:
        """Whether it must be fitted to training curves."""
        return isinstance(self.make, type) and issubclass(self.make, LearntStep)


STEPS: dict[str, StepKind] = {
    "raw": StepKind(steps.raw, "the values", keeps_axis=True),
    "smooth": StepKind(
        partial(filters.polynomial, "smooth", 0, 2), "the smoothed values", takes_window=True, keeps_axis=True
    ),
    "derivative": StepKind(
        partial(filters.polynomial, "derivative", 1, 2), "the slope", takes_window=True, keeps_axis=True
    ),
    "derivative2": StepKind(
        partial(filters.polynomial, "derivative2", 2, 3), "the curvature", takes_window=True, keeps_axis=True
    ),
    "difference": StepKind(steps.difference, "the steps from point to point", keeps_axis=True),
    "centred": StepKind(steps.centred, "the values less their mean", keeps_axis=True),
    "standardised": StepKind(steps.standardised, "the standardised shape", keeps_axis=True),
    "msc": StepKind(scatter.ScatterCorrection, "the scatter-corrected values", keeps_axis=True),
    "log": StepKind(steps.logarithm, "the logarithm", keeps_axis=True),
    "aligned": StepKind(
        alignment.Aligned, "the aligned values", takes_reach=True, keeps_axis=True, elements=400
    ),
    "timing": StepKind(alignment.Timing, "the timing", takes_reach=True, keeps_axis=True, elements=400),
    "shifted": StepKind(
        alignment.Shifted, "the shifted values", takes_reach=True, keeps_axis=True, elements=150
    ),
    "spectrum": StepKind(steps.spectrum, "the rhythms"),
    "sorted": StepKind(distributions.in_order, "the range"),
    "quarters": StepKind(partial(distributions.in_parts, 4), "the range in each quarter"),
    "sixteenths": StepKind(partial(distributions.in_parts, 16), "the range in each sixteenth"),
    "texture": StepKind(local_shapes.texture, "the usual size of local shapes", is_spaced=True, elements=150),
    "strengths": StepKind(local_shapes.strengths, "the size of local shapes", is_spaced=True, elements=150),
    "shapes": StepKind(
        local_shapes.shapes, "the frequency of local shapes", is_spaced=True, counts=True, elements=60
    ),
}
_SPACED = re.compile(r"([a-z]+)([1-9]\d{0,6})")


def find_step(name: str) -> tuple[StepKind, int | None] | None:
    """The kind of a step, and the spacing in its name, if it has one. None for an unknown name."""
    if name in STEPS:
        return STEPS[name], None
    match = _SPACED.fullmatch(name)
    if match and match[1] in STEPS and STEPS[match[1]].is_spaced:
        return STEPS[match[1]], int(match[2])
    return None
