"""Ways out of a refusal, as changes to the options. The sentence that tells them is made from those."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from fdepth_dask.errors import Change, InputError, trying


class Advice(NamedTuple):
    """Changes of which any one may help, and when or to what end."""

    changes: Sequence[Change]
    purpose: str = ""

    @classmethod
    def of(cls, key: str, *values: Any, purpose: str = "") -> "Advice":
        """One of these values for one option."""
        return cls(trying(key, *values), purpose)

    def __str__(self) -> str:
        (key, *others), first = self.changes[0], self.changes[0]
        *earlier, last = (_spelled(change[key]) for change in self.changes)
        text = f"`{key}` to {' or '.join(filter(None, [', '.join(earlier), last]))}"
        if others:
            text += ", with " + " and ".join(f"`{other}` to {_spelled(first[other])}" for other in others)
        return f"{text} {self.purpose}".strip()


def _spelled(value: Any) -> str:
    if isinstance(value, list):
        return " to ".join(map(str, value))
    return str(value["points"] if isinstance(value, dict) else value)


def refusal(fault: str, advice: Sequence[Advice]) -> InputError:
    """The error for a fault, with the best advice first."""
    hints = [change for own in advice for change in own.changes]
    return InputError(f"{fault} Set {', or set '.join(map(str, advice))}.", hints)


RECONSTRUCT = Advice.of("missing", "reconstruct", purpose="to fill each from the others")
