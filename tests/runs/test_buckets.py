"""Runs, stores, models and folders of `watch` in a bucket."""

import json
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from buckets import SECRET, Relay, free_port, new_bucket, s3_server, settings_for
from distributed import Client
from fleets import fleet, write
from helpers import REPOSITORY, command, in_process, started, write_curves

import fdepth_dask as fd
from fdepth_dask.estimators import DepthClassifier
from fdepth_dask.runs import lease
from fdepth_dask.runs.locking import locked
from fdepth_dask.support import bucket_folders, s3
from fdepth_dask.support.places import place_of

GROWTH = fd.load_dataset("growth")
LONG = "kind: study\ndata: {dataset: growth}\nsplit: {scheme: holdout, train: 30, replications: 1500}\n"


@pytest.fixture(scope="module")
def server():
    with s3_server() as address, pytest.MonkeyPatch.context() as patch:
        for name, value in settings_for(address).items():
            patch.setenv(name, value)
        yield address


@pytest.fixture
def bucket(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(s3, "_gave_up_at", float("-inf"))
    return new_bucket()


def test_a_question_gives_the_same_run_in_a_bucket(bucket, tmp_path):
    path = write_curves(tmp_path / "x.csv", GROWTH.values)
    for out in ("runs", bucket):
        assert in_process("outliers", path, "--out", out).exit_code == 0
    here, there = fd.open_run("runs/x-outliers"), fd.open_run(f"{bucket}/x-outliers")
    pd.testing.assert_frame_equal(here.depths, there.depths)
    assert here.results.equals(there.results)
    assert in_process("predict", here.path, path).stdout == in_process("predict", there.path, path).stdout
    assert "already done" in in_process("outliers", path, "--out", bucket).stderr
    assert f"{bucket}/x-outliers: done" in in_process("status", bucket).stdout
    there.report.unlink()
    assert in_process("report", there.path).stdout == f"{there.report}\n"
    files = bucket_folders.files_of(there.path)
    assert {"report.html", "job.yaml", "run.log"} <= set(files)
    assert [
        name
        for name in files
        if name.startswith((".", "work")) or SECRET.encode() in files[name].read_bytes()
    ] == []
    assert sorted(own.name for own in tmp_path.iterdir()) == ["runs", "x.csv"]


@pytest.mark.slow
def test_a_model_is_the_old_or_the_new_wherever_its_writer_dies(bucket, monkeypatch):
    old, new = (DepthClassifier("knn").fit(GROWTH, labels) for labels in (GROWTH.labels, GROWTH.labels[::-1]))
    answers = {tuple(model.predict(GROWTH)): name for name, model in (("old", old), ("new", new))}
    path, send, seen = f"{bucket}/m.zarr", bucket_folders.send, []

    def saved_unless_it_dies(model, in_send):
        sends = iter(range(3))

        def dying(files, folder):
            is_last = next(sends) == in_send
            send({"a/part": Path(__file__)} if is_last else files, folder)
            if is_last:
                raise KeyboardInterrupt

        with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
            patched.setattr(bucket_folders, "send", dying)
            model.save(path, overwrite=True)

    saved_unless_it_dies(new, 0)
    old.save(Path(path))
    for in_send in (0, 1, 0):
        saved_unless_it_dies(new, in_send)
        seen.append(answers[tuple(fd.load_model(path).predict(GROWTH))])
    with pytest.raises(fd.InputError, match="Choose another name"):
        new.save(path)
    new.save(path, overwrite=True)
    assert [*seen, answers[tuple(fd.load_model(path).predict(GROWTH))]] == ["old", "old", "old", "new"]
    assert {name.split("/")[0] for name in place_of(bucket).sizes()} == {"m.zarr"}


def test_a_large_object_is_read_in_pieces(bucket):
    arrays = {
        name: np.random.default_rng(0).random(size)
        for name, size in (("a", 200_000), ("b", 9), ("c", 90_000))
    }
    np.savez("x.npz", **arrays)
    (place_of(bucket) / "x.npz").write_bytes(Path("x.npz").read_bytes())
    with (place_of(bucket) / "x.npz").open("rb") as file, np.load(file) as stored:
        assert all(np.array_equal(stored[name], arrays[name]) for name in "cab")


@pytest.mark.parametrize("conditional", [True, False])
def test_of_two_drivers_one_is_refused_and_a_dead_one_is_replaced(bucket, monkeypatch, conditional):
    folder, request = place_of(bucket) / "run", s3.request
    monkeypatch.setattr(lease, "_SETTLING_SECONDS", 0)
    if not conditional:
        monkeypatch.setattr(
            s3, "request", lambda method, IfMatch=0, IfNoneMatch=0, **rest: request(method, **rest)
        )
    with pytest.warns() if not conditional else monkeypatch.context(), locked(folder) as confirm:
        with pytest.raises(lease.Locked), locked(folder):
            pass
        other = {"name": "x", "driver": {"host": "elsewhere", "pid": 1}, "heartbeat": 0}
        (folder / ".lock").write_bytes(json.dumps(other).encode())
        monkeypatch.setattr(lease, "_RENEWAL_SECONDS", 0)
        with pytest.raises(fd.RunError, match="another driver has taken"):
            confirm()
        with locked(folder) as confirm:
            confirm()
    assert not folder.exists()


def test_a_server_that_fails_is_retried_and_then_named(bucket, server, monkeypatch):
    relay, path = Relay(server), place_of(bucket) / "a"
    monkeypatch.setenv("AWS_ENDPOINT_URL", relay.address)
    relay.answer = 503
    threading.Timer(0.5, setattr, (relay, "answer", None)).start()
    path.write_bytes(b"kept")
    monkeypatch.setattr(s3, "PATIENCE_SECONDS", 0.3)
    for relay.answer, words in ((403, "Check the credentials"), (500, "stays away")):
        result = in_process("status", bucket)
        assert (result.exit_code, words in result.stderr, SECRET in result.stderr) == (1, True, False)
    relay.answer = None
    assert path.read_bytes() == b"kept"


@pytest.mark.parametrize(
    ("out", "words"),
    [
        ("gs://a/b", "s3://BUCKET"),
        ("s3://me:word@a/b", "without credentials"),
        ("s3://absent/b", "no bucket absent"),
    ],
)
def test_a_place_that_cannot_serve_is_refused(bucket, tmp_path, out, words):
    result = in_process("depth", write_curves(tmp_path / "x.csv", GROWTH.values), "--out", out)
    assert (result.exit_code, words in result.stderr, "word@" in result.stderr) == (2, True, False)
    assert [own.name for own in tmp_path.iterdir()] == ["x.csv"]


@pytest.mark.slow
def test_a_store_and_a_folder_of_watch(bucket, tmp_path):
    path = write_curves(tmp_path / "x.csv", GROWTH.values)
    assert in_process("import", path, f"{bucket}/x.zarr").exit_code == 0
    np.testing.assert_array_equal(fd.read(f"{bucket}/x.zarr").values, GROWTH.values)
    values = fleet(6, 31)
    values[2, 30] = 0
    for folder in ("w", f"{bucket}/w"):
        in_process("watch", folder, write(tmp_path / "a.csv", values, 0, 30), "--period", "day")
        assert (
            in_process("watch", folder, write(tmp_path / "a.csv", values, 30), "--fail-on-outliers").exit_code
            == 3
        )
    for name in ("meters.csv", "depths.csv"):
        assert (place_of(bucket) / "w" / name).read_bytes() == Path("w", name).read_bytes()


def example_jobs():
    """One of each kind."""
    jobs = {}
    for path in sorted((REPOSITORY / "jobs").glob("*.yaml")):
        kind = next(line for line in path.read_text().splitlines() if line.startswith("kind:"))
        jobs.setdefault(kind, path)
    return list(jobs.values())


def assert_same_runs(here, there):
    for job in example_jobs():
        ours, theirs = fd.open_run(here / job.stem), fd.open_run(f"{there}/{job.stem}")
        assert ours.results.equals(theirs.results)
        for table in ours.path.glob("*.csv"):
            assert (theirs.path / table.name).read_bytes() == table.read_bytes()


@pytest.mark.slow
def test_every_kind_of_job_gives_the_same_tables(bucket, tmp_path):
    for out in ("runs", bucket):
        done = command("submit", *example_jobs(), "--out", out, "--workers", 2)
        assert done.returncode == 0, done.stderr
    assert_same_runs(tmp_path / "runs", bucket)


def units_in(run):
    return [name for name in (run / "work/units/replications").sizes() if name.endswith(".npz")]


@pytest.mark.slow
def test_a_run_outlives_a_cancel_a_kill_and_an_absent_server(bucket, server, tmp_path):
    Path("job.yaml").write_text(LONG)
    run, relay = place_of(bucket) / "job", Relay(server)
    submit = ("submit", "job.yaml", "--workers", 1, "--out", bucket)
    for ending, status in (("cancel", 130), ("kill", -9), ("away", 1)):
        before = len(units_in(run))
        with started(*submit, cwd=tmp_path, env=os.environ | {"AWS_ENDPOINT_URL": relay.address}) as driver:
            while len(units_in(run)) < before + 2:
                assert driver.poll() is None, driver.communicate()[1]
                time.sleep(0.2)
            if ending == "cancel":
                assert "is being run" in command(*submit).stderr
                assert "cancelled" in in_process("cancel", run).stdout
            elif ending == "kill":
                driver.kill()
            else:
                relay.answer = 503
            errors = driver.communicate(timeout=90)[1]
        assert (driver.returncode, "Traceback" in errors) == (status, False), errors
    assert "stays away" in errors
    saved = len(units_in(run))
    assert f"reused {saved + 1} saved" in command(*submit).stderr
    command(*submit[:4])
    assert (run / "measures.csv").read_bytes() == Path("runs/job/measures.csv").read_bytes()


@pytest.mark.servers
def test_workers_that_see_none_of_the_drivers_files(bucket, tmp_path):
    dask, address = Path(sys.executable).with_name("dask"), f"tcp://127.0.0.1:{(port := free_port())}"
    in_process("import", write_curves(tmp_path / "x.csv", GROWTH.values), "x.zarr")
    worker = f"{dask} worker {address} --nthreads 1 --no-dashboard --no-nanny --host 127.0.0.1"
    hide = f"mount -t tmpfs none {tmp_path} && cd / && exec {worker} --dashboard-address 127.0.0.1:0"
    scheduler = [
        dask,
        "scheduler",
        "--host",
        "127.0.0.1",
        "--port",
        str(port),
        "--dashboard-address",
        "127.0.0.1:0",
    ]
    processes = [
        subprocess.Popen(own) for own in (scheduler, *[["unshare", "--mount", "sh", "-c", hide]] * 2)
    ]
    try:
        with Client(address, set_as_default=False, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
        refused = command("depth", "x.zarr", "--scheduler", address)
        assert (refused.returncode, "--out s3://" in refused.stderr) == (1, True)
        for arguments in (("depth", "x.zarr"), ("submit", *example_jobs())):
            done = command(*arguments, "--scheduler", address, "--out", bucket)
            assert done.returncode == 0, done.stderr
    finally:
        for process in processes:
            process.kill()
            process.wait()
    np.testing.assert_allclose(fd.open_run(f"{bucket}/x-depth").depths["mbd"], fd.depth(GROWTH.values, "mbd"))
    assert all(fd.open_run(f"{bucket}/{job.stem}").conclusion for job in example_jobs())
