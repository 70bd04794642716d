"""A trial: one scenario in one view. Its methods share each replication's curves and splits."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from dask.tokenize import tokenize

from fdepth_dask.curves.space import Space
from fdepth_dask.jobs.sources import Blame
from fdepth_dask.kinds.study.design import Design, Draw
from fdepth_dask.kinds.study.drawing import Sampled, Simulated
from fdepth_dask.methods.curve_set import CurveSet
from fdepth_dask.support.caching import cached_property
from fdepth_dask.support.places import Place

# So many letters of a digest stand in a run's record.
_LETTERS = 12


@dataclass(frozen=True, eq=False)
class Experiment:
    """All that a task needs to run any replication of a trial."""

    design: Design[Any]
    # Those of all replications, or those to sample from. If they are simulated, those of the first.
    curves: CurveSet
    # Of the curves as they were read, or of their simulator.
    fingerprint: str
    drawing: Simulated | Sampled | None

    def __dask_tokenize__(self) -> str:
        return tokenize(self.token, self.method_tokens)

    @cached_property
    def token(self) -> str:
        """A digest of all that the results rest on, but for the methods and the number of replications."""
        return tokenize(self.design.only([]), self.fingerprint, self.drawing)[:_LETTERS]

    @cached_property
    def method_tokens(self) -> list[str]:
        return [tokenize(method)[:_LETTERS] for method in self.design.methods]

    @property
    def space(self) -> Space:
        return self.design.preprocessing.space

    @property
    def simulated(self) -> Simulated | None:
        return self.drawing if isinstance(self.drawing, Simulated) else None

    @property
    def first_curves(self) -> CurveSet:
        """Those of the first replication, whose rows may be fit only for planning."""
        return self.drawing.among(self.curves, 0) if isinstance(self.drawing, Sampled) else self.curves

    def only(self, positions: Sequence[int]) -> "Experiment":
        """The experiment on some of its methods."""
        return (
            self
            if len(positions) == len(self.design.methods)
            else replace(self, design=self.design.only(positions))
        )

    def draw(self, replication: int, scratch: Place | None = None) -> Draw:
        """A replication's curves. With `scratch`, simulated ones are stored there."""
        if isinstance(self.drawing, Simulated):
            return self.drawing.draw(replication, scratch)
        curves = self.curves if self.drawing is None else self.drawing.among(self.curves, replication)
        return Draw(curves, _no_others)


def _no_others() -> CurveSet:
    raise AssertionError("a subject asks for a split where stored curves need a reference")


@dataclass(frozen=True, eq=False)
class Trial:
    """An experiment, with its extent and its names."""

    experiment: Experiment
    replications: int
    # One for each method. It is None for one that only the subject's own tables show.
    names: Sequence[str | None]
    # Makes errors that point at the job's list of methods.
    blame: Blame
    # As `train`, its training size if its job lists several; and as `view`, its view if that does.
    swept: dict[str, str] = field(default_factory=dict)
