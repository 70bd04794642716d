"""A run's preview in today's form, whichever release wrote it."""

from typing import Any

import numpy as np

from fdepth_dask.reports.results import Results

Preview = dict[str, Any]
_CURVES = ("curves", "hard_curves", "outlier_curves", "envelope", "fences")
_ALSO_IN_CAPITALS = ("pls", "mean", "svc")


def preview_of(results: Results) -> Preview:
    """The run's preview, brought up to date if an earlier release wrote it."""
    preview = results.preview
    return preview if "sheet" in preview or "curves" not in preview else _from_format_1(preview)


def _from_format_1(preview: Preview) -> Preview:
    """It had one channel and one view, and named fewer curves."""
    added: Preview = {key: preview[key][..., None, :] for key in _CURVES if key in preview}
    if "curve_classes" in preview:
        added["curve_ids"] = preview["classes"][preview["curve_classes"]]
    if "dd_classes" in preview:
        added["dd_ids"] = preview["classes"][preview["dd_classes"]]
    if "errors" in preview:
        count = len(preview["errors"])
        added |= {
            "view": np.full(count, "raw"),
            "suffixes": np.full(count, ""),
            "split_errors": preview["errors"],
        }
    return preview | added


def shown_name(classifier: object) -> str:
    """Built-in methods and depths in capitals. The user's names and a sweep's values stay as they are."""
    from fdepth_dask.methods.classifiers import BUILT_IN_METHODS
    from fdepth_dask.methods.depths import is_built_in

    def shown(part: str) -> str:
        # A fixed percentile follows its depth, as in kfsd15.
        name = part.rstrip("0123456789.")
        return part.upper() if name in (*BUILT_IN_METHODS, *_ALSO_IN_CAPITALS) or is_built_in(name) else part

    stem, bracket, rest = str(classifier).partition(" (")
    return "+".join(map(shown, stem.split("+"))) + bracket + rest
