"""Known curves, written as people and instruments write tables. It uses nothing of the package."""

import csv
import io
from dataclasses import dataclass, field

import numpy as np

GRIDS = {
    "seconds": lambda count: 600.0 * np.arange(count),
    "steps": lambda count: np.arange(1.0, count + 1),
    "wavelengths": lambda count: 400 + 2.5 * np.arange(count),
    "uneven": lambda count: np.cumsum(np.arange(1, count + 1) % 3 + 0.5),
}
NAMES = ["ann", "bob", "cy", "dee", "eve", "fay", "gus", "hal", "ida", "jo", "kim"]
IDS = {
    "wells": lambda at: f"{'ABC'[at // 4]}{at % 4 + 1}",
    "samples": lambda at: f"Sample {at + 1}",
    "words": lambda at: NAMES[at],
    "strains": lambda at: f"AB{1200 + 7 * at}",
}
PREAMBLES = [
    [],
    [],
    [["Growth study"], []],
    [["Software", "1.0"], ["Plate", "Plate 1"], []],
    [["# exported"]],
]
REMARKS = [
    [],
    [],
    [[], ["Operator", "Zoë"], ["Gain", "2"]],
    [["End of data"]],
    [["Source: the laboratory, 2021"]],
    [[], ["* provisional"], ["Results"]],
]


@dataclass
class Written:
    """A table's text, and what it holds."""

    values: np.ndarray
    grid: np.ndarray
    ids: list
    labels: list | None
    text: str = ""
    # The grid in another unit, where the table has two columns for it.
    other_grid: list | None = None
    features: list = field(default_factory=list)
    # Whether some of the values are a code for a gap.
    has_code: bool = False


def written_table(seed, planted=False):
    """A `planted` table may also have a code for gaps, a column of time stamps, or a ragged preamble."""
    random = np.random.default_rng(seed)
    features = []

    def pick(choices):
        choice = list(choices)[random.integers(len(choices))]
        features.append(choice)
        return choice

    def maybe(feature, chance=0.25):
        if random.random() < chance:
            features.append(feature)
        return feature in features

    count, points = random.integers(4, 12), random.integers(5, 30)
    noise = random.uniform(0.01, 1, (count, points))
    values = {"noise": noise, "growth": noise.cumsum(axis=1), "signed": 50 * noise - 25}[
        pick(["noise", "growth", "signed"])
    ].round(3)
    name_of = IDS[pick(IDS)]
    labels = [("low dose", "high")[at % 2] for at in range(count)] if maybe("labels") else None
    table = Written(
        values, GRIDS[pick(GRIDS)](points), [name_of(at) for at in range(count)], labels, features=features
    )
    if planted and maybe("code", 0.4):
        table.has_code, values[1, 1:3] = True, pick([-9999, 9999, -999.9, 32767])
    layout = pick([_by_row, _by_column, _long, _markers, _pairs])
    rows = layout(table, pick, maybe)
    if layout in (_by_row, _by_column) and maybe("second block", 0.15):
        rows += [
            [],
            ["GFP"],
            [],
            *([cell + 1 if type(cell) is np.float64 else cell for cell in row] for row in rows),
        ]
    if planted and layout is _long and "joined files" not in features and maybe("stamps", 0.7):
        times = sorted({row[1] for row in rows[1:]})
        rows = [
            [*rows[0], "logged"],
            *([*row, str(1714953600 + 600 * times.index(row[1]))] for row in rows[1:]),
        ]
    if planted and maybe("ragged preamble"):
        rows = [["SITE", "Hilltop", "-"], ["LIMITS", "none"], ["NOTE", "a", "b", "c", "d"], [], *rows]
    rows = [*pick(PREAMBLES), *rows, *pick(REMARKS)]
    if maybe("padded"):
        rows = [[*row, *[""] * (max(map(len, rows)) - len(row))] for row in rows]
    separator = pick(",;\t")
    mark = "," if separator == ";" and maybe("decimal commas", 0.5) else "."
    content = io.StringIO()
    quoting = csv.QUOTE_ALL if maybe("quoted", 0.1) else csv.QUOTE_MINIMAL
    writer = csv.writer(content, delimiter=separator, lineterminator=pick(["\n", "\r\n"]), quoting=quoting)
    writer.writerows(
        [cell if isinstance(cell, str) else f"{cell:.8g}".replace(".", mark) for cell in row] for row in rows
    )
    table.text = content.getvalue()
    return table


def _beside_the_grid(table, pick, maybe):
    """Named series that are no curves."""
    series = []
    if maybe("second grid"):
        name, scale = pick([("Time (min)", 1 / 60), ("Energy (eV)", None), ("Cycle", 0)])
        grid = table.grid
        if scale == 0:
            series.append([name, *range(1, len(grid) + 1)])
        elif scale or grid.all():
            series.append([name, *(grid * scale if scale else 1239.8 / grid).round(5).tolist()])
    if maybe("temperature"):
        series.append([pick(["Temp. [°C]", "T° 600"]), *(37 + np.arange(len(table.grid)) % 3 / 10).tolist()])
    return series


def _by_row(table, pick, maybe):
    header = [pick(["id", "Time [s]", "Wavelength", "Sample", ""]), *table.grid.tolist()]
    above = [header, *_beside_the_grid(table, pick, maybe)]
    rows = [[name, *curve] for name, curve in zip(table.ids, table.values, strict=True)]
    if table.labels:
        above = [[*row, "" if at else "label"] for at, row in enumerate(above)]
        rows = [[*row, label] for row, label in zip(rows, table.labels, strict=True)]
    if len(above) == 1 and maybe("joined files"):
        rows.insert(2, above[0])
    return [*above, *rows]


def _by_column(table, pick, maybe):
    # Under an unknown name, 1, 2, 3 beside AB1200 or Sample 1 are as well the numbers of curves in rows.
    unknown = [] if "steps" in table.features else ["stage"]
    axis = pick(["time", "Time (s)", "nm", "depth", *unknown])
    columns = [[axis, *table.grid.tolist()], *_beside_the_grid(table, pick, maybe)]
    table.other_grid = next((column[1:] for column in columns if column[0] == "Time (min)"), None)
    leading = len(columns)
    columns += [[name, *curve] for name, curve in zip(table.ids, table.values, strict=True)]
    rows = [list(row) for row in zip(*columns, strict=True)]
    if table.labels:
        rows.insert(1, ["label", *[""] * (leading - 1), *table.labels])
    if maybe("units"):
        rows.insert(1, [*["s"] * leading, *["mV"] * len(table.ids)])
    if maybe("replicates"):
        rows.insert(1, [*[""] * leading, *(at % 2 + 1 for at in range(len(table.ids)))])
    if maybe("means"):
        rows.append(["Mean", *[""] * (leading - 1), *table.values.mean(axis=1).tolist()])
    return [["", *row] for row in rows] if maybe("margin", 0.15) else rows


def _long(table, pick, maybe):
    header = list(pick([("id", "time", "value"), ("subject", "age", "height"), ("plant", "hour", "mass")]))
    order = np.ndindex(table.values.shape)
    order = sorted(order, key=lambda place: place[::-1]) if maybe("by time") else list(order)
    rows = [[table.ids[curve], table.grid[point], table.values[curve, point]] for curve, point in order]
    if table.labels:
        header.append("class")
        rows = [[*row, table.labels[curve]] for row, (curve, _) in zip(rows, order, strict=True)]
    if maybe("joined files"):
        rows.insert(len(rows) // 2, header)
    return [header, *rows]


def _markers(table, pick, maybe):
    table.labels = None
    table.values = np.stack([table.values, table.values[::-1] + 1, -table.values[:, ::-1]], axis=2).round(3)
    names = [cell for name in table.ids for cell in (name, "", "")]
    numbered = maybe("numbered coordinates")
    coordinates = [f"{axis}{at + 1}" if numbered else axis for at in range(len(table.ids)) for axis in "XYZ"]
    header = [["", *names], [pick(["Frame", "Time"]), *coordinates]]
    if maybe("units"):
        header.append(["", *["mm"] * len(names)])
    return header + [[at, *table.values[:, point].ravel()] for point, at in enumerate(table.grid)]


def _pairs(table, pick, maybe):
    table.labels = None
    header = [[cell for name in table.ids for cell in (name, "")], ["nm", "Abs"] * len(table.ids)]
    return header + [
        [cell for value in table.values[:, point] for cell in (at, value)]
        for point, at in enumerate(table.grid)
    ]
