"""The tables of a study of classifiers."""

import math
from collections.abc import Sequence

import numpy as np

from fdepth_dask.kinds.study.classifiers.errors import StudyErrors
from fdepth_dask.reports.class_tables import CLASS_COLUMNS, importance_tables, marked
from fdepth_dask.reports.preview import shown_name
from fdepth_dask.reports.table import Cell, Table

# With more classifiers than this, a ranking is too long, and the depths stand side by side.
_LONGEST_RANKING = 24

Row = list[Cell | str]


def study_tables(study: StudyErrors) -> list[Table]:
    """The table of errors, and then the details."""
    return [
        _errors(study),
        *_intervals(study),
        *_by_class(study),
        *_by_curve(study),
        *importance_tables(study.preview),
        *_percentiles(study),
    ]


def _cell(study: StudyErrors, index: int) -> Cell:
    standard_error = study.standard_error(index)
    spread = "" if study.leave_one_out or math.isnan(standard_error) else f"{standard_error:.2f}"
    figure = study.published(index)
    if figure is None:
        return Cell(study.shown(index), spread, best=index in study.best)
    return Cell(
        study.shown(index),
        spread,
        best=index in study.best,
        published=f"{figure.misclassified:g}" if math.isnan(figure.mean) else f"{figure.mean:.2f}",
        agrees=bool(study.preview["agrees"][index]),
    )


def _errors(study: StudyErrors) -> Table:
    """Views stand side by side, or else depths as in the paper, or else there is a ranking."""
    preview = study.preview
    depths = [shown_name(depth) for depth in dict.fromkeys(preview["depth"].tolist()) if depth]
    without_depth = list(dict.fromkeys(preview["method"][preview["depth"] == ""].tolist()))
    is_like_the_paper = set(without_depth) <= {"knn"}
    notes = ["The best is marked."]
    if len(study.views) > 1:
        header, rows = _views_side_by_side(study)
    elif len(depths) > 1 and (is_like_the_paper or len(study.main) > _LONGEST_RANKING):
        header, rows = _depths_side_by_side(study, depths)
    else:
        header, rows = _ranking(study)
    if study.agreement:
        agreeing, compared = study.agreement
        rule = "are equal to" if study.leave_one_out else "agree with"
        notes.append(f"{agreeing} of {compared} cells {rule} the published figure; a cross marks any other.")
    if study.leave_one_out:
        title = f"Misclassified curves out of {study.replications}, by leave-one-out"
    else:
        noun = "replications" if study.replications > 1 else "replication"
        title = f"Test error in percent (standard error) over {study.replications:,} {noun}"
        if study.reuses_curves and study.replications > 1:
            notes.append(
                "The standard error is that of splitting these curves; other curves would vary more."
            )
    return Table("errors", title, header, rows, " ".join(notes))


def _views_side_by_side(study: StudyErrors) -> tuple[list[str], list[Row]]:
    places = {}
    for index in study.main:
        view = study.preview["view"][index]
        places[index] = (study.without(index, view), study.views.index(view))
    return ["classifier", *study.views], _placed(study, places, len(study.views))


def _depths_side_by_side(study: StudyErrors, depths: list[str]) -> tuple[list[str], list[Row]]:
    preview = study.preview
    places = {}
    for index in study.main:
        method = shown_name(preview["method"][index]) + preview["suffixes"][index]
        depth = shown_name(preview["depth"][index])
        places[index] = (method, [*depths, ""].index(depth))
    columns = [*depths, "no depth"][: 1 + max(column for _, column in places.values())]
    return ["method", *columns], _placed(study, places, len(columns))


def _placed(study: StudyErrors, places: dict[int, tuple[str, int]], columns: int) -> list[Row]:
    """Rows, from the heading of each classifier's row and the number of its column."""
    rows: dict[str, Row] = {}
    for index, (heading, column) in places.items():
        row = rows.setdefault(heading, [heading, *[""] * columns])
        row[1 + column] = _cell(study, index)
    return list(rows.values())


def _ranking(study: StudyErrors) -> tuple[list[str], list[Row]]:
    header = ["classifier", "error"]
    rows: list[Row] = [[study.names[index], _cell(study, index)] for index in study.ranked]
    if "balanced_error" in study.preview:
        header.append("balanced error in percent")
        for row, balanced in zip(rows, marked(study.preview["balanced_error"][study.ranked]), strict=True):
            row.append(balanced)
    return header, rows


def _intervals(study: StudyErrors) -> list[Table]:
    if not study.has_intervals:
        return []
    rows = []
    for index in study.ranked:
        mean, half = study.error(index)
        row = [study.names[index], f"{mean:.2f}", f"{max(0, mean - half):.2f} to {min(100, mean + half):.2f}"]
        if index == study.best[0]:
            row += ["", ""]
        else:
            standing = study.standing(index)
            low = standing.excess - standing.half_interval
            high = standing.excess + standing.half_interval
            row += [f"{standing.excess:+.2f}", f"{low:+.2f} to {high:+.2f}"]
        rows.append(row)
    if "overlap" not in study.preview:
        note = "These ignore that splits overlap, so they are too narrow. Run the job again with --fresh."
    elif study.reuses_curves:
        note = "They allow for the overlap of the splits, by Nadeau and Bengio (2003)."
    else:
        note = "Each replication has curves of its own."
    note += " The best was picked after the fact, which favours it."
    title = f"95% intervals of the errors, and of the paired differences from {study.names[study.best[0]]}"
    header = ["classifier", "error", "interval", "difference", "its interval"]
    return [Table("differences", title, header, rows, note, details=True, folded=True)]


def _by_curve(study: StudyErrors) -> list[Table]:
    preview = study.preview
    if "listed_ids" not in preview:
        return []
    columns = (preview[f"listed_{name}"] for name in ("ids", "classes", "shares"))
    rows = [
        [name, preview["classes"][code], f"{100 * share:.0f}"]
        for name, code, share in zip(*columns, strict=True)
    ]
    note = "The share is of its tests by all the classifiers. Each mistake is in misclassified.csv."
    if len(rows) < preview["tested_curves"]:
        note += f" These are the hardest {len(rows):,} of {preview['tested_curves']:,} curves."
    title = "How often each curve was misclassified"
    all_in = (int(preview["tested_curves"]), "misclassified.csv")
    return [
        Table(
            "curves",
            title,
            ["curve", "class", "wrong (%)"],
            rows,
            note,
            details=True,
            folded=True,
            all_in=all_in,
        )
    ]


def _by_class(study: StudyErrors) -> list[Table]:
    preview = study.preview
    if "class_errors" not in preview:
        return []
    errors = preview["class_errors"][study.ranked]
    hardest = np.sort(np.argsort(-errors.mean(axis=0), kind="stable")[:CLASS_COLUMNS])
    balanced = marked(preview["balanced_error"][study.ranked])
    rows: list[Row] = []
    for place, index in enumerate(study.ranked):
        cells = ["" if np.isnan(error) else f"{error:.2f}" for error in errors[place, hardest]]
        rows.append([study.names[index], balanced[place], *cells])
    note = "The balanced error is the mean over the classes."
    if len(hardest) < errors.shape[1]:
        note += " The hardest are shown."
    header = ["classifier", "balanced", *preview["classes"][hardest]]
    return [Table("classes", "Error in percent, by class", header, rows, note, details=True)]


def _percentiles(study: StudyErrors) -> list[Table]:
    """A table for each depth whose percentile is chosen."""
    preview = study.preview
    choosers_of: dict[str, list[int]] = {}
    for index in study.fixed:
        choosers_of.setdefault(shown_name(preview["depth"][index]), []).append(index)
    note = (
        "The percentile of the distances sets the bandwidth, and each training set chose its own by "
        "cross-validation. The best are marked. The choice mattered in a replication if their errors differ."
    )
    tables = []
    for number, (depth, choosers) in enumerate(choosers_of.items(), 1):
        percentiles = preview["percentile"][study.fixed[choosers[0]]].tolist()
        table = Table(
            name="percentiles" if number == 1 else f"percentiles-{number}",
            title=f"Tuning {depth}: the error at each percentile (and how often it was chosen)",
            header=["method", "as chosen", *percentiles, "choice mattered"],
            rows=[_percentile_row(study, chooser, depth) for chooser in choosers],
            note=note,
            details=True,
            folded=True,
        )
        tables.append(table)
    return tables


def _percentile_row(study: StudyErrors, chooser: int, depth: str) -> Row:
    fixed = study.fixed[chooser]
    best = study.lowest(fixed)
    times_chosen = study.preview["times_chosen"][fixed]
    cells = [
        Cell(study.shown(index), f"{times / times_chosen.sum():.0%}", best=index in best)
        for index, times in zip(fixed, times_chosen, strict=True)
    ]
    mattered = np.ptp(study.preview["errors"][fixed], axis=0) > 0
    method = study.names[chooser].replace(f"+{depth}", "", 1)
    return [method, study.shown(chooser), *cells, f"{mattered.mean():.2%}"]


def overview(studies: Sequence[tuple[str, StudyErrors]]) -> Table:
    """Several studies side by side, each given with its name."""
    rows = []
    for name, study in studies:
        best = [study.names[index] for index in study.best[:2]]
        if len(study.best) > 2:
            best.append("...")
        agreement = "{} of {}".format(*study.agreement) if study.agreement else ""
        rows.append([name, ", ".join(best), f"{study.preview['mean'][study.best[0]]:.2f}", agreement])
    return Table("overview", "All studies", ["study", "best", "error in percent", "cells as published"], rows)
