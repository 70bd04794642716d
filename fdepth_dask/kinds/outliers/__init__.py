"""`kind: outliers`: a depth job that also flags the unusual curves, says why, and saves a detector."""

from dataclasses import replace

from fdepth_dask.kinds import depth

KIND = replace(
    depth.KIND, settings_at="outliers.settings:OutlierJob", commands_at=("outliers.command:outliers",)
)
