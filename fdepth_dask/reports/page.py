"""The self-contained HTML page, and the table and figure files beside it."""

import base64
import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from itertools import chain
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from fdepth_dask.config.document import as_yaml
from fdepth_dask.reports.contents import Report, overviews
from fdepth_dask.reports.drawing.canvas import panels, plot_style
from fdepth_dask.reports.gaps import gap_plots
from fdepth_dask.reports.pictures import Plot
from fdepth_dask.reports.results import EXPORTS, FIGURES, REPORT
from fdepth_dask.reports.table import Table, as_latex, as_markdown
from fdepth_dask.support.files import write_atomically, written_into
from fdepth_dask.support.places import Place


@dataclass(frozen=True)
class Picture:
    """A plot as it stands in the page."""

    name: str
    heading: str
    caption: str
    svg: str
    folded: bool


@dataclass(frozen=True)
class Section:
    """One run's part of a page."""

    record: dict[str, Any]
    conclusion: str
    inputs: str
    tables: list[Table]
    pictures: list[Picture]


def _data_url(content: bytes | str, media_type: str) -> str:
    encoded = base64.b64encode(content.encode() if isinstance(content, str) else content).decode()
    return f"data:{media_type};base64,{encoded}"


def _with_code(text: str) -> Markup:
    """A note as HTML, with the keys and options that it has in backticks set as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("fdepth_dask.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {
        "data_url": _data_url,
        "with_code": _with_code,
        "yaml": as_yaml,
        "latex": as_latex,
        "markdown": as_markdown,
    }
    return templates


def _page(title: str, sections: Sequence[Section], summaries: Sequence[Table]) -> str:
    # The page's policy lets this one script run, and nothing that a name might smuggle in.
    script = files("fdepth_dask.reports").joinpath("templates", "finding.js").read_text(encoding="utf-8")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return (
        _templates()
        .get_template("page.html")
        .render(title=title, sections=sections, summaries=summaries, script=script, digest=digest)
    )


def warm_up() -> None:
    """Load the templates, fonts and modules that the first report would have to wait for."""
    for name in ("page.html", "table.html"):
        _templates().get_template(name)
    with plot_style():
        figure, _ = panels(1, across=1, height=1)
        Plot("empty", "", figure).named_svg()


def write_report(report: Report, figure_formats: Sequence[str] = ()) -> Section:
    """Write a run's page, tables and figures. Figures are saved as SVG, and also in `figure_formats`."""
    results = report.results
    tables = report.tables()
    with written_into(results.path) as run, plot_style():
        for folder in (EXPORTS, FIGURES):
            (run / folder).mkdir(exist_ok=True)
        for table in tables:
            for ending, text in (("tex", as_latex(table)), ("md", as_markdown(table))):
                (run / EXPORTS / f"{table.name}.{ending}").write_text(text, encoding="utf-8")
        plots = chain(report.plots(), gap_plots(results))
        pictures = [_write_figure(plot, run / FIGURES, figure_formats) for plot in plots]
        section = Section(results.record, report.conclusion(), report.inputs(), tables, pictures)
        write_atomically(run / REPORT, _page(results.record["name"], [section], []))
    return section


def _write_figure(plot: Plot, folder: Path, formats: Sequence[str]) -> Picture:
    svg = plot.named_svg()
    (folder / f"{plot.name}.svg").write_text(svg, encoding="utf-8")
    for form in formats:
        (folder / f"{plot.name}.{form}").write_bytes(plot.saved_as(form))
    return Picture(plot.name, plot.heading, plot.caption, svg, plot.folded)


def write_joint_report(reports: Sequence[Report], sections: Sequence[Section], path: Place) -> None:
    """Write one page for several runs."""
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, _page(f"{len(reports)} runs", sections, overviews(reports)))


def fragment(report: Report) -> str:
    """For a notebook: the conclusion, its figure and the main tables, without styles that would leak."""
    with plot_style():
        first = next(report.plots(), None)
        svg = None if first is None else first.named_svg()
    return _templates().get_template("fragment.html").render(report=report, svg=svg)
