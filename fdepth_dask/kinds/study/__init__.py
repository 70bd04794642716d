"""`kind: study`: compare classifiers, or regressors, over many splits of the curves."""

from fdepth_dask.runs.kind import Kind

# The finished replications, from which a study with more of them goes on.
OUTCOMES = "outcomes.npz"
_NUMBERS = ("mean", "sd", "balanced_error", "share", "rmse", "mae", "r2", "against_pls", "observed")

KIND = Kind(
    settings_at="study.settings:StudyJob",
    computation_at="study.subjects:computation",
    report_at="study.subjects:report",
    commands_at=("study.command:compare",),
    tables=("summary", "misclassified", "importances", "cross_validation"),
    files=(OUTCOMES,),
    column_types={
        int: ("replication", "misclassified", "tested"),
        float: (*_NUMBERS, "cross_validation.measured", "cross_validation.predicted"),
        str: ("*",),
    },
)
