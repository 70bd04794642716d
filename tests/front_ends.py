"""Untidy curves, and the ways to put them through a job or `predict`, for the contract tests."""

import io
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from helpers import in_process

import fdepth_dask as fd
from fdepth_dask.curves.collection import CurveStream
from fdepth_dask.curves.store import write_store
from fdepth_dask.engine.runners.base import Runner
from fdepth_dask.engine.sizing import Runtime, Sizing
from fdepth_dask.jobs.loading import load_job
from fdepth_dask.kinds import KINDS
from fdepth_dask.runs.collections import Collections

POINTS = 12


@dataclass(frozen=True)
class Case:
    """Training curves, new ones, and the options that every front end gets."""

    training: fd.Curves
    new: fd.Curves
    options: dict = field(default_factory=dict)

    @classmethod
    def of(cls, *features):
        options = {"seed": 3}
        if "view" in features:
            options["view"] = "msc"
        if "channels" in features:
            options["channel_weights"] = "balanced"
        return cls(_curves(42, 0, features), _curves(9, 1, features), options)

    @property
    def renamed(self):
        """With the subjects' names in another alphabetical order."""
        names = self.training.groups
        backwards = None if names is None else [f"{99 - int(name[1:])}x" for name in names]
        return replace(self, training=replace(self.training, groups=backwards))


def _curves(count, seed, features):
    random = np.random.default_rng(seed)
    subjects = random.permutation(count // 3).repeat(3)
    grid = np.linspace(0, 1, POINTS) ** 1.2
    size = 1 + 0.3 * random.normal(size=count // 3)[subjects] + 0.1 * random.normal(size=count)
    own_shapes = random.normal(scale=0.2, size=(count // 3, POINTS, 2))[subjects]
    bumps = 0.3 * (subjects % 2)[:, None] * np.cos(9 * grid)
    values = (size[:, None] * (2 + np.sin(5 * grid)) + bumps)[:, :, None] + own_shapes
    values += random.normal(scale=0.1, size=values.shape)
    values[-1, 4:7] += 3 * seed  # a new curve that is odd
    values = values * [1, 50] if "channels" in features else values[:, :, 0]
    observed = None
    if "gaps" in features:
        for row in range(0, count, 2):
            start = random.integers(POINTS - 2)
            values[row, start : start + 3] = np.nan
        observed = ~np.isnan(values)
    return fd.Curves(
        values,
        grid,
        ids=(np.datetime64("2025-01-06") + 42 * seed + np.arange(count)).astype(str),
        labels=np.array(["a", "b"])[subjects % 2],
        groups=[f"s{subject}" for subject in subjects] if "subjects" in features else None,
        target=size,
        observed=observed,
    )


def job_output(job, folder):
    """What a job writes, computed as a driver has it done, but in this thread and without a report."""
    loaded = load_job(job, KINDS)
    computation = KINDS[loaded.job.kind].computation()(loaded, Collections(loaded))
    folder.mkdir(exist_ok=True)
    rows = computation.rows_at(computation.store_inputs(folder / "curves"))
    runtime = Runtime(Runner(), Sizing(task_memory=2**30, slots=1), computation.space)
    place = computation.workplace(runtime, rows, folder)
    output = computation.full_output(place, computation.compute(place))
    if "model.zarr" in output.files:
        output.files["model.zarr"](folder / "model.zarr")
    return output


def predicted(model, curves, *options):
    """The table that `predict` prints."""
    store = model.with_name("new.zarr")
    texts = {name: getattr(curves, name).astype(object) for name in ("ids", "labels")}
    write_store(CurveStream.of("new", replace(curves, **texts)), store, overwrite=True)
    result = in_process("predict", model, store, *options)
    assert result.exit_code == 0, result.stderr
    return pd.read_csv(io.StringIO(result.stdout), keep_default_na=False)
