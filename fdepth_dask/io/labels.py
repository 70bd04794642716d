"""Classes from numeric labels, and the spellings of one number."""

import math
import re
import unicodedata
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fdepth_dask.curves.collection import Curves, CurveStream
from fdepth_dask.errors import ParameterError
from fdepth_dask.io.conventions.numbers import NumberStyle
from fdepth_dask.numerics.arrays import Texts

# As C's %e and MATLAB's `save -ascii` write every number. Nobody types a label so.
_SCIENTIFIC = re.compile(r"-?\d\.\d+[eE][+-]\d{2,3}")
# Codes such as 007 and 2E5 are more than their numbers.
_DECIMAL = re.compile(r"[+-]?(0|[1-9]\d{0,14})(\.\d+)?")


def _mapped(labels: Texts, change: Callable[[str], str]) -> Texts:
    names = {name: change(name) for name in set(labels.tolist())}
    if all(old == new for old, new in names.items()):
        return labels
    return np.array([names[name] for name in labels.tolist()], dtype=object)


def _shortest(number: float) -> str:
    return repr(float(number) + 0.0).removesuffix(".0")


def plainly_spelled(labels: Texts) -> Texts:
    """Labels with 1.0000000e+00 as 1. Any other stays as it was typed."""
    return _mapped(labels, lambda name: _shortest(float(name)) if _SCIENTIFIC.fullmatch(name) else name)


def composed(texts: Texts) -> Texts:
    """Texts with each accent in its composed form, as macOS's decomposed ones look the same. Numbers stay."""
    return _mapped(texts, nfc) if texts.dtype == object else texts


def nfc(text: str) -> str:
    """One text with its accents composed."""
    return unicodedata.normalize("NFC", text)


def look_alikes(names: Iterable[str]) -> tuple[str, str] | None:
    """Two labels that differ only in case, in the width of their letters, or by a final period."""
    seen: dict[str, str] = {}
    for name in sorted(names):
        key = unicodedata.normalize("NFKC", name).casefold().removesuffix(".")
        # Single letters, and genotypes such as Aa and aa, are meant to differ.
        if len(key) > 2 and seen.setdefault(key, name) != name:
            return seen[key], name
    return None


def _number_of(name: str) -> float | None:
    return float(name) if _DECIMAL.fullmatch(name) or _SCIENTIFIC.fullmatch(name) else None


def has_numbers(names: Sequence[str]) -> bool:
    """Whether any of these labels is a number."""
    return any(_number_of(name) is not None for name in names)


def respellings(present: Sequence[str], wanted: Sequence[str]) -> dict[str, str]:
    """For each class that `wanted` has only in another spelling of its number or accents, that spelling."""
    absent = set(wanted) - set(present)
    by_number = {_number_of(name): name for name in wanted if name in absent}
    counts = Counter(map(_number_of, present))
    # Sections such as 1.1 and 1.10 are equal as numbers, and are two classes.
    numbers = {name: _number_of(name) for name in set(present) - set(wanted)}
    by_accents = {nfc(name): name for name in absent if nfc(name) in present}
    return by_accents | {
        name: by_number[number]
        for name, number in numbers.items()
        if number is not None and number in by_number and counts[number] == 1
    }


def relabelled(stream: CurveStream, change: Callable[[str], str]) -> CurveStream:
    """The curves with `change` applied to each label."""

    def batches() -> Iterator[Curves]:
        for batch in stream.batches():
            yield batch if batch.labels is None else replace(batch, labels=_mapped(batch.labels, change))

    return replace(stream, batches=batches)


def cut_into_classes(stream: CurveStream, cuts: Sequence[float]) -> CurveStream:
    """Numeric labels as classes, whose names sort as they do. A label at a cut joins the class below."""
    if not stream.labelled:
        raise ParameterError(
            f"{stream.name} has no labels to cut. Set `label` to the numbers' column.", "cut"
        )
    shown = [_shortest(cut) for cut in cuts]
    names = [
        f"at most {shown[0]}",
        *(f"between {low} and {high}" for low, high in pairwise(shown)),
        f"over {shown[-1]}",
    ]

    def class_of(label: str) -> str:
        number = NumberStyle(",").parse(label) if "," in label else NumberStyle().parse(label)
        if number is None:
            raise ParameterError(
                f"{stream.name}: the label '{label}' is no number. Set `label` to numbers, or leave `cut` "
                "out.",
                "cut",
            )
        return "" if math.isnan(number) else names[bisect_left(cuts, number)]

    return relabelled(stream, class_of)
