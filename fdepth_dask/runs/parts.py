"""Reading, checking and fingerprinting a large collection in parts, each in a task.

The parts are read as if each were a file. Unless they all agree, and share no curve or meter, the collection
is read whole, which also explains any fault.
"""

import hashlib
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol, TypeVar

import numpy as np

from fdepth_dask.curves.collection import Curves, CurveStream, joined_columns
from fdepth_dask.curves.inventory import NO_LABEL, Inventory, sorted_classes, take_inventory
from fdepth_dask.curves.period_ids import split_period_ids
from fdepth_dask.curves.subjects import encode
from fdepth_dask.curves.zarr_arrays import create_array, open_array, open_group
from fdepth_dask.errors import InputError, Notice, Notices, collect_notices, notify
from fdepth_dask.io.intake import Form
from fdepth_dask.io.labels import has_numbers
from fdepth_dask.io.parts import Extent, extent_of
from fdepth_dask.jobs.second_files import with_channels_of
from fdepth_dask.jobs.sources import Source
from fdepth_dask.methods.gaps.streams import with_open_gaps
from fdepth_dask.numerics.arrays import Floats
from fdepth_dask.support.places import Place

Result = TypeVar("Result")
# Such a fingerprint is not that of the same curves read whole.
IN_PARTS = "parts:"
# These keys need all curves at once.
_OF_THE_WHOLE = ("classes", "sample", "by", "cut", "labels", "align", "resample")


class Spread(Protocol):
    """Gives the results of some tasks, in their order."""

    def __call__(self, stage: str, tasks: Sequence[Callable[[], Result]]) -> list[Result]: ...


def in_turn(stage: str, tasks: Sequence[Callable[[], Result]]) -> list[Result]:
    """The `Spread` of a process that has no cluster."""
    return [task() for task in tasks]


class Unseen(InputError):
    """A worker does not see the source as the driver does."""


@dataclass(frozen=True, eq=False)
class _Stock:
    """What a task has found of its part. The inventory has neither batches nor ids."""

    inventory: Inventory
    # Joined by NUL, as one text travels much faster than many.
    ids: str
    subjects: list[str]
    # Hashes of what no other part may have too: its ids, or its meters.
    own: Any
    # How many curves were numbered, dropped ones too. It is 0 if they have ids.
    numbered: int
    # All that was guessed.
    reading: tuple[Any, ...]
    notices: Notices


@dataclass(frozen=True, eq=False)
class _Part:
    source: Source
    index: int
    extent: Extent
    # That of the job's first collection, if this is a second.
    form: Form | None

    def __call__(self) -> CurveStream:
        return self._opened()[0]

    def _opened(self) -> tuple[CurveStream, Any]:
        settings = self.source.settings
        if extent_of(settings.path or "", settings.read_options()) != self.extent:
            raise Unseen(f"{settings.path}: has changed while it was being read. Submit the job again.")
        opened = self.source.open_file(part=(self.index, self.extent.parts))
        stream = self.source.select(opened.stream)
        stream = stream if self.form is None else with_channels_of(stream, self.form, "the other file")
        return with_open_gaps(stream), opened

    def take_stock(self) -> _Stock:
        from pandas.util import hash_array

        subjects: dict[str, int] = {}
        with collect_notices() as notices:
            stream, opened = self._opened()
            found = take_inventory(replace(stream, batches=lambda: _noting(stream.batches(), subjects)))
        ids = found.ids.tolist()
        own = ids if self.source.settings.period is None else list(set(split_period_ids(ids).meters))
        guessed = stream.precedent and stream.precedent.description()
        layout = re.sub(r"^[\d,]+ files", "", opened.layout)
        return _Stock(
            replace(found, stream=replace(stream, batches=partial(iter, ())), ids=np.empty(0)),
            "\0".join(ids),
            list(subjects),
            hash_array(np.array(own, dtype=object), categorize=False),
            opened.findings.curves * opened.findings.is_numbered,
            (stream.grid.tobytes(), stream.channels, stream.axes, stream.stored_at, layout, guessed),
            notices,
        )


def _noting(batches: Iterator[Curves], subjects: dict[str, int]) -> Iterator[Curves]:
    for batch in batches:
        if batch.groups is not None:
            encode(batch.groups.tolist(), subjects)
        yield batch


def inventory_in_parts(source: Source, form: Form | None, spread: Spread) -> Inventory | None:
    """None where the collection is small, or must be read whole."""
    settings = source.settings
    if type(source) is not Source or settings.path is None or has_numbers(source.other_classes):
        return None
    if any(getattr(settings, key) for key in _OF_THE_WHOLE):
        return None
    extent = extent_of(settings.path, settings.read_options())
    if extent.parts == 1:
        return None
    parts = [_Part(source, index, extent, form) for index in range(extent.parts)]
    try:
        stocks = spread("reading the curves", [part.take_stock for part in parts])
    except InputError:
        return None
    own = np.sort(np.concatenate([stock.own for stock in stocks]))
    overlap = not stocks[0].numbered and (own[1:] == own[:-1]).any()
    if overlap or any(stock.reading != stocks[0].reading for stock in stocks):
        return None
    _pass_on([stock.notices for stock in stocks])
    return _joined(parts, stocks)


def _joined(parts: Sequence[_Part], stocks: Sequence[_Stock]) -> Inventory:
    each = [stock.inventory for stock in stocks]
    classes = sorted_classes(list({name for own in each for name in own.classes}))
    position = {name: index for index, name in enumerate(classes)}
    codes = [np.array([*map(position.get, own.classes), NO_LABEL])[own.codes] for own in each]
    subjects: dict[str, int] = {}
    groups = [encode(own.subjects, subjects)[own.inventory.groups] for own in stocks if own.subjects]
    ids, before = [], 0
    for stock in stocks:
        own = np.array(stock.ids.split("\0"), dtype=np.dtypes.StringDType())
        ids.append((own.astype(np.int64) + before).astype(own.dtype) if stock.numbered else own)
        before += stock.numbered
    counts = [len(own.codes) for own in each]
    shares = [np.ones(len(own.codes)) if own.observed is None else own.observed for own in each]
    source, form = parts[0].source, parts[0].form

    def batches() -> Iterator[Curves]:
        whole = source.open() if form is None else with_channels_of(source.open(), form, "the other file")
        return with_open_gaps(whole).batches()

    return Inventory(
        stream=replace(each[0].stream, batches=batches),
        fingerprint=IN_PARTS + hashlib.sha256("".join(own.fingerprint for own in each).encode()).hexdigest(),
        ids=np.concatenate(ids),
        classes=tuple(classes),
        codes=np.concatenate(codes),
        checksums=np.concatenate([own.checksums for own in each]),
        groups=np.concatenate(groups) if groups else None,
        covariates=joined_columns([own.covariates for own in each]),
        target=None if each[0].target is None else np.concatenate([own.target for own in each]),
        observed=np.concatenate(shares) if any(own.observed is not None for own in each) else None,
        parts=list(zip(parts, counts, strict=True)),
    )


def _pass_on(of_parts: Sequence[Notices]) -> None:
    """A note of each kind. Its counts are those of one part, and it says so."""
    kinds: dict[str, list[Notice]] = {}
    for notice in (notice for notices in of_parts for notice in notices.values()):
        kinds.setdefault(re.sub(r"'.*'|[\d,.]+", "", notice.text), []).append(notice)
    for first, *others in kinds.values():
        has_counts = re.search(r"\d \w+( \w+)?\(s\)", first.text)
        scope = f" That is in one of {len(of_parts)} parts, and {len(others)} more have such a note."
        notify(first.text + scope * bool(has_counts), severity=first.severity)


def store_in_parts(inventory: Inventory, path: Place, spread: Spread) -> None:
    """Write the values as the array at `path`. The driver writes only the chunks that two parts share."""
    stream = inventory.stream
    shape = (len(inventory), len(stream.grid), *[len(stream.channels or ())] * bool(stream.channels))
    dimensions = ("curve", "point", "channel")[: len(shape)]
    array = create_array(open_group(path.parent), path.name, dimensions, shape, np.float64)
    starts = np.cumsum([0, *(count for _, count in inventory.parts)]).tolist()
    tasks = [
        partial(_store, part, start, path) for (part, _), start in zip(inventory.parts, starts, strict=False)
    ]
    for edges in spread("storing the curves", tasks):
        for start, values in edges:
            array[start : start + len(values)] = values


def _store(part: Callable[[], CurveStream], start: int, path: Place) -> list[tuple[int, Floats]]:
    array = open_array(path, writing=True)
    with collect_notices():  # they were given when the curves were first read
        values = np.concatenate([batch.values for batch in part().batches()])
    chunk = array.chunks[0]
    first = min(-start % chunk, len(values))
    last = first + (len(values) - first) // chunk * chunk
    array[start + first : start + last] = values[first:last]
    return [(start, values[:first].copy()), (start + last, values[last:].copy())]
