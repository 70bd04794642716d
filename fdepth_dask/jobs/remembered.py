"""Keeping the options of a file for the next one: in a model, or in a file of their own."""

from pathlib import Path

from fdepth_dask.config.document import as_yaml, read_document
from fdepth_dask.config.validation import validate
from fdepth_dask.errors import InputError
from fdepth_dask.io.files import is_url
from fdepth_dask.jobs.data import DataSettings
from fdepth_dask.jobs.second_files import DataBlock
from fdepth_dask.support.files import write_atomically

_HEADING = "# How to read a file, for `fdepth-dask --options`.\n"
_SOURCES = ("path", "dataset", "simulate")
# These name or choose the training curves, and must drop no new ones.
_OF_THAT_FILE = {*_SOURCES, "labels", "classes", "sample"}
# These say what the values mean, and so hold for a file of any layout.
_OF_THE_VALUES = ("gaps", "strip", "missing", "align", "domain", "resample")


def remembered_options(settings: DataSettings) -> DataBlock:
    """What a model keeps of how the file of these `settings` was read, as keys of a data block."""
    if settings.path is None:
        return {}
    return settings.model_dump(mode="json", exclude_none=True, exclude=_OF_THAT_FILE)


def without_layout(options: DataBlock) -> DataBlock:
    """Those of the options that also suit a file that is laid out in another way."""
    return {key: options[key] for key in _OF_THE_VALUES if key in options}


def read_options_file(path: Path) -> DataBlock:
    """A data block without its source, checked where its faults have lines."""
    document = read_document(path)
    for key in _SOURCES:
        if key in document.content:
            raise document.error([key], "a file of options names no source. Remove this key.")
    if isinstance(document.content.get("labels"), str) and not is_url(document.content["labels"]):
        document.content["labels"] = str((path.parent / document.content["labels"]).absolute())
    block = dict(document.content)
    document.content["path"] = "any file"
    validate(DataSettings, document)
    return block


def write_options_file(path: Path, settings: DataSettings, guessed: DataBlock) -> None:
    """Keep the options that were given and those that were guessed. Only such a file is replaced."""
    if path.exists() and not path.read_bytes().startswith(_HEADING.encode()):
        raise InputError(
            f"{path} exists and is no file of options, so it is left alone. Choose another name."
        )
    block = guessed | settings.model_dump(mode="json", exclude_none=True, exclude=set(_SOURCES))
    if "labels" in block and not is_url(block["labels"]):
        block["labels"] = str(Path(block["labels"]).absolute())
    write_atomically(path, _HEADING + as_yaml(block))
