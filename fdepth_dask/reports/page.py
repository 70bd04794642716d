"""The self-contained HTML page, and the table and figure files beside it."""

import base64
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from fdepth_dask.config.document import as_yaml
from fdepth_dask.kinds import part_of
from fdepth_dask.kinds.study.tables import overview
from fdepth_dask.reports.contents import brief_tables, describe_inputs, tables_of
from fdepth_dask.reports.drawing.canvas import plot_style
from fdepth_dask.reports.results import EXPORTS, FIGURES, REPORT, Results
from fdepth_dask.reports.table import Table, as_latex, as_markdown
from fdepth_dask.support.files import write_atomically


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    svg: str


@dataclass(frozen=True)
class Section:
    """One run's part of a page."""

    record: dict[str, Any]
    inputs: str
    tables: list[Table]
    pictures: list[Picture]


def _data_url(content: bytes | str, media_type: str) -> str:
    encoded = base64.b64encode(content.encode() if isinstance(content, str) else content).decode()
    return f"data:{media_type};base64,{encoded}"


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("fdepth_dask.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"data_url": _data_url, "yaml": as_yaml, "latex": as_latex, "markdown": as_markdown}
    return templates


def _page(title: str, sections: Sequence[Section], summary: Table | None) -> str:
    # The page's policy lets this one script run, and nothing that a name might smuggle in.
    script = files("fdepth_dask.reports").joinpath("templates", "finding.js").read_text(encoding="utf-8")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return (
        _templates()
        .get_template("page.html")
        .render(title=title, sections=sections, summary=summary, script=script, digest=digest)
    )


def write_report(results: Results, figure_formats: Sequence[str] = ()) -> Section:
    """Figures are always saved as SVG, and also in `figure_formats`."""
    section = Section(results.record, describe_inputs(results), tables_of(results), [])
    for folder in (EXPORTS, FIGURES):
        (results.path / folder).mkdir(exist_ok=True)
    for table in section.tables:
        for ending, text in (("tex", as_latex(table)), ("md", as_markdown(table))):
            (results.path / EXPORTS / f"{table.name}.{ending}").write_text(text, encoding="utf-8")
    with plot_style():
        for plot in part_of(results.record["kind"], "plots")(results):
            svg = plot.named_svg()
            saved = {form: plot.saved_as(form) for form in figure_formats} | {"svg": svg.encode()}
            for form, content in saved.items():
                (results.path / FIGURES / f"{plot.name}.{form}").write_bytes(content)
            section.pictures.append(Picture(plot.name, plot.caption, svg))
    write_atomically(results.path / REPORT, _page(results.record["name"], [section], None))
    return section


def write_joint_report(runs: Sequence[Results], sections: Sequence[Section], path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, _page(f"{len(runs)} runs", sections, overview(runs)))


def fragment(results: Results) -> str:
    """For a notebook: the main tables and the first figure, without styles that would leak."""
    first = next(
        iter(
            sorted(
                (results.path / FIGURES).glob("*.svg"),
                key=lambda path: (path.stem != "outliers", path.stem != "curves"),
            )
        ),
        None,
    )
    return (
        _templates()
        .get_template("fragment.html")
        .render(
            results=results,
            inputs=describe_inputs(results),
            tables=brief_tables(results),
            svg=first and first.read_bytes(),
        )
    )
