"""The tables of a classification, and those that a study shares with it."""

import numpy as np

from fdepth_dask.reports.preview import Preview, shown_name
from fdepth_dask.reports.table import Cell, Table

CLASS_COLUMNS = 8


def marked(errors: np.ndarray) -> list[Cell | str]:
    return [Cell(f"{error:.2f}", best=bool(error <= errors.min() + 1e-9)) for error in errors]


def importance_tables(preview: Preview) -> list[Table]:
    if "importance_share" not in preview:
        return []
    keys = [
        key
        for key in ("classifier", "view", "channel")
        if key == "view" or len(set(preview[f"importance_{key}"])) > 1
    ]
    shares = preview["importance_share"]
    rows = [
        [
            *(
                (shown_name if key == "classifier" else str)(preview[f"importance_{key}"][index])
                for key in keys
            ),
            f"{100 * shares[index]:.1f}",
        ]
        for index in np.argsort(-shares, kind="stable")[:200]
        if shares[index] >= 0.0005
    ]
    note = "Its weight in the multiview classifier's kernel. All are in importances.csv."
    return [Table("importances", "How much each view mattered", [*keys, "percent"], rows, note, details=True)]
