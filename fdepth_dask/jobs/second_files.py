"""Reading new curves with the options that a command was given for its training or reference file."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from fdepth_dask.config.document import Document
from fdepth_dask.config.validation import validate
from fdepth_dask.curves.collection import Curves, CurveStream
from fdepth_dask.curves.precedent import Precedent
from fdepth_dask.errors import InputError, collect_notices
from fdepth_dask.io.intake import Form, channel_order
from fdepth_dask.jobs.data import DataSettings
from fdepth_dask.jobs.sources import Source

DataBlock = dict[str, Any]
_SELECTING = ("classes", "sample", "group")
_LABELLING = ("label", "labels", "cut")


def for_new_curves(
    block: DataBlock, selected: bool = False, precedents: Iterable[Precedent | None] = (None,)
) -> DataBlock:
    """The block without the keys of the labels or the target, where its file lacks them.

    Unless `selected`, every curve is taken. The file is tried under each of the `precedents` in turn.
    """
    whole = _without(block, _SELECTING)
    as_given = block if selected else whole
    without_answers = [_without(whole, keys) for keys in (("target",), _LABELLING, ("target", *_LABELLING))]
    others = [other for other in without_answers if other != as_given]
    if not others:
        return as_given
    trials = ((one, precedent) for precedent in precedents for one in (as_given, *others))
    return next((one for one, precedent in trials if opens(one, precedent)), as_given)


def precedents_of(first: DataBlock) -> Iterator[Precedent | None]:
    """None, and only then that of the first file, which takes reading it."""
    yield None
    precedent = None
    with suppress(InputError), collect_notices():
        precedent = Source(validate(DataSettings, Document("", first))).open_file().stream.precedent
    yield precedent


def _without(block: DataBlock, keys: tuple[str, ...]) -> DataBlock:
    return {key: value for key, value in block.items() if key not in keys}


def opens(block: DataBlock, precedent: Precedent | None) -> bool:
    try:
        with collect_notices():
            source = Source(validate(DataSettings, Document("", block)), precedent=precedent)
            next(source.select(source.as_precedent() or source.open_file().stream).batches())
    except InputError:
        return False
    return True


def onto_other_grid(block: DataBlock, role: str) -> DataBlock:
    """The block, resampled onto the grid of the job's other collection."""
    # `domain` would cut off the neighbours that the grid's ends are interpolated from.
    resample = {"to": role, "method": block.get("resample", {}).get("method", "linear")}
    return {key: value for key, value in block.items() if key != "domain"} | {"resample": resample}


def form_of(stream: CurveStream) -> Form:
    """The points and channels of a stream."""
    return Form(
        len(stream.grid), len(stream.channels or "1"), stream.grid, None, stream.channels, stream.axes
    )


def with_channels_of(stream: CurveStream, other: Form, other_name: str) -> CurveStream:
    """Channels are matched by their names."""
    order = channel_order(form_of(stream), other, stream.name, other_name)
    if order is None:
        return stream

    def batches() -> Iterator[Curves]:
        for batch in stream.batches():
            observed = None if batch.observed is None else batch.observed[:, :, order]
            yield replace(batch, values=batch.values[:, :, order], observed=observed, channels=other.channels)

    return replace(stream, batches=batches, channels=other.channels, stored_at=None)


def precedent_of(stream: CurveStream) -> Precedent:
    """What other files follow of these curves."""
    return stream.precedent or Precedent(stream.grid)
