"""`kind: patterns`: sort curves into patterns, and save the model."""

from fdepth_dask.runs.kind import Kind

KIND = Kind(
    settings_at="patterns.settings:PatternsJob",
    computation_at="patterns.computation:Patterns",
    report_at="patterns.report:PatternsReport",
    commands_at=("patterns.command:patterns",),
    tables=("patterns", "summary"),
    column_types={
        int: ("pattern", "curves", "outliers"),
        bool: ("outlier",),
        str: ("id", "label", "deepest"),
    },
)
