"""`kind: study`: compare methods over many replications, in one scenario or several.

`computation` checks the scenarios, `fan_out` computes their trials, and `measures` sums them up. A subject,
such as `rules`, supplies a `Scenario` that says which methods there are, and a `Design` that measures them in
one replication.
"""

from fdepth_dask.runs.kind import Kind

# The finished replications, from which a larger study goes on.
OUTCOMES = "outcomes.npz"
_NUMBERS = ("mean", "sd", "balanced_error", "share", "rmse", "mae", "r2", "against_pls", "observed")

KIND = Kind(
    settings_at="study.settings:StudyJob",
    computation_at="study.computation:Study",
    report_at="study.reports:report",
    commands_at=("study.command:compare",),
    tables=("summary", "measures", "misclassified", "importances", "cross_validation"),
    files=(OUTCOMES,),
    column_types={
        int: ("replication", "misclassified", "tested", "measures.replications"),
        float: (
            *_NUMBERS,
            "cross_validation.measured",
            "cross_validation.predicted",
            "value",
            "standard_error",
        ),
        str: ("method", "measure", "summary.*", "misclassified.*", "importances.*", "cross_validation.*"),
        # The varied keys.
        object: ("*",),
    },
)
