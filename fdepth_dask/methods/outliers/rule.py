"""What every outlier rule is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

from fdepth_dask.curves.space import Space
from fdepth_dask.engine.blockwise import BlockEngine
from fdepth_dask.engine.interface import Arrays
from fdepth_dask.engine.rows import Rows
from fdepth_dask.errors import InputError, ParameterError
from fdepth_dask.methods.depths.block_sample import BlockSample
from fdepth_dask.methods.depths.families import Depth
from fdepth_dask.methods.outliers.found import Outliers
from fdepth_dask.numerics.arrays import Floats, Ints

# What `fit` has learnt under a name with this prefix is about each member. It spares `judge` a second pass
# over them, and is not saved.
OF_MEMBERS = "members"


@dataclass(frozen=True, eq=False)
class TrainingSample:
    """What a rule learns from: a sample of curves that are normal, or mostly so."""

    sample: BlockSample
    # The depth that the user chose, for a rule that `uses_depth`.
    depth: Depth
    channels: Sequence[str]
    # Whether p-values are wanted, from a rule that `gives_p_values`.
    calibrated: bool = False
    # Each member's subject, where new curves will be of other subjects.
    subjects: Ints | None = None
    # Whether the curves are residuals from comparable ones.
    in_context: bool = False

    @property
    def engine(self) -> BlockEngine:
        return BlockEngine(self.sample.runtime)

    def judged(self, new: Rows | None) -> Rows:
        """The curves to judge: the new ones, or else the members."""
        return self.sample.members if new is None else new


@dataclass(frozen=True)
class StatisticsPlot:
    """A rule's own plot: a dot for each curve, at two of the `statistics` that `judge` gives."""

    heading: str
    caption: str
    across: str
    across_label: str
    up: str
    up_label: str
    # Takes the statistics and the cut-off, and gives lines as (across, up). All but the first are dashed.
    guides: Callable[[Mapping[str, Floats], float], list[tuple[Floats, Floats]]] | None = None


class Rule(ABC):
    """A frozen dataclass whose fields are its parameters, and whose class variables are its traits."""

    uses_depth: ClassVar[bool] = False
    fewest_curves: ClassVar[int] = 5
    gives_p_values: ClassVar[bool] = False
    # Whether `judge` looks at the sample's curves again. A saved detector then keeps them all.
    judges_by_sample: ClassVar[bool] = False
    # Whether curves that are like each other pass for normal, however odd they are. Stuck curves are then
    # set aside for it, and a group far from the rest is named.
    blind_to_clumps: ClassVar[bool] = False
    # What its cut-off is a value of.
    cutoff_of: ClassVar[str] = "score"
    # Most false alarms score less than this above the cut-off, where that is known.
    chance_margin: ClassVar[float | None] = None
    plot: ClassVar[StatisticsPlot | None] = None

    @abstractmethod
    def fit(self, training: TrainingSample) -> Arrays:
        """Learn what is normal, as named arrays. They are all that a saved detector keeps of the rule."""

    @abstractmethod
    def judge(self, training: TrainingSample, learnt: Arrays, new: Rows | None) -> Outliers:
        """The flags, scores and reasons of new curves, or else of the sample's members."""

    def flagging_score(self, learnt: Arrays) -> float:
        """The score above which a curve is flagged: the learnt "cutoff", or else 0."""
        return float(learnt["cutoff"][0]) if "cutoff" in learnt and self.cutoff_of == "score" else 0.0

    def needs_reference(self) -> str | None:
        """The name of a parameter that was given, and that works only with a reference."""
        return None

    def check_space(self, space: Space) -> None:  # noqa: B027
        """Refuse parameters that do not suit the curves' grid."""

    def suited_to(self, engine: BlockEngine, members: Rows) -> Self:
        """The rule with whatever defaults it chooses by looking at its sample."""
        return self

    def settled(self, space: Space) -> Self:
        """The rule as it is saved for this grid, with no default that a later release may change."""
        return self


def check_rule(name: str, rule: Rule, space: Space, count: int, has_reference: bool) -> None:
    """Refuse what the rule's traits do not accept, for a sample of `count` curves."""
    if count < rule.fewest_curves:
        raise InputError(
            f"{name} needs at least {rule.fewest_curves} curves, and there are {count} sample(s). Add "
            "curves, or use `boxplot`."
        )
    check_reference(rule, has_reference)
    rule.check_space(space)


def check_reference(rule: Rule, has_reference: bool) -> None:
    """The part of `check_rule` that needs no curves."""
    key = rule.needs_reference()
    if key is not None and not has_reference:
        raise ParameterError(
            f"{key} needs a `reference` of normal curves. Give one, or use `threshold`.", key
        )
