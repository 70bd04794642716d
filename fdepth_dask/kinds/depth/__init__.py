"""`kind: depth`: each curve's depths, the central curves and prediction bands."""

from fdepth_dask.runs.kind import Kind

# A band's level follows this in the name of its column.
OUTSIDE_BAND = "outside_band_"

# A depth job may have the key `outliers`, and that kind then takes it over.
KIND = Kind(
    settings_at="outliers.settings:DepthJobWithOutliers",
    computation_at="outliers.computation:depths_or_outliers",
    report_at="outliers.report:depths_or_outliers",
    commands_at=("depth.command:depth",),
    tables=("depths", "meters", "shared_days"),
    column_types={
        bool: ("outlier", f"{OUTSIDE_BAND}*"),
        str: (
            "id",
            "label",
            "outlier_reason",
            "outlier_detail",
            "outlier_event",
            "meter",
            "date",
            "meters.state",
            "meters.since",
            "*.detail",
        ),
        int: ("meters.*days",),
    },
)
