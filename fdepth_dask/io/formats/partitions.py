"""A folder of Parquet files that are one table, such as those under meter=A/ or date=2025-03-14/."""

import re
from itertools import groupby
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from fdepth_dask.io.files import ending_of, is_url
from fdepth_dask.support.bucket_folders import files_of
from fdepth_dask.support.places import place_of

_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


class Partition(NamedTuple):
    """A file, and the columns that its folders' names give to all its rows."""

    source: str
    columns: dict[str, str]


def natural_order(name: str) -> str:
    """A key by which 10 follows 9."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)


def partitions_of(source: str) -> list[Partition]:
    """There are none unless it is a folder whose Parquet files are partitioned, or are numbered as parts."""
    if not (source.startswith("s3://") if is_url(source) else Path(source).is_dir()):
        return []
    files = files_of(place_of(source))
    names = [name for name in files if not re.search(r"(^|/)[._]", name)]
    names = [name for name in names if ending_of(name) in (".parquet", ".pq")]
    is_one_table = all(re.fullmatch(r"([^/=]+=[^/]*/)+[^/]+|part[-._]\d[^/]*", name) for name in names)
    names = sorted(names, key=natural_order) if is_one_table else []
    return [Partition(str(files[name]), _columns(name)) for name in names]


def _columns(name: str) -> dict[str, str]:
    pairs = (folder.split("=", 1) for folder in name.split("/")[:-1])
    return {unquote(key): "" if value == _NO_VALUE else unquote(value) for key, value in pairs}


def by_first_folder(partitions: list[Partition]) -> list[list[Partition]]:
    """The files that belong together, such as those of one meter."""
    groups = groupby(partitions, key=lambda own: next(iter(own.columns.values()), own.source))
    return [list(group) for _, group in groups]
