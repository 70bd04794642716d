"""Partial sums are absorbed as they arrive, and a run still resumes from what is left."""

import numpy as np
import pytest
from helpers import awkward_curves, record_of, write_curves

import fdepth_dask as fd
from fdepth_dask.engine import sizing
from fdepth_dask.engine.runners.checkpoints import Checkpoint

CURVES = awkward_curves("duplicates", 50, 4, 0)


@pytest.fixture(autouse=True)
def short_waves(monkeypatch):
    monkeypatch.setattr(sizing, "_WAVE_TASKS", 1)


@pytest.mark.parametrize("name", ["hmd", "fsd", "kfsd"])
@pytest.mark.parametrize("reference", [None, CURVES[:31]])
def test_waves_change_no_depth(name, reference):
    in_waves = fd.depth(CURVES, name, reference, block_size=4)
    np.testing.assert_allclose(in_waves, fd.depth(CURVES, name, reference), atol=1e-11)


@pytest.mark.parametrize("damaged", [False, True])
@pytest.mark.slow
def test_a_run_resumes_from_its_totals_alone(damaged, run, tmp_path, monkeypatch):
    data = {"path": write_curves(tmp_path / "c.csv", CURVES)}
    job, write = {"kind": "depth", "data": data, "depths": ["fsd"], "block_size": 5}, Checkpoint.write

    def fail_in_the_third_wave(checkpoint, path):
        if checkpoint.steps == 3:
            raise OSError("no more")
        write(checkpoint, path)

    with monkeypatch.context() as patch, pytest.raises(fd.RunError):
        patch.setattr(Checkpoint, "write", fail_in_the_third_wave)
        run(job)
    units = tmp_path / "runs" / "depth" / "work" / "units"
    # Of 55 tasks in four waves, those of the third are there, with the totals before and after it.
    assert [len(list((units / stage).iterdir())) for stage in ("fsd", "fsd-totals")] == [14, 20]
    for unit in (units / "fsd-totals").iterdir() if damaged else ():
        unit.write_bytes(unit.read_bytes()[:-30])
    done = run(job)
    np.testing.assert_allclose(done.depths["fsd"], fd.depth(CURVES, "fsd"), atol=1e-12)
    assert record_of(done.path)["progress"]["units_reused"] == (14 if damaged else 41 + 30)
