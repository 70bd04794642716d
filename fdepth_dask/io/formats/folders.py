"""A folder or a pattern of files, each with one curve, or with a part of the collection."""

import glob
import os
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from fdepth_dask.curves.collection import joined_columns
from fdepth_dask.curves.subjects import encode
from fdepth_dask.errors import InputError, collect_notices, notify, trying
from fdepth_dask.io.cleaning.align import as_ragged
from fdepth_dask.io.cleaning.channels import with_channels
from fdepth_dask.io.cleaning.grid import checked_grid
from fdepth_dask.io.conventions.grid_names import CLOCK, DATE, NUMBER, pattern_of
from fdepth_dask.io.conventions.texts import some
from fdepth_dask.io.files import ending_of
from fdepth_dask.io.formats.partitions import natural_order
from fdepth_dask.io.layouts import read_table
from fdepth_dask.io.options import ReadOptions
from fdepth_dask.io.periods.series import Codes, Readings, Series
from fdepth_dask.io.raw import Found, RaggedCurves, RawCurves
from fdepth_dask.io.tables.table import InputTable
from fdepth_dask.numerics.arrays import Texts


def one_curve(table: InputTable, options: ReadOptions) -> RaggedCurves:
    """A file with its grid in one column, if it has more, and a channel in each of the others."""
    if options.header is None and options.header_rows is None:
        named = any(
            cell.strip() and pattern_of(cell) not in (NUMBER, CLOCK, DATE) for cell in table.head[0][1]
        )
        options = replace(options, header=named)
    time = options.time or ("none" if table.width == 1 else None)
    found = read_table(table, replace(options, layout="columns", time=time, id=None, label=None, group=None))
    curves = _ragged(found, table.source)
    if not len(curves.ids):
        raise InputError(
            f"{table.source}: has no column of numbers. Move it away, or name the files with a pattern."
        )
    if len(set(map(bytes, curves.grids))) > 1:
        raise InputError(
            f"{table.source}: holds several curves. Set `layout` to columns to read them all.",
            hints=trying("layout", "columns"),
        )
    values = [np.stack(curves.values, axis=1)]
    whole = replace(
        curves, grids=curves.grids[:1], values=values, ids=curves.ids[:1], channels=tuple(curves.ids)
    )
    picked = _ragged(with_channels(whole, options.value or options.channels, table.source), table.source)
    # The name above a single column is often that of the sample.
    return replace(
        picked, picked=True, axes=replace(picked.axes, values=curves.axes.values or picked.axes.values)
    )


def _ragged(found: Found, source: str) -> RaggedCurves:
    assert not isinstance(found, Series)
    return as_ragged(found, checked_grid(found, None, source)) if isinstance(found, RawCurves) else found


def read_folder(source: str, options: ReadOptions, read: Callable[[str], Found]) -> RaggedCurves | Series:
    """The curves of all the files, each of which `read` gives."""
    paths = files_in(source, options.labels)
    root = Path(os.path.commonpath([path.parent for path in paths]))
    names = [re.sub(r"(\.[^.]*)?(\.gz|\.bz2|\.xz)?$", "", path.name, count=1) or path.name for path in paths]
    folders = [path.parent.relative_to(root).as_posix() for path in paths]
    if len(set(names)) < len(names):
        names = [f"{folder}/{name}" for folder, name in zip(folders, names, strict=True)]
    has_folders = len(set(folders)) > 1
    own = options.share_of(len(paths))
    paths, names, folders = paths[own], names[own], folders[own]
    found = _with_one_note_of_each_kind(paths, read)
    first = next(found)
    if isinstance(first, Series):
        return _one_series(source, first, dict(zip(names, paths, strict=True)), options, read)
    parts = [_ragged(part, str(path)) for part, path in zip([first, *found], paths, strict=True)]
    for part, path in zip(parts, paths, strict=True):
        if (part.channels, part.axes.kind, part.axes.calendar) != (
            parts[0].channels,
            parts[0].axes.kind,
            parts[0].axes.calendar,
        ):
            raise InputError(
                f"{path}: has other columns or another kind of grid than {paths[0]}. Pick the columns that "
                "all have with `channels`."
            )
    counts = [len(part.ids) for part in parts]
    single = set(counts) == {1}
    ids = np.concatenate([part.ids for part in parts])
    remark = ""
    if single or len(set(ids)) < len(ids):
        remark = ", each with one curve" if single else ", which name their curves"
        files = np.repeat(np.array(names, dtype=object), counts)
        ids = files if single else files + " " + ids
    labels = _joined([part.labels for part in parts])
    if labels is None and options.label != "none" and has_folders:
        labels = np.repeat(np.array(folders, dtype=object), counts)
        notify(
            f"{source}: the names of its folders were read as the labels. Set `label` to none if they are "
            "not."
        )
    same_values = len({part.axes.values for part in parts}) == 1
    return replace(
        parts[0],
        grids=[grid for part in parts for grid in part.grids],
        values=[curve for part in parts for curve in part.values],
        ids=ids,
        labels=labels,
        groups=_joined([part.groups for part in parts]),
        columns=joined_columns([part.columns for part in parts]),
        layout=f"{len(paths):,} files{remark}: {parts[0].layout}",
        axes=parts[0].axes if same_values else replace(parts[0].axes, values=""),
    )


def _joined(parts: list[Texts | None]) -> Texts | None:
    """The texts of all files, if each has some."""
    present = [part for part in parts if part is not None]
    return np.concatenate(present) if len(present) == len(parts) else None


def files_in(source: str, label_file: str | None) -> list[Path]:
    """In the order of their names, with 10 after 9. A folder gives those of its commonest ending."""
    is_folder = Path(source).is_dir()
    patterns = [f"{glob.escape(source)}/*", f"{glob.escape(source)}/*/*"] if is_folder else [source]
    # Path.glob takes no absolute pattern, and would find hidden files.
    found = [path for pattern in patterns for path in glob.glob(pattern, recursive=True)]  # noqa: PTH207
    paths = [
        path
        for path in map(Path, found)
        if path.is_file()
        and not path.name.startswith(("~$", "_"))
        and not (label_file and path.resolve() == Path(label_file).resolve())
    ]
    if not paths:
        raise InputError(
            f"{source}: {'holds no files' if is_folder else 'does not exist, and matches no file'}. Check "
            "the path."
        )
    paths.sort(key=lambda path: natural_order(path.as_posix()))
    ending = Counter(ending_of(path.name) for path in paths).most_common(1)[0][0]
    others = [path.name for path in paths if ending_of(path.name) != ending]
    if is_folder and others:
        notify(
            f"{source}: left out {some(others)}, whose ending is not {ending}. A pattern such as *{ending} "
            "chooses files."
        )
        return [path for path in paths if ending_of(path.name) == ending]
    return paths


def _with_one_note_of_each_kind(paths: list[Path], read: Callable[[str], Found]) -> Iterator[Found]:
    told: set[str] = set()
    for path in paths:
        with collect_notices() as notices:
            found = read(str(path))
        for notice in notices.values():
            kind = notice.text.replace(str(path), "")
            if kind not in told:
                told.add(kind)
                notify(notice.text, severity=notice.severity)
        yield found


def _one_series(
    source: str, first: Series, paths: dict[str, Path], options: ReadOptions, read: Callable[[str], Found]
) -> Series:
    """Each file is a meter, unless its rows name one, or `id` is none."""
    meters: Codes = {}
    descriptions = [replace(own, codes=None if own.codes is None else {}) for own in first.descriptions]

    def columns_of(series: Series) -> list[object]:
        described = [(own.role, own.name, own.codes is None) for own in series.descriptions]
        return [series.channels, series.dated, described]

    def readings() -> Iterator[Readings]:
        for name, part in zip(paths, _with_one_note_of_each_kind(list(paths.values()), read), strict=True):
            if not isinstance(part, Series) or columns_of(part) != columns_of(first):
                raise InputError(
                    f"{paths[name]}: has other columns than the first file. Pick those that all have with "
                    "`channels`."
                )
            for block in part.readings():
                for codes, own, joint in zip(
                    block.descriptions.T, part.descriptions, descriptions, strict=True
                ):
                    if own.codes is not None and joint.codes is not None:
                        codes[:] = encode(own.codes, joint.codes)[codes.astype(np.int64)]
                own_meters = list(part.meters) or ([] if options.id == "none" else [name])
                yield replace(block, meters=encode(own_meters, meters)[block.meters]) if own_meters else block

    layout = f"{len(paths):,} files: {first.layout}"
    return replace(
        first, source=source, readings=readings, meters=meters, descriptions=descriptions, layout=layout
    )
