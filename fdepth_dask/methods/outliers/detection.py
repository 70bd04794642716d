"""The user's choice of how outliers are to be found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fdepth_dask.curves.space import Space
from fdepth_dask.methods.context.circumstances import context_names
from fdepth_dask.methods.depths import DEPTHS, central_depth
from fdepth_dask.methods.depths.families import Depth
from fdepth_dask.methods.outliers import OUTLIER_RULES
from fdepth_dask.methods.outliers.rule import Rule
from fdepth_dask.support.parameters import build, names_in, parameter_names, parameter_values


@dataclass(frozen=True)
class Detection:
    """A rule with its name, its depth and its context."""

    method: str
    rule: Rule
    depth: Depth
    # The `context_names`. It is None where the user has not said, and may then be advised.
    context: tuple[str, ...] | None = None
    # The zone in which periods were cut, if it is known.
    time_zone: str | None = None

    @property
    def balances_channels(self) -> bool:
        """Whether the sample's channels must be put on one scale. Residuals have no units, and need not."""
        return self.rule.uses_depth and self.depth.compares_channels and not self.context

    @property
    def needs_all_curves(self) -> bool:
        """Whether a saved detector must hold the whole sample."""
        return bool(self.context) or self.rule.judges_by_sample

    def settings(self, space: Space) -> dict[str, Any]:
        """Its names, and the parameters of the rule and of its depth, as they are saved for this space."""
        settings: dict[str, Any] = parameter_values(self.rule.settled(space)) | {"method": self.method}
        if settings.get("views"):
            settings["views"] = [view.plain() for view in settings["views"]]
        if self.rule.uses_depth:
            settings |= parameter_values(self.depth) | {"depth": names_in(DEPTHS, self.depth)[0]}
        if self.context:
            settings["context"] = list(self.context)
        return settings

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> "Detection":
        """The inverse of `settings`. None is a parameter's default."""
        given = {name: value for name, value in settings.items() if value is not None}
        method, depth = given.pop("method", "multiview"), given.pop("depth", "mbd")
        return cls.of(method, depth, given.pop("context", None), given)

    @classmethod
    def of(
        cls, method: str, depth: str, context: str | Sequence[str] | None, parameters: Mapping[str, Any]
    ) -> "Detection":
        """From names. If the rule uses a depth, that gets its own `parameters` and those of no rule."""
        of_rule = set(parameters)
        if isinstance(method, str) and method in OUTLIER_RULES and OUTLIER_RULES[method].uses_depth:
            of_rule &= {key for rule in OUTLIER_RULES.values() for key in parameter_names(rule)}
            if isinstance(depth, str) and depth in DEPTHS:
                of_rule -= set(parameter_names(DEPTHS[depth]))
        rule = build("outlier method", OUTLIER_RULES, method, {key: parameters[key] for key in of_rule})
        of_depth = {key: value for key, value in parameters.items() if key not in of_rule}
        names = None if context is None else context_names(context)
        return cls(method, rule, central_depth(depth, **of_depth), names)
