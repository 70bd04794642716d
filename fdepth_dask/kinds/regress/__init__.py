"""`kind: regress`: learn to predict a number from a curve, save the model, and predict new curves."""

from fdepth_dask.runs.kind import Kind

KIND = Kind(
    settings_at="regress.settings:RegressJob",
    computation_at="regress.computation:Regress",
    report_at="regress.report:RegressReport",
    commands_at=("regress.command:regress",),
    tables=("predictions", "cross_validation", "importances"),
    column_types={bool: ("outside", "set_aside"), str: ("id", "label", "view", "channel")},
)
