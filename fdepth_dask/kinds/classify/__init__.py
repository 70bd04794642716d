"""`kind: classify`: train on one collection, save the model, and label another."""

from fdepth_dask.runs.kind import Kind

KIND = Kind(
    settings_at="classify.settings:ClassifyJob",
    computation_at="classify.computation:Classify",
    report_at="classify.report:ClassifyReport",
    commands_at=("classify.command:classify",),
    tables=("predictions", "importances"),
    column_types={float: ("*:*", "observed", "importances.share"), str: ("*",)},
)
