"""The report of a patterns run: its conclusion and tables."""

from collections.abc import Iterator

from fdepth_dask.reports.contents import Report
from fdepth_dask.reports.pictures import Plot
from fdepth_dask.reports.preview import Preview
from fdepth_dask.reports.table import Table
from fdepth_dask.support.wording import listed

# The conclusion gives the sizes of at most so many patterns.
_TOLD = 5


class PatternsReport(Report):
    def conclusion(self) -> str:
        preview = self.results.preview
        return " ".join(filter(None, [_finding(preview), _caveat(preview), _outliers(preview)]))

    def tables(self) -> list[Table]:
        preview = self.results.preview
        return [_summary(preview), _every_curve(preview)]

    def plots(self) -> Iterator[Plot]:
        from fdepth_dask.kinds.patterns.plots import patterns_plots

        return patterns_plots(self.results.preview)


def _finding(preview: Preview) -> str:
    sizes = preview["pattern_curves"]
    curves = f"The {sizes.sum():,} curves"
    if len(sizes) == 1 and preview["is_chosen"]:
        return f"{curves} are one group: no clear gap parts them. To divide them anyway, give --count."
    if len(sizes) == 1:
        return f"{curves} were taken as one pattern, as asked."
    found = f"{curves} {'fall' if preview['is_clear'] else 'were cut'} into {len(sizes):,} patterns"
    if len(sizes) > _TOLD:
        return f"{found}, of {sizes.min():,} to {sizes.max():,} curves each."
    days = preview.get("pattern_days", [""] * len(sizes))
    if not any(days):
        return f"{found}, of {listed([f'{size:,}' for size in sizes])} curves."
    parts = [
        f"{size:,} mostly on {own}" if own else f"{size:,} on various days"
        for size, own in zip(sizes, days, strict=True)
    ]
    return f"{found}: {listed(parts)}."


def _caveat(preview: Preview) -> str:
    count = len(preview["pattern_curves"])
    if preview["is_clear"] or count == 1:
        return ""
    return f"No clear gap parts {'them' if count == 2 else 'some of them'}, so the borders are not sharp."


def _outliers(preview: Preview) -> str:
    count = int(preview["pattern_outliers"].sum())
    if not count:
        return ""
    # The outliers are drawn from the farthest on.
    farthest = preview["drawn_id"][preview["drawn_outlier"]][0]
    if count == 1:
        return f"One curve is an outlier, far from its pattern: {farthest}."
    return f"{count:,} curves are outliers, far from their patterns; the farthest is {farthest}."


def _summary(preview: Preview) -> Table:
    columns = {
        "pattern": [str(number) for number in preview["pattern_pattern"]],
        "curves": [f"{size:,}" for size in preview["pattern_curves"]],
    }
    if any(preview.get("pattern_days", ())):
        columns["mostly"] = preview["pattern_days"].tolist()
    if "pattern_labels" in preview:
        columns["commonest label"] = preview["pattern_labels"].tolist()
    columns["deepest curve"] = preview["pattern_deepest"].tolist()
    note = (
        "The deepest curve is the most typical. Each curve's pattern is in patterns.csv. Sort new curves "
        "with `fdepth-dask predict` and this run's model.zarr."
    )
    rows = list(zip(*columns.values(), strict=True))
    return Table("summary", "Their sizes and typical curves", list(columns), rows, note, brief_rows=20)


def _every_curve(preview: Preview) -> Table:
    columns = {"curve": preview["listed_id"].tolist()}
    if "listed_label" in preview:
        columns["label"] = preview["listed_label"].tolist()
    columns["pattern"] = [str(number) for number in preview["listed_pattern"]]
    columns["depth"] = [f"{depth:.3f}" for depth in preview["listed_depth"]]
    if preview["listed_outlier"].any():
        columns["outlier"] = ["yes" if outlier else "" for outlier in preview["listed_outlier"]]
    note = "Depth runs from 0 to 1, and is highest for the most typical curves of a pattern."
    total = preview["pattern_curves"].sum()
    rows = list(zip(*columns.values(), strict=True))
    if len(rows) < total:
        note += (
            f" Of {total:,} curves, these are the first, those that are drawn, and the farthest outliers. "
            "All are in patterns.csv."
        )
    return Table(
        "curves",
        "Each curve's pattern",
        list(columns),
        rows,
        note,
        details=True,
        all_in=(int(total), "patterns.csv"),
    )
