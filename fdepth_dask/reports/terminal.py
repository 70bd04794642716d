"""Results on the terminal."""

import io
import json
import re
import sys
from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from fdepth_dask.reports.contents import Report, overviews
from fdepth_dask.reports.results import REPORT
from fdepth_dask.reports.table import Cell, Table
from fdepth_dask.support.wording import printable

_PIPED_WIDTH = 130


def _console() -> Console:
    return Console(width=None if sys.stdout.isatty() else _PIPED_WIDTH, highlight=False)


def _cell(cell: Cell, stacked: bool, marks: str) -> Text:
    text = Text()
    if cell.best:
        text.append(f"*{printable(cell.text)}", "bold green")
    else:
        text.append(printable(cell.text))
    if cell.spread:
        text.append(("\n" if stacked else " ") + f"({cell.spread})", "dim")
    if cell.published:
        text.append(f"\n{marks[cell.agrees]} {cell.published}", "dim" if cell.agrees else "red")
    return text


def _print_table(console: Console, table: Table) -> None:
    widths = [
        max(len(cell.text) + len(cell.spread) + 6 for cell in column)
        for column in zip(*table.cells, strict=True)
    ]
    drawn = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, name in enumerate(table.header):
        drawn.add_column(
            Text(printable(name)), justify="left" if index in table.of_text else "right", overflow="fold"
        )
    marks = "✗✓" if console.encoding.startswith("utf") else "x="
    for row in table.cells:
        drawn.add_row(*(_cell(cell, sum(widths) > console.width, marks) for cell in row))
    console.print(Text(f"\n{printable(table.title)}", "bold"))
    if table.rows:
        console.print(drawn)
    if table.note:
        console.print(Text(printable(table.note), "dim"))


def print_run(report: Report, console: Console | None = None) -> None:
    """Print the conclusion, the main tables, and where the rest is."""
    console = console or _console()
    results = report.results
    console.print(Text(printable(report.conclusion()), "bold"), soft_wrap=True)
    for table in report.brief_tables():
        _print_table(console, table)
    console.print(Text(printable(f"\n{results.record['name']}: {report.inputs()}"), "dim"))
    console.print(
        Text(printable(f"Results are in {results.path}; open {results.path / REPORT}\n")), soft_wrap=True
    )


def print_json(report: Report) -> None:
    """Print the conclusion, the notes and the main tables as one object. `rows` are those of the first."""
    tables = {table.name: _records(table) for table in report.tables() if not table.details}
    answer = {
        "conclusion": report.conclusion(),
        "notes": report.results.record["notes"],
        "rows": next(iter(tables.values()), []),
        "tables": tables,
    }
    print(json.dumps(answer | {"path": str(report.results.path)}))


def _records(table: Table) -> list[dict[str, str | float]]:
    of_text = table.of_text
    typed = ([_typed(cell.text, index in of_text) for index, cell in enumerate(row)] for row in table.cells)
    return [dict(zip(table.header, row, strict=True)) for row in typed]


def _typed(text: str, is_text: bool) -> str | float:
    """A cell that is a plain number, as one."""
    is_number = not is_text and re.fullmatch(r"-?[\d,]+(\.\d+)?(e[-+]?\d+)?", text)
    return float(text.replace(",", "")) if is_number else text


def print_overview(reports: Sequence[Report]) -> None:
    """Print any tables that set the runs side by side."""
    for table in overviews(reports):
        _print_table(_console(), table)


def as_text(report: Report) -> str:
    """What `print_run` prints."""
    text = io.StringIO()
    print_run(report, Console(file=text, width=_PIPED_WIDTH, force_jupyter=False))
    return text.getvalue().strip()
