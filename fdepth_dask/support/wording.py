"""Sizes, durations and users' text, as they are shown."""

import re


def duration(seconds: float) -> str:
    """Seconds in the unit that suits them, such as `3 min`."""
    for unit, length, upto in (("s", 1, 90), ("min", 60, 90), ("h", 3600, 48)):
        if seconds / length < upto:
            return f"{max(seconds / length, 1):.0f} {unit}" if unit != "h" else f"{seconds / length:.1f} h"
    return f"{seconds / 86400:,.0f} days"


def size(count: float) -> str:
    """Bytes in the unit that suits them, such as `1.2 GB`."""
    for unit in ("kB", "MB", "GB", "TB"):
        count /= 1000
        if count < 1000:
            return f"{max(count, 1):.0f} {unit}" if count >= 10 or unit == "kB" else f"{count:.1f} {unit}"
    return f"{count:,.0f} TB"


def printable(text: str) -> str:
    """The text without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "\ufffd", text)


def channel_name(name: str) -> str:
    """A channel's name as it stands in a sentence, where a bare number would not read as one."""
    return f"channel {name}" if name.isdecimal() else name


def listed(names: list[str]) -> str:
    """Names as in a sentence: `a, b and c`."""
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def group_name(name: str) -> str:
    """A bare number would not read as a group."""
    return f"group {name}" if re.fullmatch(r"[-+.\d]+", name) else name
