"""What columns, variables and dimensions are usually called."""

import re

ID_NAMES = (
    "id",
    "",
    "unnamed: 0",
    "curve",
    "curve_id",
    "sample",
    "sample_id",
    "subject",
    "subject_id",
    "name",
)
LABEL_NAMES = ("label", "class")
VALUE_NAMES = ("value", "y", "values", "val")
CHANNEL_NAMES = ("channel", "channels", "variable", "variables", "component", "dimension", "axis")
# Days and years are as often the ids of daily or yearly curves.
CALENDAR_NAMES = ("date", "day", "week", "month", "year")
# In the order of preference.
TIME_NAMES: tuple[str, ...] = (
    "time",
    "t",
    "grid",
    "argvals",
    "age",
    "wavelength",
    "wavenumber",
    "frequency",
    "freq",
)
TIME_NAMES += ("hour", "timestamp", "datetime", *CALENDAR_NAMES, "nm", "x")
# Arrays and dimensions have these names too.
GRID_NAMES = (*TIME_NAMES, "times", "point", "points", "timepoints", "wavelengths", "wavenumbers", "wl", "wn")
# What there is one curve of.
SOURCE_NAMES = ("station", "site", "meter", "sensor", "device", "instance", "instances", "trial", "member")
SUMMARY_NAMES = ("total", "sum", "mean", "average", "avg")
UNITS = ("nm", "µm", "um", "cm-1", "1/cm", "hz", "khz", "ev", "ppm", "ms", "s", "sec", "min", "h")


def plain(name: str) -> str:
    """A column's name without case, and without a unit in brackets."""
    return re.sub(r"\s*[(\[].*[)\]]$", "", name.strip().lower())
