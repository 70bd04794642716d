"""Reading new curves with the options that a command was given for its training or reference file."""

from typing import Any

from fdepth_dask.config.document import Document
from fdepth_dask.config.validation import validate
from fdepth_dask.errors import InputError, collect_notices
from fdepth_dask.jobs.data import DataSettings
from fdepth_dask.jobs.sources import Source

DataBlock = dict[str, Any]
_SELECTING = ("classes", "sample", "group")


def for_new_curves(block: DataBlock, selected: bool = False) -> DataBlock:
    """Without the keys of the labels, if its file lacks them. Unless `selected`, every curve is taken."""
    whole = {key: value for key, value in block.items() if key not in _SELECTING}
    bare = {key: value for key, value in whole.items() if key not in ("label", "labels", "cut")}
    block = block if selected else whole
    return block if bare == block or _opens(block) or not _opens(bare) else bare


def _opens(block: DataBlock) -> bool:
    try:
        with collect_notices():
            next(Source(validate(DataSettings, Document("", block))).open().batches())
    except InputError:
        return False
    return True


def onto_other_grid(block: DataBlock, role: str) -> DataBlock:
    """`domain` would cut off the neighbours that the grid's ends are interpolated from."""
    resample = {"to": role, "method": block.get("resample", {}).get("method", "linear")}
    return {key: value for key, value in block.items() if key != "domain"} | {"resample": resample}
