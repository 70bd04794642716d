"""The options with which a model's training file was read, so that `predict` need not be told them again."""

from fdepth_dask.jobs.data import DataSettings
from fdepth_dask.jobs.second_files import DataBlock

# These name or choose the training curves, and must drop no new ones.
_OF_THAT_FILE = {"path", "dataset", "simulate", "labels", "classes", "sample"}
# These say what the values mean, and so hold for a file of any layout.
_OF_THE_VALUES = ("gaps", "missing", "align", "domain", "resample")


def remembered_options(settings: DataSettings) -> DataBlock:
    """What a model keeps of how the file of these `settings` was read, as keys of a data block."""
    if settings.path is None:
        return {}
    return settings.model_dump(mode="json", exclude_none=True, exclude=_OF_THAT_FILE)


def without_layout(options: DataBlock) -> DataBlock:
    """Those of the options that also suit a file that is laid out in another way."""
    return {key: options[key] for key in _OF_THE_VALUES if key in options}
