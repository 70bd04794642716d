"""What the page, the notebook and the terminal all say of a run."""

from fdepth_dask.curves.views import View
from fdepth_dask.kinds import part_of
from fdepth_dask.reports.results import Results
from fdepth_dask.reports.table import Table


def describe_inputs(results: Results) -> str:
    inputs, view = results.record["inputs"], results.record["job"].get("view")
    roles = {
        role: word
        for role, word in (("data", ""), ("train", "training "), ("reference", "reference "))
        if role in inputs
    }
    first = inputs[next(iter(roles))]
    parts = [
        " and ".join(f"{inputs[role]['curves']:,} {word}curves" for role, word in roles.items()),
        first["grid"],
    ]
    parts += [f"{len(first['channels']):,} channels"] if "channels" in first else []
    parts += [f"in the view {View.of(view)}"] if view and not isinstance(view, list) else []
    return ", ".join(parts)


def tables_of(results: Results) -> list[Table]:
    tables: list[Table] = part_of(results.record["kind"], "tables")(results)
    return tables


def brief_tables(results: Results) -> list[Table]:
    """For a terminal or a notebook."""
    return [
        table.head(15 if table.name == "outliers" else 60)
        for table in tables_of(results)
        if not table.details
    ]
