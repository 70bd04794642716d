"""A job's classifiers, each with the names that it has in the results."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from fdepth_dask.jobs.entries import DepthSettings, MethodSettings
from fdepth_dask.methods.classifiers.choosing import DEFAULT_FOLDS, Classifier
from fdepth_dask.methods.classifiers.training import Method


@dataclass(frozen=True)
class NamedClassifier:
    """One classifier of a job. `percentile` is a number, `cv` or empty."""

    stem: str
    method: str
    depth: str
    percentile: str
    classifier: Classifier
    # For a fixed percentile out of a list: the stem of the cell that chooses among them.
    chosen_by: str | None = None
    # Its value of each key that the study has a list for, such as `k` or `view`.
    swept: Mapping[str, str] = field(default_factory=dict)

    def suffix(self, without: str = "") -> str:
        """The swept values as they end a name, such as ` (k=5)`, but for the key `without`."""
        parts = [
            value if key == "view" else f"{key}={value}"
            for key, value in self.swept.items()
            if key != without
        ]
        return f" ({', '.join(parts)})" if parts else ""

    @property
    def name(self) -> str:
        """Its name in the results."""
        return self.stem + self.suffix()

    @property
    def chooser(self) -> str | None:
        """For a fixed percentile, the name of the classifier that chooses among the percentiles."""
        return self.chosen_by and self.chosen_by + self.suffix()

    def at(self, swept: Mapping[str, str]) -> "NamedClassifier":
        """The same classifier, with further swept values."""
        return replace(self, swept={**self.swept, **swept})


def named_classifiers(
    depths: Sequence[DepthSettings], methods: Sequence[MethodSettings], with_fixed: bool
) -> list[NamedClassifier]:
    """Methods × depths. `with_fixed` adds each percentile of a list, straight after the cell that chooses."""
    return [
        cell.at(swept)
        for entry in methods
        for swept, method in entry.variants()
        for cell in _with_depths(entry.title, method, depths, with_fixed)
    ]


def _with_depths(
    title: str, method: Method, depths: Sequence[DepthSettings], with_fixed: bool
) -> Iterator[NamedClassifier]:
    if not method.uses_depth:
        yield NamedClassifier(title, title, "", "", Classifier(method))
        return
    for depth in depths:
        variants = depth.variants(classifying=True)
        stem = f"{title}+{depth.title}"
        percentiles = [getattr(variant, "percentile", None) for variant in variants.values()]
        shown = ["" if percentile is None else f"{percentile:.10g}" for percentile in percentiles]
        own = "cv" if len(variants) > 1 else shown[0] if depth.name == "kfsd" else ""
        yield NamedClassifier(
            stem,
            title,
            depth.title,
            own,
            Classifier(method, tuple(variants.values()), depth.folds or DEFAULT_FOLDS),
        )
        if with_fixed and len(variants) > 1:
            for (name, variant), text in zip(variants.items(), shown, strict=True):
                yield NamedClassifier(
                    f"{title}+{name}", title, depth.title, text, Classifier(method, (variant,)), stem
                )
