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
TIME_NAMES = (
    "time",
    "t",
    "grid",
    "argvals",
    "age",
    "wavelength",
    "wavenumber",
    "frequency",
    "freq",
    "hour",
    "timestamp",
    "datetime",
    "date",
    "day",
    "week",
    "month",
    "year",
    "nm",
    "x",
)
VALUE_NAMES = ("value", "y", "values", "val")


def plain(name: str) -> str:
    """A column's name without case, and without a unit in brackets."""
    return re.sub(r"\s*[(\[].*[)\]]$", "", name.strip().lower())
