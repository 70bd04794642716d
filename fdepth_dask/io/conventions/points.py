"""Which columns of a table are the points of its curves."""

from collections import Counter
from collections.abc import Hashable, Sequence
from itertools import takewhile

import numpy as np

from fdepth_dask.io.conventions.grid_names import axis_word, forms_of
from fdepth_dask.io.conventions.names import ASIDE, CALENDAR_NAMES, COORDINATE_NAMES, LABEL_NAMES, plain
from fdepth_dask.numerics.arrays import Floats, Ints


def names_a_grid(names: Sequence[str]) -> bool:
    """Whether several are numbers, times, or such as `850nm`, where `ch1` and `ch2` could be anything."""
    forms = [form for form in forms_of(names) if form is not None]
    return sum(form.startswith("<") or form == "h#" or bool(axis_word(form)) for form in forms) > 1


def are_channels(names: Sequence[str], time_name: str, rows_a_curve: float) -> bool:
    """Whether columns beside a repeated id and a time are channels, and not the points of a curve a row."""
    dated_rows = plain(time_name) in (*CALENDAR_NAMES, "age") and sum(map(bool, forms_of(names))) > 1
    return len(names) > 1 and rows_a_curve > len(names) and not names_a_grid(names) and not dated_rows


def asides(names: Sequence[str]) -> list[int]:
    """The few names at either end of many that are those of a date, a place, a total or a temperature."""

    def is_aside(at: int) -> bool:
        return ASIDE.fullmatch(plain(names[at])[:60]) is not None

    positions = range(len(names))
    found = sorted({*takewhile(is_aside, positions), *takewhile(is_aside, reversed(positions))})
    return found if len(names) - len(found) >= max(3, len(found)) else []


def strays(names: Sequence[str]) -> list[int]:
    """The names that are surely no points: `id`, `label`, and those unlike a grid that most form."""
    forms = forms_of(names)
    usual, count = Counter(forms).most_common(1)[0]
    has_grid = usual is not None and count > max(2, len(forms) / 2)
    return [
        at
        for at, name in enumerate(names)
        if name.lower() in ("id", *LABEL_NAMES) or (has_grid and forms[at] != usual)
    ]


def is_conversion(grid: Floats, numbers: Floats) -> bool:
    """Whether numbers are a grid in another unit, but for rounding: a line in it, or in its reciprocal."""
    if not (
        np.isfinite(grid).all() and np.isfinite(numbers).all() and np.ptp(numbers) and grid[0] != grid[-1]
    ):
        return False
    for axis in (grid, 1 / grid) if grid.all() else (grid,):
        line = numbers[0] + (axis - axis[0]) * (numbers[-1] - numbers[0]) / (axis[-1] - axis[0])
        if np.abs(numbers - line).max() <= 0.005 * np.ptp(numbers):
            return True
    return False


def coordinate_columns(names: Sequence[str]) -> Ints | None:
    """The columns by (marker, coordinate), if the names have several rounds of x, y and perhaps more."""
    stems = [plain(name).rstrip("0123456789.") for name in names]
    while stems and stems[-1] not in COORDINATE_NAMES:
        stems.pop()
    if stems.count("x") < 2:
        return None
    start = stems.index("x")
    cycle = stems[start : stems.index("x", start + 1)]
    if "y" not in cycle or set(cycle) - set(COORDINATE_NAMES) or stems[start:] != cycle * stems.count("x"):
        return None
    return np.arange(start, len(stems)).reshape(-1, len(cycle))


def crossed(first: Sequence[Hashable], second: Sequence[Hashable]) -> Ints | None:
    """The position of each pair, with each level in the order of first use. None unless each stands once."""
    codes: list[list[int]] = []
    for level in (first, second):
        seen: dict[Hashable, int] = {}
        codes.append([seen.setdefault(name, len(seen)) for name in level])
    shape = (max(codes[0]) + 1, max(codes[1]) + 1)
    if shape[0] * shape[1] != len(first):
        return None
    positions = np.full(shape, -1, dtype=np.int64)
    positions[codes[0], codes[1]] = np.arange(len(first))
    return None if (positions < 0).any() else positions
