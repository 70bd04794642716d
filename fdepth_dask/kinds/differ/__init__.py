"""`kind: differ`: test whether the classes of a collection differ, and say where."""

from fdepth_dask.runs.kind import Kind

KIND = Kind(
    settings_at="differ.settings:DifferJob",
    computation_at="differ.computation:Differ",
    report_at="differ.report:DifferReport",
    commands_at=("differ.command:differ",),
    tables=("tests", "regions", "envelope", "effect"),
    column_types={bool: ("significant", "outside"), str: ("test", "channel", "group", "against", "part")},
)
