"""The tables of a study with scenarios: methods by scenarios, for each measure."""

import numpy as np

from fdepth_dask.kinds.study.measures import MEASURES
from fdepth_dask.kinds.study.scenarios.figures import Figures, shown
from fdepth_dask.kinds.study.scenarios.sentences import POWER, reach
from fdepth_dask.reports.table import Cell, Table

# A terminal shows the tables of so many measures, and so many rows of each.
_MAIN_MEASURES = 3
_BRIEF_ROWS = 24
_MOST_COLUMNS = 7


def scenario_tables(figures: Figures) -> list[Table]:
    """One for each measure, or of a single scenario one for all. Then the power, and any failures."""
    tables = (
        [_of_measure(figures, measure) for measure in figures.measures]
        if figures.keys
        else [_of_all(figures)]
    )
    if "rejected" in figures.measures and figures.sweeps:
        tables.append(_power(figures))
    if figures.preview["failed"].any():
        tables.append(_failures(figures))
    return tables


def _cell(figures: Figures, measure: str, scenario: int, method: int) -> Cell:
    value, error = figures.values(measure)[scenario, method], figures.errors(measure)[scenario, method]
    # The error of a share near 0 would else look like none.
    is_tiny = MEASURES[measure].is_share and 0 < error < 5e-4
    spread = f"{100 * error:.2f}" if is_tiny else shown(measure, error, error)
    return Cell(shown(measure, value, error), spread, best=method in figures.winners(measure, scenario))


def _heading(measure: str) -> str:
    return MEASURES[measure].title + (" in percent" if MEASURES[measure].is_share else "")


def _extent(figures: Figures) -> str:
    counts = np.nanmax(figures.preview["estimates"][..., 2], axis=(1, 2))
    ends = dict.fromkeys(f"{end:,.0f}" for end in (counts.min(), counts.max()))
    return f"over {' to '.join(ends)} replication{'s' if counts.max() > 1 else ''}"


def _note(figures: Figures, measures: list[str]) -> str:
    notes = []
    if len(figures.methods) > 1 and any(MEASURES[measure].best for measure in measures):
        notes.append("The best of each scenario is marked." if figures.keys else "The best is marked.")
    if "rejected" in measures:
        notes.append(
            f"A p-value up to {figures.job['alpha']:g} rejects." if "alpha" not in figures.keys else ""
        )
    if not figures.preview["draws_anew"]:
        notes.append(
            "The standard error is that of drawing among these curves; other curves would vary more."
        )
    return " ".join(filter(None, notes))


def _of_all(figures: Figures) -> Table:
    header = ["method", *(_heading(measure).replace(" in percent", " (%)") for measure in figures.measures)]
    rows: list[list[Cell | str]] = [
        [name, *(_cell(figures, measure, 0, method) for measure in figures.measures)]
        for method, name in enumerate(figures.methods)
    ]
    title = f"Measures (standard errors) {_extent(figures)}"
    return Table(
        _file_name(figures.measures[0]), title, header, rows, _note(figures, figures.measures), is_whole=True
    )


def _file_name(measure: str) -> str:
    """The table of errors has this name in any study."""
    return "errors" if measure in ("error", "rmse") else measure


def _of_measure(figures: Figures, measure: str) -> Table:
    """The scenarios stand side by side if they are few and have one key, or if the methods are too many."""
    scenarios = [own for own, values in enumerate(figures.values(measure)) if not np.isnan(values).all()]
    methods = range(len(figures.methods))
    rows: list[list[Cell | str]]
    are_few = len(figures.keys) == 1 and len(figures.scenarios) <= _MOST_COLUMNS
    if are_few or len(methods) > max(_MOST_COLUMNS, len(figures.scenarios)):
        header = ["method", *map(figures.scenario_name, scenarios)]
        rows = [
            [figures.methods[method], *(_cell(figures, measure, own, method) for own in scenarios)]
            for method in methods
        ]
    else:
        header = [*figures.keys, *figures.methods]
        rows = [
            [*figures.scenarios[own], *(_cell(figures, measure, own, method) for method in methods)]
            for own in scenarios
        ]
    return Table(
        name=_file_name(measure),
        title=f"{_heading(measure)} (standard error) {_extent(figures)}",
        header=header,
        rows=rows,
        note=_note(figures, [measure]),
        details=measure not in figures.measures[:_MAIN_MEASURES] or measure == "mae",
        brief_rows=_BRIEF_ROWS,
        is_whole=True,
    )


def _power(figures: Figures) -> Table:
    has_others = len(figures.keys) > 1
    rows = [
        [name, *[sweep.others] * has_others, reach(figures, sweep, method)]
        for sweep in figures.sweeps
        for method, name in enumerate(figures.methods)
    ]
    header = ["method", *["scenario"] * has_others, "reaches it"]
    note = "It is interpolated between the two nearest scenarios, so more of those make it more exact."
    return Table(
        "power", f"Where the power reaches {POWER:.0%}", header, rows, note, details=True, is_whole=True
    )


def _failures(figures: Figures) -> Table:
    failed = figures.preview["failed"]
    rows = [
        [name, f"{failed[:, method].sum():,}", f"{np.count_nonzero(failed[:, method]):,}", str(reason)]
        for method, (name, reason) in enumerate(
            zip(figures.methods, figures.preview["failure_reasons"], strict=True)
        )
        if reason
    ]
    note = "Its measures rest on the other replications, which may be easier ones. measures.csv counts them."
    header = ["method", "replications", "scenarios", "first fault"]
    return Table("failures", "Where a method failed", header, rows, note, details=True)
