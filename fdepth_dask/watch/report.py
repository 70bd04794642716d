"""What a call of `watch` writes beside its store: three tables and a page."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

import numpy as np

from fdepth_dask.errors import Notices
from fdepth_dask.io.csv_output import write_csv
from fdepth_dask.reports.contents import Report
from fdepth_dask.reports.evidence import score_text
from fdepth_dask.reports.fleets import (
    fleet_conclusion,
    fleet_plots,
    fleet_preview,
    fleet_tables,
    visits_needed,
)
from fdepth_dask.reports.page import write_report
from fdepth_dask.reports.pictures import Plot
from fdepth_dask.reports.results import Results
from fdepth_dask.reports.table import Table
from fdepth_dask.runs.output import Output
from fdepth_dask.support.files import require_replaceable, written_beside, written_into
from fdepth_dask.support.places import Place
from fdepth_dask.version import __version__
from fdepth_dask.watch.night import Night

_LISTED = 300


class WatchReport(Report):
    """It leads with the meters, and then has the call's own periods."""

    def conclusion(self) -> str:
        preview = self.results.preview
        first, last = preview["span"]
        when = f"of {first}" if first == last else f"from {first} to {last}"
        count, total = int(preview["outlier_count"]), int(preview["period_count"])
        unusual = f"{count:,} are" if count > 1 else "1 is" if count else "none is"
        return f"{fleet_conclusion(preview)} Of {total:,} period(s) {when}, {unusual} unusual."

    def raises_alarm(self) -> bool:
        return bool(self.results.preview["outlier_count"] or visits_needed(self.results.preview))

    def tables(self) -> list[Table]:
        preview = self.results.preview
        columns = (
            preview[f"listed_{name}"] for name in ("id", "outlier_score", "outlier_reason", "outlier_detail")
        )
        rows = [
            [str(name), score_text(score), str(reason), str(detail)]
            for name, score, reason, detail in zip(*columns, strict=True)
        ]
        unusual = Table(
            "outliers",
            "Unusual periods",
            ["period", "score", "reason", "detail"],
            rows,
            "depths.csv has every period of this call.",
            brief_rows=15,
        )
        return [*fleet_tables(preview), *[unusual] * bool(rows)]

    def plots(self) -> Iterator[Plot]:
        return fleet_plots(self.results.preview)

    def inputs(self) -> str:
        return f"{self.results.preview['state_counts'].sum():,} meter(s)"


def write_night(path: Place, night: Night, options: dict[str, Any], notices: Notices) -> WatchReport:
    """Each file is replaced whole. All follow from the store, so the next call mends what a kill leaves."""
    periods = night.periods
    for name, columns in (("meters", night.meters), ("shared_days", night.shared_days), ("depths", periods)):
        require_replaceable(path / f"{name}.csv")
        with written_beside(path / f"{name}.csv") as partial:
            write_csv(partial, columns)
    flagged = np.flatnonzero(periods["outlier"])
    listed = flagged[np.argsort(-periods["outlier_score"][flagged], kind="stable")[:_LISTED]]
    dates = periods["date"] if len(periods["date"]) else night.dates[-1:]
    preview = fleet_preview(
        night.meters, night.shared_days, night.dates, night.is_present, night.flagged, night.is_shared
    )
    preview |= {f"listed_{name}": column[listed] for name, column in periods.items()}
    preview |= {
        "outlier_count": len(flagged),
        "period_count": len(periods["id"]),
        "span": [min(dates), max(dates)],
    }
    with written_into(path) as folder:
        Output(preview=preview).write_preview(folder)
    record = {
        "name": path.resolve().name,
        "kind": "watch",
        "job": options,
        "notes": [notice.text for notice in notices.values()],
        "routine_notes": [notice.text for notice in notices.values() if notice.is_routine],
        "timings": {"finished": datetime.now(UTC).isoformat(timespec="seconds")},
        "versions": {"fdepth-dask": __version__},
    }
    report = WatchReport(Results(path, record))
    write_report(report)
    return report
