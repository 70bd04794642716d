"""Picking channels, and doing without their axis where one is left."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

from fdepth_dask.errors import InputError, ParameterError, suggest, trying
from fdepth_dask.io.raw import RaggedCurves, RawBatch, RawCurves


def with_channels(
    raw: RawCurves | RaggedCurves, wanted: Sequence[str], source: str
) -> RawCurves | RaggedCurves:
    """The curves with the `wanted` channels, or with all if none is named."""
    wanted = () if raw.picked else wanted
    if raw.channels is None:
        if wanted and tuple(wanted) not in (("1",), (raw.axes.values,)):
            raise ParameterError(
                f"{source}: its curves have one channel. Leave `channels` out.",
                "channels",
                hints=trying("channels", None),
            )
        return raw
    kept = [at for name in wanted for at in _positions(name, raw.channels, source)] or list(
        range(len(raw.channels))
    )
    names = tuple(raw.channels[at] for at in kept)
    twice = [name for at, name in enumerate(names) if name in names[:at]]
    if twice:
        raise InputError(f"{source}: has the channel '{twice[0]}' twice. Pick each once with `channels`.")
    if len(names) > 1 and names == raw.channels:
        return raw
    index = kept if len(kept) > 1 else kept[0]
    axes = raw.axes if len(kept) > 1 or names[0].isdecimal() else replace(raw.axes, values=names[0])
    channels = names if len(kept) > 1 else None
    if isinstance(raw, RaggedCurves):
        return replace(raw, values=[curve[:, index] for curve in raw.values], channels=channels, axes=axes)

    def batches() -> Iterator[RawBatch]:
        for batch in raw.batches():
            observed = None if batch.observed is None else batch.observed[:, :, index]
            yield replace(batch, values=batch.values[:, :, index], observed=observed)

    return replace(raw, batches=batches, stored_at=None, channels=channels, axes=axes)


def _positions(wanted: str, names: tuple[str, ...], source: str) -> list[int]:
    """By name, where * matches any text, else by a number from 1."""
    if wanted in names:
        return [names.index(wanted)]
    found = [at for at, name in enumerate(names) if fnmatchcase(name.lower(), wanted.lower())]
    if found:
        return found
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return [int(wanted) - 1]
    raise ParameterError(f"{source}: has no channel '{wanted}'. {suggest(wanted, names)}", "channels")
