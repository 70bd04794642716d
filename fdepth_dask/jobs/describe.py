"""What `info` says of a file."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from fdepth_dask.curves.grids import describe_grid
from fdepth_dask.curves.inventory import sorted_classes
from fdepth_dask.io.opening import open_curves
from fdepth_dask.jobs.sources import Source, resampling_of
from fdepth_dask.numerics.duplicates import digests, find_duplicates

_LISTED = 12


def describe(source: Source) -> str:
    settings, resampling = source.settings, resampling_of(source.settings)
    opened = open_curves(
        settings.path or "",
        settings.read_options(),
        settings.domain,
        resampling,
        keep_gaps=resampling is None,
    )
    stream, found = source.select(opened.stream), opened.findings
    classes: Counter[str] = Counter()
    ids: list[str] = []
    groups: set[str] = set()
    hashes, low, high = [], np.inf, -np.inf
    for batch in stream.batches():
        classes.update([] if batch.labels is None else batch.labels.tolist())
        groups.update([] if batch.groups is None else batch.groups.tolist())
        hashes.append(digests(batch.values.reshape(len(batch), -1)))
        ids += batch.ids[: 4 - len(ids)].tolist()
        low, high = (
            np.fmin.reduce(batch.values, None, initial=low),
            np.fmax.reduce(batch.values, None, initial=high),
        )
    count, names = sum(map(len, hashes)), sorted_classes(list(classes))
    listed = ", ".join(f"{name or '(none)'} ({classes[name]:,})" for name in names[:_LISTED])
    handling = {
        "interpolate": "interpolated",
        "drop": "dropped",
        "interpolate-or-drop": "interpolated",
        "reconstruct": "to be reconstructed",
    }.get(settings.missing or "", "set `missing` to use the file")
    duplicates = find_duplicates(np.concatenate(hashes)).shape[1]
    lines = {
        "layout": opened.layout,
        "curves": f"{count:,} ({', '.join(ids[:3])}{', ...' * (count > 3)})",
        "grid": describe_grid(stream.grid, stream.axes) + _named(stream.axes.grid),
        "channels": stream.channels and f"{len(stream.channels):,} ({_some(stream.channels)})",
        "values": f"from {low:.10g} to {high:.10g}" + _named(stream.axes.values),
        "classes": f"{listed}{', ...' * (len(names) > _LISTED)}" or "none",
        "groups": groups and f"{len(groups):,} ({_some(sorted(groups))})",
        "gaps": f"{found.gaps:,} in {found.curves_with_gaps:,} curve(s); {handling}"
        if found.gaps
        else "none",
        "duplicates": f"{duplicates:,} repeated curve(s), {found.repeated_ids:,} repeated id(s)",
    }
    return "\n".join(f"{key + ':':<12}{text}" for key, text in lines.items() if text)


def _named(name: str) -> str:
    return f", called '{name}'" if name else ""


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:_LISTED]) + ", ..." * (len(names) > _LISTED)
