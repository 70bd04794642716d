"""The report of a classify run, and its conclusion."""

from collections.abc import Iterator

import numpy as np

from fdepth_dask.kinds.classify.tables import classify_tables
from fdepth_dask.reports.class_tables import SURE_FROM, written_probability
from fdepth_dask.reports.contents import Report
from fdepth_dask.reports.pictures import Plot
from fdepth_dask.reports.preview import Preview, shown_name
from fdepth_dask.reports.table import Table
from fdepth_dask.support.wording import listed

# The conclusion gives the counts of at most so many classes.
_COUNTED_CLASSES = 4


class ClassifyReport(Report):
    """Says which classes the new curves have. Of several classifiers, the first one speaks."""

    def conclusion(self) -> str:
        preview = self.results.preview
        if "predicted_counts" not in preview:
            curves = self.results.record["inputs"]["train"]["curves"]
            return (
                f"A model of {len(preview['classes']):,} classes was trained on {curves:,} curves, and is "
                "ready to label new ones."
            )
        sentences = [_classes(preview)]
        if "misclassified" in preview:
            sentences += _errors(preview)
        elif preview.get("unsure_count") and preview["predicted_counts"][0].sum() > 1:
            sentences.append(f"For {preview['unsure_count']:,}, the probability is below {SURE_FROM:.0%}.")
        return " ".join(sentences)

    def tables(self) -> list[Table]:
        return classify_tables(self.results)

    def plots(self) -> Iterator[Plot]:
        from fdepth_dask.kinds.classify.plots import classify_plots

        return classify_plots(self.results)


def _classes(preview: Preview) -> str:
    """The classes that the new curves were given."""
    classes = preview["classes"]
    counts = preview["predicted_counts"][0]
    given = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    commonest = classes[given[0]]
    by = f" by {shown_name(preview['classifiers'][0])}" if len(preview["classifiers"]) > 1 else ""
    if counts.sum() == 1:
        probability = written_probability(preview.get("new_probability", [np.nan])[0])
        how_sure = f", with a probability of {probability}" if probability else ""
        return f"The new curve is classed{by} as “{commonest}”{how_sure}."
    opening = f"{counts.sum():,} new curves are classed{by}"
    if len(given) == 1:
        return f"All {opening} as “{commonest}”."
    if len(given) > _COUNTED_CLASSES:
        return f"The {opening} in {len(given):,} classes, most often “{commonest}” ({counts.max():,})."
    parts = [f"{counts[code]:,} as “{classes[code]}”" for code in given]
    return f"The {opening}: {listed(parts)}."


def _errors(preview: Preview) -> list[str]:
    """How that agrees with their own labels, and whether another classifier does better."""
    wrong = preview["misclassified"]
    tested = int(preview["tested"])
    if wrong[0] == 0:
        return ["That agrees with every label."]
    sentences = [f"That is wrong for {wrong[0]:,} of {tested:,} with a label ({wrong[0] / tested:.1%})."]
    best = wrong.argmin()
    if best != 0:
        name = shown_name(preview["classifiers"][best])
        sentences.append(f"{name} errs least ({wrong[best] / tested:.1%}).")
    return sentences
