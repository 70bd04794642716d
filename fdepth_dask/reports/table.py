"""A table, and its LaTeX and Markdown forms. Users' text stays text in both."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

# A number or a range of them, perhaps with a unit; or a blank.
_FIGURE = re.compile(r"([-+−–<>≤≥±×%°,.e\d\s]|to|inf|nan)*")
_LONGEST_NAME = 24


@dataclass(frozen=True)
class Cell:
    """A table's entry, with any marks that go with it."""

    text: str
    # Shown in brackets after the text, such as a standard error.
    spread: str = ""
    best: bool = False
    # A published figure, and whether ours agrees with it.
    published: str = ""
    agrees: bool = False


@dataclass(frozen=True)
class Table:
    """`name` is for its files. The first cell of a row is its heading.

    A table of `details` stands after the figures, and not on the terminal.
    """

    name: str
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell | str]]
    note: str = ""
    details: bool = False
    # Whether it shows the conclusion better than the first figure does, and so stands before that.
    leads: bool = False
    # Whether a table of details is also folded away on the page.
    folded: bool = False
    # A terminal or a notebook shows at most so many rows.
    brief_rows: int = 60
    # Whether LaTeX gets all its rows, in as many floats as they need, and not only the first page.
    is_whole: bool = False
    # For the search. What each row comes to, as in "is unusual"; and how many there are in all, in which
    # file.
    verdicts: Sequence[str] = ()
    all_in: tuple[int, str] | None = None

    def head(self, most: int) -> "Table":
        """The table cut to so many rows, with a note that says so."""
        if len(self.rows) <= most:
            return self
        return replace(
            self, rows=self.rows[:most], note=f"The first {most} rows are shown. {self.note}".strip()
        )

    @property
    def of_text(self) -> set[int]:
        """The columns that hold names or words, and are aligned to the left."""
        return {0} | {
            index
            for index, column in enumerate(zip(*self.cells, strict=True))
            if not all(_FIGURE.fullmatch(cell.text) for cell in column)
        }

    @property
    def of_sentences(self) -> set[int]:
        """The columns of text that wraps, which need room even on a phone."""
        return {
            index
            for index, column in enumerate(zip(*self.cells, strict=True))
            if any(len(cell.text) > _LONGEST_NAME for cell in column)
        }

    @property
    def cells(self) -> list[list[Cell]]:
        """The rows, with every entry as a `Cell`."""
        return [[cell if isinstance(cell, Cell) else Cell(str(cell)) for cell in row] for row in self.rows]


_ROWS_A_PAGE = 50
_LATEX = {mark: f"\\{mark}" for mark in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "`": r"\textasciigrave{}",
    "σ": r"$\sigma$",
    "±": r"$\pm$",
}


def _one_line(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f]+", " ", text)


def _latex(text: str) -> str:
    return _one_line(text).translate(str.maketrans(_LATEX)).replace("--", "-{}-")


def as_latex(table: Table) -> str:
    """The table as LaTeX."""
    if not table.is_whole:
        return _latex_float(table.head(_ROWS_A_PAGE))
    floats = []
    for start in range(0, len(table.rows), _ROWS_A_PAGE):
        title = f"{table.title}, continued" if start else table.title
        floats.append(
            _latex_float(replace(table, title=title, rows=table.rows[start : start + _ROWS_A_PAGE]))
        )
    return "".join(floats)


def _latex_float(table: Table) -> str:
    def shown(cell: Cell) -> str:
        text = rf"\textbf{{{_latex(cell.text)}}}" if cell.best else _latex(cell.text)
        return f"{text} ({_latex(cell.spread)})" if cell.spread else text

    lines = [" & ".join(map(_latex, table.header)) + r" \\", r"\hline"]
    for row in table.cells:
        lines.append(" & ".join(map(shown, row)) + r" \\")
        if any(cell.published for cell in row):
            published = [
                _latex(cell.published) + ("" if cell.agrees or not cell.published else r"$^{\times}$")
                for cell in row[1:]
            ]
            lines.append(" & ".join([r"\quad published", *published]) + r" \\")
    return "\n".join(
        [
            r"\begin{table}\centering"
            + (r"\tiny\setlength{\tabcolsep}{2pt}" if len(table.header) > 7 else r"\small"),
            rf"\caption{{{_latex(f'{table.title}. {table.note}'.strip())}}}",
            rf"\begin{{tabular}}{{l{'r' * (len(table.header) - 1)}}}\hline",
            *lines,
            r"\hline\end{tabular}",
            "\\end{table}\n",
        ]
    )


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]|~$])", r"\\\1", _one_line(text)).replace("&", "&amp;").replace("<", "&lt;")


def as_markdown(table: Table) -> str:
    """The table as Markdown, with its title and note."""

    def shown(cell: Cell) -> str:
        text = f"**{_markdown(cell.text)}**" if cell.best else _markdown(cell.text)
        text += f" ({_markdown(cell.spread)})" if cell.spread else ""
        return text + (f" {'✓' if cell.agrees else '✗'} {cell.published}" if cell.published else "")

    rows = [list(map(_markdown, table.header)), ["---", *["--:"] * (len(table.header) - 1)]]
    rows += [list(map(shown, row)) for row in table.cells]
    body = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    return f"{_markdown(table.title)}\n\n{body}\n\n{_markdown(table.note)}".strip() + "\n"
