"""The table of rules that call a curve an outlier.

A rule is a subclass of `rule.Rule` in a file of this package, and a row here. It then works in `fd.outliers`,
the detector, jobs, the command and the report, with a `reference` and a `context`.
"""

from collections.abc import Iterator, Mapping
from pkgutil import resolve_name
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fdepth_dask.methods.outliers.rule import Rule

# Each rule's name, with its file and class.
_PLACES = {
    "multiview": "multiview:MultiviewRule",
    "msplot": "msplot:MsPlot",
    "outliergram": "outliergram:Outliergram",
    "boxplot": "boxplot:Boxplot",
    "bootstrap": "bootstrap:Bootstrap",
    "tvdmss": "tvdmss:TvdMss",
}


class _Rules(Mapping[str, "type[Rule]"]):
    """Imports a rule only when it is asked for, so that `--help` can list the names at once."""

    def __init__(self) -> None:
        # Those of the user.
        self.registered: dict[str, type[Rule]] = {}

    def __getitem__(self, name: str) -> "type[Rule]":
        if name in self.registered:
            return self.registered[name]
        rule: type[Rule] = resolve_name(f"{__name__}.{_PLACES[name]}")
        return rule

    def __iter__(self) -> Iterator[str]:
        return iter([*_PLACES, *self.registered])

    def __len__(self) -> int:
        return len(_PLACES) + len(self.registered)


OUTLIER_RULES = _Rules()
BUILT_IN_RULES = tuple(_PLACES)
