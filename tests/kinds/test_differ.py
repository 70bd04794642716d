"""The kind of job `differ`, and its command."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray
from driving import SUBMIT, write_job
from helpers import (
    all_ended,
    command,
    descendants,
    in_process,
    record_of,
    saved_units,
    started,
    wait_until,
    write_curves,
)

import fdepth_dask as fd


def test_a_job_agrees_with_python_and_reports_its_answer(run):
    random = np.random.default_rng(0)
    subjects = np.repeat(np.arange(24)[::-1], 2)
    labels = np.array(["<b>one</b>", "=two", "three"])[subjects % 3]
    values = random.normal(size=(24, 20, 8))[subjects] + random.normal(size=(48, 20, 8)) / 2
    values[labels == "three", 5:9, 7] += 9
    curves = fd.Curves(values, labels=labels, groups=subjects, channels=[f"c{number}" for number in range(8)])
    done = run({"kind": "differ", "data": curves, "permutations": 299, "views": ["raw"], "seed": 3})
    test = fd.group_test(curves, method="all", permutations=299, views=["raw"], seed=3)

    for name in ("tests", "regions", "envelope"):
        pd.testing.assert_frame_equal(done.table(name), test.to_frame(name), check_dtype=False)
    assert (5, 8) in test.regions
    np.testing.assert_array_equal(xarray.open_zarr(done.path / "results.zarr")["upper"], test.upper)
    page = (done.path / "report.html").read_text()
    assert "<b>one</b>" not in page
    # The channel that differs is drawn, though it is not among the first.
    assert page.index("The groups differ") < page.index(", c7</text>") < page.index("Where the means differ")


def test_the_command_takes_a_group_of_one_curve(client, tmp_path):
    values = np.random.default_rng(0).normal(size=(12, 6)) * [0, 1, 1, 1, 1, 0]
    path = write_curves(tmp_path / "one.csv", values, ["a"] * 11 + ["b"])
    result = in_process("differ", path, "--out", tmp_path, "--scheduler", client.scheduler.address)
    assert result.stdout.startswith("Too few curves to tell"), result.output
    assert "nan" not in result.stdout.replace(str(tmp_path), "")


@pytest.mark.parametrize(
    ("labels", "options", "message"),
    [
        (None, [], "has no labels"),
        (None, ["--group", "id"], "`group` names the subjects"),
        ("aaaaaa", [], "all curves are in the group 'a'"),
        ("aaabbb", ["--alpha", 0.95], "at most 0.5"),
        ("aaabbb", ["--test", "spread", "--statistic", "f"], "belongs to the test envelope"),
        ("aaaaab", ["--variances", "unequal"], "'b' has one curve"),
    ],
)
def test_the_command_refuses_what_it_cannot_test(labels, options, message, tmp_path):
    path = write_curves(tmp_path / "bad.csv", np.random.default_rng(0).normal(size=(6, 5)), labels)
    result = in_process("differ", path, "--out", tmp_path, *options)
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr


@pytest.mark.slow
def test_a_killed_run_resumes_and_no_worker_or_block_changes_it(run, tmp_path):
    data = {"simulate": {"model": "cgp3", "per_class": 5000, "points": 12}}
    job = {"kind": "differ", "name": "job", "data": data, "permutations": 499, "views": ["raw"]}
    directory = write_job(tmp_path, job)
    with started(*SUBMIT, cwd=tmp_path) as driver:
        wait_until(lambda: len(saved_units(directory)) >= 2)
        family = descendants(driver)
        driver.kill()
        all_ended(family)
    resumed = command(*SUBMIT[:-1], 1, cwd=tmp_path)
    assert resumed.returncode == 0, resumed.stderr
    assert record_of(directory)["progress"]["units_reused"] > 0
    other = run(job | {"block_size": 3000})
    for table in ("tests.csv", "regions.csv", "envelope.csv"):
        assert (directory / table).read_bytes() == (other.path / table).read_bytes()


def test_a_vast_envelope_does_not_flatten_the_line(tmp_path):
    values = np.random.default_rng(0).lognormal(size=(105, 24))
    path = write_curves(tmp_path / "few.csv", values, ["many"] * 101 + ["few"] * 4)
    assert in_process("differ", path, "--out", tmp_path).exit_code == 0
    envelope = pd.read_csv(tmp_path / "few-differ" / "envelope.csv")
    figure = (tmp_path / "few-differ" / "figures" / "envelope.svg").read_text().replace("−", "-")
    ticks = [float(text) for text in re.findall(r">(-?[\d.]+)</text>", figure)]
    assert envelope[["lower", "upper"]].abs().max(axis=None) > 100 > 50 > np.abs(ticks).max()
    assert "runs off the figure" in (tmp_path / "few-differ" / "report.html").read_text()
