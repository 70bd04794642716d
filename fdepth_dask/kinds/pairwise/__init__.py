"""`kind: pairwise`: the matrix of distances or kernel values."""

from fdepth_dask.runs.kind import Kind

KIND = Kind(
    settings_at="pairwise.settings:PairwiseJob",
    computation_at="pairwise.computation:Pairwise",
    report_at="pairwise.report:PairwiseReport",
)
