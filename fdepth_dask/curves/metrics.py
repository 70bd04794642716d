"""Metrics: which distance between two curves a method uses."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from fdepth_dask.errors import ParameterError
from fdepth_dask.support.parameters import parameter, require_between, require_choice, require_count

MetricLike = str | Mapping[str, Any]

DEFAULT_STEEPEST = 3
# A pair of this many points takes about 25 times as long as one of a hundred.
DEFAULT_POINTS = 512
# The steps of more would not fit in a byte.
_MOST_STEEPEST = 16


@dataclass(frozen=True)
class Metric:
    """The L² distance, or the amplitude (`elastic`) or `phase` distance of the best warp."""

    name: str = "l2"
    # A warp's slope lies between this and its inverse.
    steepest: int = DEFAULT_STEEPEST
    # Longer curves are averaged onto so many points.
    points: int = DEFAULT_POINTS

    def __post_init__(self) -> None:
        require_count("steepest", self.steepest)
        require_between("steepest", self.steepest, 1, _MOST_STEEPEST)
        require_count("points", self.points, 2)

    @classmethod
    def of(cls, given: "Metric | MetricLike") -> "Metric":
        """From a name, or a mapping of `name`, `steepest` and `points`."""
        if isinstance(given, Metric):
            return given
        keys: dict[str, Any] = dict(given) if isinstance(given, Mapping) else {"name": given}
        name = keys.pop("name", None)
        if not isinstance(name, str) or not {*keys} <= {"steepest", "points"}:
            raise ParameterError(
                "a metric is a name such as elastic, or {name: elastic, steepest: 7, points: 1000}, not "
                f"{given!r:.60}.",
                "metric",
            )
        require_choice("metric", name.lower(), "l2", "elastic", "phase")
        metric = cls(name.lower(), **keys)
        if keys and not metric.warps:
            raise ParameterError(f"the metric l2 has no `{min(keys)}`. Remove it, or use elastic.", "metric")
        return cls(metric.name, int(metric.steepest), int(metric.points))

    @property
    def warps(self) -> bool:
        """Whether it searches for a warp."""
        return self.name != "l2"

    def plain(self) -> MetricLike:
        """As a job file would give it, with all its settings."""
        return asdict(self) if self.warps else self.name


L2 = Metric()


@dataclass(frozen=True, kw_only=True)
class WithMetric:
    """The parameter of a depth or method that needs nothing of curves but their distances."""

    metric: Metric | None = parameter(
        None, "The distance: l2, elastic or phase, or {name: elastic, steepest: 7}.", parsed=Metric.of
    )


def metric_of(item: object) -> Metric:
    """That of a depth or method. A user's depth may have a `metric` that means something of its own."""
    metric = getattr(item, "metric", None)
    return metric if isinstance(metric, Metric) else L2
