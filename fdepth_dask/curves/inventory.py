"""One pass over a collection that checks it, fingerprints it, and keeps its ids and classes."""

import hashlib
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.collection import Curves, CurveStream, concatenate
from fdepth_dask.numerics.arrays import Ints, Texts, check_scale
from fdepth_dask.numerics.duplicates import Checksums, checksums

# A smaller collection stays in memory, so its file is parsed once.
_KEPT_BYTES = 2**26
NO_LABEL = -1


@dataclass(frozen=True, eq=False)
class Inventory:
    stream: CurveStream
    fingerprint: str
    ids: NDArray[Any]
    classes: tuple[str, ...]
    # Positions in `classes`; NO_LABEL for an empty label.
    codes: Ints
    checksums: Checksums
    # The number of each curve's subject, where the data name one.
    groups: Ints | None = None

    def __len__(self) -> int:
        return len(self.ids)

    def names(self, codes: Ints) -> Texts:
        return np.array([*self.classes, ""], dtype=object)[codes]

    def naming_columns(self) -> dict[str, NDArray[Any]]:
        """The first columns of a result table: `id`, and `label` if there are labels."""
        return {"id": self.ids} | ({"label": self.names(self.codes)} if self.classes else {})

    @property
    def counts(self) -> Ints:
        return np.bincount(self.codes[self.codes != NO_LABEL], minlength=len(self.classes))


def sorted_classes(names: Sequence[str]) -> list[str]:
    """By value if all are numbers, so that 10 follows 9."""
    try:
        return sorted(sorted(names), key=float)
    except ValueError:
        return sorted(names)


def _read_ahead(batches: Iterator[Curves]) -> Iterator[Curves]:
    """Each batch is read while the one before is hashed."""
    context = copy_context()  # notes are collected through it
    with ThreadPoolExecutor(1) as reader:
        batch = next(batches, None)
        while batch is not None:
            coming = reader.submit(context.run, lambda: next(batches, None))
            yield batch
            batch = coming.result()


def take_inventory(stream: CurveStream, class_order: Sequence[str] | None = None) -> Inventory:
    hashes = [hashlib.sha256(stream.grid.tobytes()), hashlib.sha256(), hashlib.sha256()]
    ids, codes, seen = [], [], {"": 0}
    kept: list[Curves] | None = []
    size, largest, sums = 0, 0.0, []
    groups: list[int] = []
    subjects: dict[str, int] = {}
    for batch in _read_ahead(stream.batches()):
        hashes[0].update(np.ascontiguousarray(batch.values).data)
        labels = [""] * len(batch) if batch.labels is None else batch.labels.tolist()
        for digest, texts in zip(hashes[1:], (batch.ids.tolist(), labels), strict=True):
            digest.update(("\0".join(texts) + "\0").encode(errors="replace"))
        ids.append(batch.ids.astype(np.dtypes.StringDType()))
        for label in dict.fromkeys(labels):
            seen.setdefault(label, len(seen))
        codes.append(np.fromiter(map(seen.__getitem__, labels), np.int64, len(labels)))
        if batch.groups is not None:
            groups += [subjects.setdefault(name, len(subjects)) for name in batch.groups.tolist()]
        largest = max(largest, batch.values.max(), -batch.values.min())
        sums.append(checksums(batch.values))
        size += batch.values.nbytes
        kept = [*kept, batch] if kept is not None and size <= _KEPT_BYTES else None
    check_scale(largest, stream.name)
    if kept is not None:
        whole = concatenate(kept)
        stream = replace(stream, batches=lambda: iter([whole]))
    classes = tuple(class_order or sorted_classes(list(seen)[1:]))
    position = {name: index for index, name in enumerate(classes)}
    renumbered = np.array([position.get(name, NO_LABEL) for name in seen])[np.concatenate(codes)]
    # Collections without these keep the fingerprints that their stored runs have.
    if stream.channels or groups:
        hashes.append(hashlib.sha256(repr((stream.channels, groups)).encode()))
    fingerprint = hashlib.sha256(b"".join(digest.digest() for digest in hashes)).hexdigest()
    return Inventory(
        stream,
        fingerprint,
        np.concatenate(ids),
        classes,
        renumbered,
        np.concatenate(sums),
        np.array(groups) if groups else None,
    )
