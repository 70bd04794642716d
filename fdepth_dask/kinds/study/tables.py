"""The tables of a study."""

from collections.abc import Sequence

import numpy as np

from fdepth_dask.kinds.study.errors import StudyErrors
from fdepth_dask.reports.class_tables import CLASS_COLUMNS, importance_tables, marked
from fdepth_dask.reports.results import Results
from fdepth_dask.reports.table import Cell, Table


def _cell(study: StudyErrors, index: int) -> Cell:
    preview, published, agrees = study.preview, "", False
    if "published" in preview and not np.isnan(figure := preview["published"][index]).all():
        published = f"{figure[3]:g}" if np.isnan(figure[1]) else f"{figure[1]:.2f}"
        agrees = bool(preview["agrees"][index])
    error = study.standard_error(preview["errors"][index])
    spread = "" if study.leave_one_out or np.isnan(error) else f"{error:.2f}"
    return Cell(study.shown(index), spread, index in study.best, published, agrees)


def _laid_out(study: StudyErrors) -> tuple[list[str], list[list[Cell | str]], str]:
    """The header, rows and a note. Views stand side by side, or else depths, or else there is a ranking."""
    preview, note = study.preview, ""
    depths = [depth.upper() for depth in dict.fromkeys(preview["depth"].tolist()) if depth]
    plain = list(dict.fromkeys(preview["method"][preview["depth"] == ""].tolist()))
    if len(study.views) > 1:
        header = ["classifier", *study.views]
        places = [
            (study.without(at, preview["view"][at]), study.views.index(preview["view"][at]))
            for at in study.main
        ]
    elif len(depths) > 1 and (set(plain) <= {"knn"} or len(study.main) > 24):
        header = ["method", *depths]
        places = [
            (
                preview["method"][at].upper() + preview["suffixes"][at],
                depths.index(preview["depth"][at].upper() or depths[0]),
            )
            for at in study.main
        ]
        if plain:
            note = f" {', '.join(plain).upper()} use{'s' * (len(plain) == 1)} no depth."
    else:
        columns = {
            "classifier": [study.names[at] for at in study.ranked],
            "error": [_cell(study, at) for at in study.ranked],
        }
        balanced = (
            {"balanced error in percent": marked(preview["balanced_error"][study.ranked])}
            if "balanced_error" in preview
            else {}
        )
        return (
            [*columns, *balanced],
            list(map(list, zip(*columns.values(), *balanced.values(), strict=True))),
            note,
        )
    rows: dict[str, list[Cell | str]] = {}
    for index, (name, column) in zip(study.main, places, strict=True):
        rows.setdefault(name, [name, *[""] * (len(header) - 1)])[1 + column] = _cell(study, index)
    return header, list(rows.values()), note


def _errors(study: StudyErrors) -> Table:
    header, rows, note = _laid_out(study)
    if study.leave_one_out:
        title = f"Misclassified curves out of {study.replications}, by leave-one-out"
    else:
        title = f"Test error in percent (standard error) over {study.replications:,} replication"
        title += "s" * (study.replications > 1)
    note = f"The best is marked.{note}"
    if agreement := study.agreement:
        rule = "are equal to" if study.leave_one_out else "agree with"
        note += (
            f" {agreement[0]} of {agreement[1]} cells {rule} the published figure; a cross marks any other."
        )
    return Table("errors", title, header, rows, note)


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
                [
                    study.names[index].replace(f"+{depth.upper()}", "", 1),
                    study.shown(index),
                    *cells,
                    f"{required:.2%}",
                ]
            )
            header = ["method", "by CV", *preview["percentile"][own].tolist(), "CV required"]
        note = "The best are marked. Cross-validation (CV) is required where their test errors differ."
        title = f"{depth.upper()} at each percentile (and how often it was chosen)"
        tables.append(
            Table(
                "percentiles" + f"-{number}" * (number > 1),
                title,
                header,
                rows,
                note,
                len(study.fixed) > 4 or "multiview" in preview["method"],
            )
        )
    return tables


def _intervals(study: StudyErrors) -> list[Table]:
    if not study.has_intervals:
        return []
    rows = []
    for index in study.ranked:
        (mean, half), (more, paired) = study.error(index), study.difference(index)
        against = (
            ["", ""]
            if index == study.best[0]
            else [f"{more:+.2f}", f"{more - paired:+.2f} to {more + paired:+.2f}"]
        )
        rows.append(
            [
                study.names[index],
                f"{mean:.2f}",
                f"{max(0, mean - half):.2f} to {min(100, mean + half):.2f}",
                *against,
            ]
        )
    if "overlap" not in study.preview:
        note = "These ignore that splits overlap, so they are too narrow. Run the job again with --fresh."
    elif study.preview["overlap"].any():
        note = "They allow for the overlap of the splits, by Nadeau and Bengio (2003)."
    else:
        note = "Each replication has curves of its own."
    title = f"95% intervals of the errors, and of the paired differences from {study.names[study.best[0]]}"
    header = ["classifier", "error", "interval", "difference", "its interval"]
    return [
        Table(
            "differences",
            title,
            header,
            rows,
            f"{note} The best was picked after the fact, which favours it.",
            details=True,
        )
    ]


def _by_class(study: StudyErrors) -> list[Table]:
    preview = study.preview
    if "class_errors" not in preview:
        return []
    errors = preview["class_errors"][study.ranked]
    shown = np.sort(np.argsort(-errors.mean(axis=0), kind="stable")[:CLASS_COLUMNS])
    rows: list[list[Cell | str]] = [
        [study.names[index], balanced, *("" if np.isnan(error) else f"{error:.2f}" for error in own[shown])]
        for index, balanced, own in zip(
            study.ranked, marked(preview["balanced_error"][study.ranked]), errors, strict=True
        )
    ]
    note = "The balanced error is the mean over the classes." + " The hardest are shown." * (
        len(shown) < errors.shape[1]
    )
    return [
        Table(
            "classes",
            "Error in percent, by class",
            ["classifier", "balanced", *preview["classes"][shown]],
            rows,
            note,
            details=True,
        )
    ]


def study_tables(results: Results) -> list[Table]:
    study = StudyErrors(results)
    return [
        _errors(study),
        *_percentiles(study),
        *_intervals(study),
        *_by_class(study),
        *importance_tables(study.preview),
    ]


def overview(runs: Sequence[Results]) -> Table | None:
    """Several studies side by side."""
    studies = [(run.record["name"], StudyErrors(run)) for run in runs if run.record["kind"] == "study"]
    if len(studies) < 2:
        return None
    rows = [
        [
            name,
            ", ".join(study.names[index] for index in study.best[:2]) + ", ..." * (len(study.best) > 2),
            f"{study.preview['mean'][study.best[0]]:.2f}",
            "{} of {}".format(*study.agreement) if study.agreement else "",
        ]
        for name, study in studies
    ]
    return Table("overview", "All studies", ["study", "best", "error in percent", "cells as published"], rows)
