"""The options that a message advises, as changes to a data block.

The readers' messages name each key in backticks, and its likely values after "to":

    Set `layout` to columns if so, or to rows.
    Set `time` to one of 'Year', 'Age'.
    Leave `channels` out.
    Set `domain` to 0 to 730, with `resample` to 4 and `missing` to drop.

Keys that are joined as in the last line make one change. The advice that `trials` tries is read from
those words, so it is the same that the user sees.
"""

import re
from collections.abc import Collection
from typing import Any

# A key with the value None is to be left out.
Change = dict[str, Any]

# The values to try where a message names only the key.
_USUAL_VALUES: dict[str, tuple[Any, ...]] = {
    "layout": ("columns", "rows", "long"),
    "header": (True, False),
    "missing": ("interpolate", "reconstruct", "drop"),
    "align": ("start", "stretch"),
    "period": ("day", "year"),
    "channel_axis": (2, 1),
    "decimal": (",", "."),
    "date_format": ("%d/%m/%Y", "%m/%d/%Y"),
}
_KEY = re.compile(r"`(?P<key>\w+)`(?P<out> out\b)?(?:(?:, such as)? to (?:one of:? )?(?P<values>[^`\n]*))?")
# A quoted name, or the words up to the next comma, "or" or end of a sentence.
_VALUE = re.compile(
    r"(?:to )?(?:'(?P<quoted>.+?)'(?!\w)|(?P<bare>\S.*?))"
    r"(?P<end>,? or |, |\.\s|\.?$|;| (?=if |and |to |with ))"
)
_BOUNDS = re.compile(r"(\S+(?: [\d:]+)?) to (\S+?(?: [\d:]+)?)[,.]?(\s|$)")
_PROSE = re.compile(
    r"(set|settle|change|keep|the|that|it|its|join|several|count|whichever|which|with|narrow)\b"
)


def advised_changes(message: str, keys: Collection[str]) -> list[Change]:
    """The changes to any of these keys that a message advises, in its order."""
    advised: list[Change] = []
    is_joined = False
    for match in _KEY.finditer(message):
        changes = _changes_of_clause(match) if match["key"] in keys else []
        before = message[: match.start()]
        is_joined = before.endswith(", with ") or (is_joined and before.endswith(" and "))
        if is_joined and advised and changes:
            advised[-1] |= changes[0]
        else:
            advised += changes
    return advised


def _changes_of_clause(match: re.Match[str]) -> list[Change]:
    """One change for each value that the words after a key name."""
    key = match["key"]
    words = match["values"] or ""
    if match["out"]:
        return [{key: None}]
    if key == "domain":
        bounds = _BOUNDS.match(words)
        return [{key: [_number(bounds[1]), _number(bounds[2])]}] if bounds else []
    values = _values(words) or _USUAL_VALUES.get(key, ())
    changes = [change for value in values for change in _changes(key, value)]
    return [*changes, {key: values}] if key == "variable" and "or to several" in words else changes


def _changes(key: str, value: Any) -> list[Change]:
    if key == "resample":
        return [{key: {"points": _number(value)}}]
    if key == "period":
        # A table that was said to have its curves in columns may be one series after all.
        return [{key: value}, {key: value, "layout": None}]
    if key in ("header_rows", "channel_axis", "skip"):
        return [{key: _number(value)}]
    if key == "header":
        return [{key: value in (True, "true")}]
    return [{key: value}]


def _values(text: str) -> list[str]:
    """The values that a clause lists, without the conditions that follow them."""
    values: list[str] = []
    while True:
        match = _VALUE.match(text)
        if match is None or (match["bare"] and _PROSE.match(match["bare"])):
            return values
        values.append(match["quoted"] or match["bare"])
        text = text[match.end() :]
        if match["end"] == " ":  # a condition, after which ", or to" gives another value
            text = re.split(r"\.\s|;", text)[0].partition("or to ")[2]
        elif "or" not in match["end"] and match["end"] != ", ":
            return values


def _number(text: Any) -> Any:
    """An integer or a float, where the text is one."""
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text
