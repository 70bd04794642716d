"""The report of a differ run: its conclusion and tables."""

from collections.abc import Iterator

from fdepth_dask.reports.contents import Report
from fdepth_dask.reports.pictures import Plot
from fdepth_dask.reports.preview import Preview
from fdepth_dask.reports.table import Table


class DifferReport(Report):
    """Says whether the groups differ, and then where."""

    def conclusion(self) -> str:
        return str(self.results.preview["conclusion"])

    def tables(self) -> list[Table]:
        preview = self.results.preview
        tables = [_tests(preview), _groups(preview)]
        if preview["stretch_count"]:
            tables.insert(0, _stretches(preview))
        return tables

    def plots(self) -> Iterator[Plot]:
        from fdepth_dask.kinds.differ.plots import differ_plots

        return differ_plots(self.results.preview)


def _stretches(preview: Preview) -> Table:
    header, rows = ["channel", "where", "difference"], preview["stretch_rows"]
    if not rows[0, 0]:
        header, rows = header[1:], rows[:, 1:]
    note = "The clearest come first. A difference may reach beyond the stretch in which it is significant."
    if preview["stretch_count"] > len(rows):
        note += f" All {preview['stretch_count']:,} are in regions.csv."
    return Table("regions", "Where the means differ", header, rows.tolist(), note, brief_rows=8)


def _tests(preview: Preview) -> Table:
    header, rows = ["test of", "p", "p alone", "finding"], preview["test_rows"].tolist()
    note = str(preview["design"])
    if len(rows) == 1:
        return Table("tests", "Test", header[:2] + header[3:], [rows[0][:2] + rows[0][3:]], note)
    return Table("tests", "Tests", header, rows, f"p allows for running {len(rows)} tests. {note}")


def _groups(preview: Preview) -> Table:
    columns = {"group": preview["groups"].tolist()}
    for name in ("curves", "subjects"):
        if f"group_{name}" in preview:
            columns[name] = [f"{count:,}" for count in preview[f"group_{name}"]]
    notes = []
    if "group_ranks" in preview:
        columns["centrality"] = [f"{rank:.0%}" for rank in preview["group_ranks"]]
        notes.append(
            "Centrality is the mean rank by depth: below 50%, a group lies further out than the rest."
        )
    if "group_subjects" not in preview:
        notes.append(
            "Each curve counts as a subject of its own. If some share one, name its column: --group."
        )
    rows = list(zip(*columns.values(), strict=True))
    return Table("groups", "Groups", list(columns), rows, " ".join(notes), brief_rows=10)
