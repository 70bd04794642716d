"""One pass over a collection that checks it, fingerprints it, and keeps its ids and classes."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdepth_dask.curves.collection import Column, Curves, CurveStream, concatenate, joined_columns
from fdepth_dask.curves.subjects import encode
from fdepth_dask.numerics.arrays import Floats, Ints, Texts, check_scale
from fdepth_dask.numerics.duplicates import Checksums, checksums

# A smaller collection stays in memory, so its file is parsed once.
_KEPT_BYTES = 2**26
_READ_AHEAD_FROM = 2**15
NO_LABEL = -1


@dataclass(frozen=True, eq=False)
class Inventory:
    """All that is known of a collection but its values, which `stream` reads."""

    stream: CurveStream
    fingerprint: str
    ids: NDArray[Any]
    classes: tuple[str, ...]
    # Positions in `classes`; NO_LABEL for an empty label.
    codes: Ints
    checksums: Checksums
    # The number of each curve's subject, where the data name one.
    groups: Ints | None = None
    covariates: dict[str, Column] = field(default_factory=dict)
    target: Floats | None = None
    # The share of each curve's values that was observed. None if all curves are whole.
    observed: Floats | None = None

    # For a collection that was read in parts: what reads each again, and how many curves it has.
    parts: Sequence[tuple[Callable[[], CurveStream], int]] = ()

    def __len__(self) -> int:
        return len(self.ids)

    def names(self, codes: Ints) -> Texts:
        """The labels that these codes stand for."""
        return np.array([*self.classes, ""], dtype=object)[codes]

    def naming_columns(self) -> dict[str, NDArray[Any]]:
        """The first columns of a result table: `id`, and `label` if there are labels."""
        return {"id": self.ids} | ({"label": self.names(self.codes)} if self.classes else {})

    @property
    def counts(self) -> Ints:
        """The number of curves in each class."""
        return np.bincount(self.codes[self.codes != NO_LABEL], minlength=len(self.classes))


def sorted_classes(names: Sequence[str]) -> list[str]:
    """Class names in order: by value if all are numbers, so that 10 follows 9."""
    try:
        return sorted(sorted(names), key=float)
    except ValueError:
        return sorted(names)


def _read_ahead(batches: Iterator[Curves]) -> Iterator[Curves]:
    """Each batch is read while the one before is hashed, unless that is quicker than starting a thread."""
    context = copy_context()  # notes are collected through it
    with ThreadPoolExecutor(1) as reader:
        batch = next(batches, None)
        while batch is not None and batch.values.size < _READ_AHEAD_FROM:
            yield batch
            batch = next(batches, None)
        while batch is not None:
            coming = reader.submit(context.run, lambda: next(batches, None))
            yield batch
            batch = coming.result()


def _text_bytes(texts: Sequence[str]) -> bytes:
    return ("\0".join(texts) + "\0").encode(errors="replace")


class _Stocktaking:
    """What the batches of a collection have shown so far. No hash depends on where a batch ends."""

    def __init__(self, stream: CurveStream) -> None:
        self.stream = stream
        self.values_hash = hashlib.sha256(stream.grid.tobytes())
        self.ids_hash = hashlib.sha256()
        self.labels_hash = hashlib.sha256()
        self.mask_hash = hashlib.sha256()
        # Labels and subjects are numbered in the order of first use.
        self.label_codes = {"": 0}
        self.subject_codes: dict[str, int] = {}
        self.groups: list[int] = []
        self.largest_value = 0.0
        # Each of these has an entry for each batch.
        self.ids: list[NDArray[Any]] = []
        self.codes: list[Ints] = []
        self.checksums: list[Checksums] = []
        self.covariates: list[dict[str, Column]] = []
        self.targets: list[Floats] = []
        self.shares: list[Floats] = []

    def add(self, batch: Curves) -> None:
        labels = [""] * len(batch) if batch.labels is None else batch.labels.tolist()
        self.values_hash.update(np.ascontiguousarray(batch.values).data)
        self.ids_hash.update(_text_bytes(batch.ids.tolist()))
        self.labels_hash.update(_text_bytes(labels))
        self.ids.append(batch.ids.astype(np.dtypes.StringDType()))
        for label in dict.fromkeys(labels):
            self.label_codes.setdefault(label, len(self.label_codes))
        self.codes.append(np.fromiter(map(self.label_codes.__getitem__, labels), np.int64, len(labels)))
        if batch.groups is not None:
            self.groups += encode(batch.groups.tolist(), self.subject_codes).tolist()
        # fmax and fmin pass over gaps.
        highest = np.fmax.reduce(batch.values, axis=None, initial=0)
        lowest = np.fmin.reduce(batch.values, axis=None, initial=0)
        self.largest_value = max(self.largest_value, highest, -lowest)
        self.checksums.append(checksums(batch.values))
        self.covariates.append(batch.covariates)
        if batch.target is not None:
            self.targets.append(batch.target)
        if batch.observed is None:
            self.shares.append(np.ones(len(batch)))
        else:
            mask = batch.observed.reshape(len(batch), -1)
            self.shares.append(mask.mean(axis=1))
            self.mask_hash.update(np.packbits(mask[~mask.all(axis=1)], axis=1).tobytes())

    def _fingerprint(self, covariates: dict[str, Column], target: Floats | None, shares: Floats) -> str:
        """What a collection does not have is no part of it, so stored runs keep their fingerprints."""
        hashes = [self.values_hash, self.ids_hash, self.labels_hash]
        if self.stream.channels or self.groups:
            hashes.append(hashlib.sha256(repr((self.stream.channels, self.groups)).encode()))
        for name, column in covariates.items():
            content = _text_bytes(column.tolist()) if column.dtype == object else column.tobytes()
            hashes.append(hashlib.sha256(_text_bytes(["covariate", name]) + content))
        if target is not None:
            hashes.append(hashlib.sha256(b"target" + target.tobytes()))
        if (shares < 1).any():
            hashes += [self.mask_hash, hashlib.sha256(shares.tobytes())]
        return hashlib.sha256(b"".join(part.digest() for part in hashes)).hexdigest()

    def inventory(self, stream: CurveStream, class_order: Sequence[str] | None) -> Inventory:
        classes = tuple(class_order or sorted_classes(list(self.label_codes)[1:]))
        position = {name: index for index, name in enumerate(classes)}
        class_of_code = np.array([position.get(name, NO_LABEL) for name in self.label_codes])
        covariates = joined_columns(self.covariates)
        target = np.concatenate(self.targets) if self.targets else None
        shares = np.concatenate(self.shares)
        return Inventory(
            stream=stream,
            fingerprint=self._fingerprint(covariates, target, shares),
            ids=np.concatenate(self.ids),
            classes=classes,
            codes=class_of_code[np.concatenate(self.codes)],
            checksums=np.concatenate(self.checksums),
            groups=np.array(self.groups) if self.groups else None,
            covariates=covariates,
            target=target,
            observed=shares if (shares < 1).any() else None,
        )


def take_inventory(stream: CurveStream, class_order: Sequence[str] | None = None) -> Inventory:
    """Read a collection once. The classes are sorted, unless `class_order` lists them."""
    stock = _Stocktaking(stream)
    kept: list[Curves] = []
    size = 0
    for batch in _read_ahead(stream.batches()):
        stock.add(batch)
        size += batch.values.nbytes
        kept = [*kept, batch] if size <= _KEPT_BYTES else []
    check_scale(stock.largest_value, stream.name)
    if kept:
        whole = concatenate(kept)
        stream = replace(stream, batches=lambda: iter([whole]))
    return stock.inventory(stream, class_order)
