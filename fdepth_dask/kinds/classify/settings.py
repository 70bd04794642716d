"""The keys of a classify job."""

from typing import Literal, Self

from pydantic import model_validator

from fdepth_dask.config.validation import problem
from fdepth_dask.jobs.base import Classifying, default_entries
from fdepth_dask.jobs.data import DataSettings
from fdepth_dask.jobs.entries import Depths, Methods


class ClassifyJob(Classifying):
    """Train on one collection, save the model, and label any other."""

    kind: Literal["classify"]
    train: DataSettings
    depths: Depths = default_entries("kfsd")
    methods: Methods = default_entries("wmd")

    @model_validator(mode="after")
    def _no_sweep(self) -> Self:
        for index, entry in enumerate(self.methods):
            for key in entry.listed():
                raise problem("only a study sweeps over a list. Give one number.", "methods", index, key)
        return self
