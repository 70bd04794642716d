"""The options with which a model's training file was read, so that `predict` need not be told them again."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fdepth_dask.jobs.data import DataSettings
from fdepth_dask.jobs.second_files import DataBlock
from fdepth_dask.methods.saved_models import SavedModel

_KEY = "file"
# These name or choose the training curves, and must drop no new ones.
_OF_THAT_FILE = {"path", "dataset", "simulate", "labels", "classes", "sample"}
# These say what the values mean, and so hold for a file of any layout.
_OF_THE_VALUES = ("gaps", "missing", "align", "domain", "resample")


def with_file_options(saved: SavedModel, settings: DataSettings) -> SavedModel:
    """The model, remembering how the file of these `settings` was read."""
    if settings.path is None:
        return saved
    options = settings.model_dump(mode="json", exclude_none=True, exclude=_OF_THAT_FILE)
    return replace(saved, description=saved.description | {_KEY: options})


def file_options(description: Mapping[str, Any]) -> DataBlock:
    """What a model remembers of its file, as keys of a data block. One from Python remembers nothing."""
    return dict(description.get(_KEY, {}))


def without_layout(options: DataBlock) -> DataBlock:
    """Those of the options that also suit a file that is laid out in another way."""
    return {key: options[key] for key in _OF_THE_VALUES if key in options}
