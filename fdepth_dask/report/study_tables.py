"""The tables of a study."""

from collections.abc import Sequence

import numpy as np

from fdepth_dask.core.arrays import Floats
from fdepth_dask.report.table import Cell, Table
from fdepth_dask.results import Results


class StudyErrors:
    """A study's preview, with the main classifiers apart from the fixed percentiles of a list."""

    def __init__(self, results: Results) -> None:
        self.preview = preview = results.preview
        self.names: list[str] = preview["classifiers"].tolist()
        self.main: list[int] = np.flatnonzero(preview["choosers"] == "").tolist()
        self.replications = preview["errors"].shape[1]
        self.leave_one_out = results.record["job"]["split"]["scheme"] == "leave-one-out"
        self.best = self.lowest(self.main)
        self.fixed = {
            index: own.tolist()
            for index in self.main
            if len(own := np.flatnonzero(preview["choosers"] == self.names[index]))
        }

    def lowest(self, indices: list[int]) -> list[int]:
        means = self.preview["mean"][indices]
        return [index for index, mean in zip(indices, means, strict=True) if mean <= means.min() + 1e-9]

    def shown(self, index: int) -> str:
        return (
            str(self.preview["misclassified"][index])
            if self.leave_one_out
            else f"{self.preview['mean'][index]:.2f}"
        )

    def standard_error(self, errors: Floats) -> float:
        return float(errors.std(ddof=1) / np.sqrt(len(errors))) if len(errors) > 1 else np.nan

    @property
    def agreement(self) -> tuple[int, int] | None:
        """How many cells agree, of those with a published figure."""
        if "published" not in self.preview:
            return None
        return int(self.preview["agrees"].sum()), int(
            (~np.isnan(self.preview["published"]).all(axis=1)).sum()
        )


def _errors(study: StudyErrors) -> Table:
    preview = study.preview
    depths = [depth for depth in dict.fromkeys(preview["depth"].tolist()) if depth] or [""]
    rows: dict[str, list[Cell | str]] = {}
    for index in study.main:
        published, agrees = "", False
        if "published" in preview and not np.isnan(figure := preview["published"][index]).all():
            published = f"{figure[3]:g}" if np.isnan(figure[1]) else f"{figure[1]:.2f}"
            agrees = bool(preview["agrees"][index])
        error = study.standard_error(preview["errors"][index])
        spread = "" if study.leave_one_out or np.isnan(error) else f"{error:.2f}"
        method, depth = str(preview["method"][index]), str(preview["depth"][index])
        row = rows.setdefault(method, [method.upper(), *[""] * len(depths)])
        row[1 + depths.index(depth or depths[0])] = Cell(
            study.shown(index), spread, index in study.best, published, agrees
        )
    if study.leave_one_out:
        title = f"Misclassified curves out of {study.replications}, by leave-one-out"
    else:
        title = f"Test error in percent (standard error) over {study.replications:,} replication"
        title += "s" * (study.replications > 1)
    note = "The best is marked." + (
        " kNN uses no depth." if "" in preview["depth"] and depths != [""] else ""
    )
    if agreement := study.agreement:
        rule = "are equal to" if study.leave_one_out else "agree with"
        note += (
            f" {agreement[0]} of {agreement[1]} cells {rule} the published figure; a cross marks any other."
        )
    return Table("errors", title, ["method", *(depth.upper() for depth in depths)], list(rows.values()), note)


def _percentiles(study: StudyErrors) -> list[Table]:
    preview, tables = study.preview, []
    for number, depth in enumerate(dict.fromkeys(str(preview["depth"][index]) for index in study.fixed), 1):
        rows: list[Sequence[Cell | str]] = []
        for index, own in study.fixed.items():
            if preview["depth"][index] != depth:
                continue
            best, chosen = (
                study.lowest(own),
                preview["times_chosen"][own] / preview["times_chosen"][own].sum(),
            )
            required = (np.ptp(preview["errors"][own], axis=0) > 0).mean()
            cells = [
                Cell(study.shown(at), f"{share:.0%}", at in best)
                for at, share in zip(own, chosen, strict=True)
            ]
            rows.append(
                [str(preview["method"][index]).upper(), study.shown(index), *cells, f"{required:.2%}"]
            )
            header = ["method", "by CV", *preview["percentile"][own].tolist(), "CV required"]
        note = "The best are marked. Cross-validation (CV) is required where their test errors differ."
        title = f"{depth.upper()} at each percentile (and how often it was chosen)"
        tables.append(Table("percentiles" + f"-{number}" * (number > 1), title, header, rows, note))
    return tables


def _differences(study: StudyErrors) -> list[Table]:
    if len(study.main) < 2 or study.replications < 2:
        return []
    from scipy.special import stdtrit

    errors, best = study.preview["errors"], study.best[0]
    rows = []
    for index in sorted(set(study.main) - {best}, key=lambda index: (errors[index].mean(), index)):
        difference = errors[index] - errors[best]
        mean, half = (
            difference.mean(),
            stdtrit(study.replications - 1, 0.975) * study.standard_error(difference),
        )
        rows.append([study.names[index].upper(), f"{mean:+.2f}", f"{mean - half:+.2f} to {mean + half:+.2f}"])
    return [
        Table(
            "differences",
            f"Paired difference from {study.names[best].upper()}, in points",
            ["classifier", "difference", "95% interval"],
            rows,
            "Splits of one data set overlap, which makes these intervals optimistic; so does picking the "
            "best after the fact.",
        )
    ]


def study_tables(results: Results, terminal: bool) -> list[Table]:
    study = StudyErrors(results)
    return [_errors(study), *_percentiles(study), *([] if terminal else _differences(study))]


def overview(runs: Sequence[Results]) -> Table | None:
    """Several studies side by side."""
    studies = [(run.record["name"], StudyErrors(run)) for run in runs if run.record["kind"] == "study"]
    if len(studies) < 2:
        return None
    rows = [
        [
            name,
            ", ".join(study.names[index].upper() for index in study.best[:2])
            + ", ..." * (len(study.best) > 2),
            f"{study.preview['mean'][study.best[0]]:.2f}",
            "{} of {}".format(*study.agreement) if study.agreement else "",
        ]
        for name, study in studies
    ]
    return Table("overview", "All studies", ["study", "best", "error in percent", "cells as published"], rows)
