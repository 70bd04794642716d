"""Studies from job file to results."""

import hashlib
import io
import threading
from collections import Counter
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pandas as pd
import pytest
from helpers import REPOSITORY, SHARED_DATA, command, in_process, needs_shared_data, record_of

import fdepth_dask as fd
from fdepth_dask.io import datasets
from fdepth_dask.kinds.study import fan_out as replications
from fdepth_dask.kinds.study.classifiers.published import PublishedError

JOBS = REPOSITORY / "jobs"
SMALL = {
    "kind": "study",
    "data": {"simulate": {"model": "cgp4", "per_class": 14, "points": 9}},
    "split": {"scheme": "holdout", "train": 9, "replications": 2},
    "depths": ["mbd", "rtd", "hmd", "fsd", {"name": "kfsd", "percentile": [15, 85], "folds": 2}],
    "methods": ["dtm", "wad", "wmd", "knn", "ddg"],
}


def test_growth_leave_one_out_exactly(run):
    done = run(JOBS / "paper" / "growth-t2.yaml")
    wrong = done.summary.set_index(["method", "depth", "percentile"])["misclassified"]
    percentiles = ["15", "25", "33", "50", "66", "75", "85"]
    for method, plain, kernel, required in (
        ("dtm", [15, 9, 15, 18], [13, 11, 12, 13, 14, 14, 14], "3.23%"),
        ("wad", [12, 11, 13, 13], [12, 12, 12, 11, 12, 12, 12], "1.08%"),
        ("wmd", [28, 3, 24, 16], [3, 4, 4, 6, 7, 8, 11], "10.75%"),
    ):
        assert [wrong[method, depth, ""] for depth in ("fmd", "hmd", "mbd", "fsd")] == plain
        assert [wrong[method, "kfsd", percentile] for percentile in percentiles] == kernel
        rows = (done.path / "tables" / "percentiles.md").read_text().splitlines()
        assert next(row for row in rows if method.upper() in row).endswith(f"| {required} |")
    missed = done.misclassified.groupby(["method", "percentile"])["id"].agg(list)
    assert missed["knn", ""] == ["girl08", "girl25", "girl49"]
    assert missed["wmd", "15"] == ["girl11", "girl25", "girl49"]
    assert missed["wmd", "25"] == ["girl08", "girl25", "girl38", "girl49"]
    assert set(done.summary["tested"]) == {93}
    assert done.results["times_chosen"].sum() == 3 * 93


@pytest.mark.slow
def test_phoneme_with_one_worker_and_with_two(tmp_path):
    for workers in (1, 2):
        result = command(
            "submit", JOBS / "phoneme.yaml", "--workers", workers, "--out", workers, cwd=tmp_path
        )
        assert result.returncode == 0
        assert [
            line
            for line in result.stderr.splitlines()
            if not line.startswith(("Dashboard: http://127.0.0.1:", "phoneme: ", "To open"))
        ] == []
    for name in ("summary.csv", "misclassified.csv"):
        assert (tmp_path / "1" / "phoneme" / name).read_bytes() == (
            tmp_path / "2" / "phoneme" / name
        ).read_bytes()
    text = (tmp_path / "2" / "phoneme" / "summary.csv").read_text()
    assert text.startswith("method,depth,percentile,mean,sd,misclassified,tested,view,balanced_error\n")
    means = pd.read_csv(io.StringIO(text), keep_default_na=False).set_index(
        ["method", "depth", "percentile"]
    )["mean"]
    assert len(means) == 22 + 21
    assert means["wmd", "kfsd", "cv"] == pytest.approx(20.7, abs=1.8)
    assert means["knn", "", ""] == pytest.approx(26.5, abs=1.8)
    assert (
        f"*{means.drop([str(p) for p in (15, 25, 33, 50, 66, 75, 85)], level=2).min():.2f}" in result.stdout
    )
    again = command("submit", JOBS / "phoneme.yaml", "--out", 2, cwd=tmp_path)
    assert (again.stdout, "Dashboard" in again.stderr) == (result.stdout, False)


@pytest.mark.slow
def test_the_paper_is_reproduced(run):
    published = pd.read_csv(
        JOBS / "paper" / "published.csv", keep_default_na=False, na_values={"mean": "", "sd": ""}
    )
    agreeing = 0
    for study in ("cgp1", "cgp1out", "cgp2", "cgp2out", "cgp3", "growth-t1"):
        done = run(JOBS / "paper" / f"{study}.yaml")
        ours = done.summary[done.summary["percentile"].isin(["", "cv"])]
        both = ours.merge(published[published["study"] == study], on=["method", "depth"])
        agrees = (
            abs(both["mean_x"] - both["mean_y"])
            <= 3 * np.sqrt(2 / both["replications"]) * both["sd_y"] + 0.15
        )
        assert f"{agrees.sum()} of 22 cells agree" in repr(done)
        agreeing += agrees.sum()
    assert agreeing >= 126


def test_the_rule_of_agreement():
    figure = PublishedError(50, 10, 5, np.nan)
    assert [figure.agrees(mean, 0, 50) for mean in (6.8, 6.9, 13.1, 13.2)] == [False, True, True, False]


def test_k_fold_tests_every_curve_once_and_the_summary_adds_up(run):
    done = run(
        {
            "kind": "study",
            "data": {"dataset": "growth"},
            "split": {"scheme": "k-fold", "folds": 4, "replications": 3},
            "depths": ["fmd"],
        }
    )
    assert done.results["tested"].values.tolist() == [93] * 3
    own = done.misclassified[done.misclassified["method"] == "wmd"]
    assert not own.duplicated(["replication", "id"]).any()
    errors = own.groupby("replication").size() / 93 * 100
    row = done.summary.set_index("method").loc["wmd"]
    assert [row["mean"], row["sd"], row["misclassified"]] == pytest.approx(
        [errors.mean(), errors.std(), len(own)]
    )
    assert errors.std() > 0


@pytest.mark.parametrize(("train", "tested"), [(0.5, 27 + 19), (30, 24 + 9), ({"boy": 39, "girl": 50}, 4)])
def test_holdout_sizes(train, tested, run):
    done = run(
        {
            "kind": "study",
            "data": {"dataset": "growth"},
            "split": {"scheme": "holdout", "train": train},
            "methods": ["knn"],
        }
    )
    assert done.summary["tested"].tolist() == [tested]


@pytest.mark.parametrize(
    "data",
    [SMALL["data"], {"dataset": "phoneme", "classes": ["aa", "ao", "iy"], "sample": 12, "domain": [1, 9]}],
)
@pytest.mark.slow
def test_every_engine_gives_the_same_study(data, run, monkeypatch):
    job = SMALL | {"data": data}
    usual, in_blocks = run(job | {"name": "usual"}), run(job | {"name": "blocks", "block_size": 5})
    monkeypatch.setattr(replications, "_LONGEST_REPLICATION", 0)
    spread = run(job | {"name": "spread"})
    assert record_of(spread.path)["progress"]["units_computed"] > 100
    assert len(usual.misclassified) > 20
    assert usual.misclassified.equals(in_blocks.misclassified)
    assert usual.misclassified.equals(spread.misclassified)


def test_the_shipped_data_sets():
    phoneme, growth = fd.load_dataset("phoneme"), fd.load_dataset("growth")
    assert Counter(phoneme.labels) == dict.fromkeys(["aa", "ao", "dcl", "iy", "sh"], 80)
    assert phoneme.grid.tolist() == list(range(1, 257))
    assert growth.ids.tolist() == [f"girl{i:02}" for i in range(1, 55)] + [f"boy{i:02}" for i in range(1, 40)]
    assert growth.labels.tolist() == ["girl"] * 54 + ["boy"] * 39


@pytest.fixture
def served(tmp_path, monkeypatch):
    """The file behind the data set's address, on a loopback server."""
    (folder := tmp_path / "www").mkdir()
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder))
    threading.Thread(target=server.serve_forever, args=(0.02,)).start()
    monkeypatch.setattr(datasets, "NPFDA_URL", f"http://127.0.0.1:{server.server_port}/file.dat")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    yield folder / "file.dat"
    server.shutdown()
    server.server_close()


def test_the_download_is_checked_and_happens_once(served, monkeypatch):
    monkeypatch.setattr(
        datasets, "NPFDA_DIGEST", hashlib.sha256(np.array([1.5, 2, 4, 3, 4, 5], "<f8").tobytes()).hexdigest()
    )
    served.write_bytes(b"1.5 2 4\r\n3 9 5\r\n")
    with pytest.raises(fd.InputError, match="does not hold the expected"):
        fd.load_dataset("phoneme-npfda")
    served.write_bytes(b"1.5 2 4\r\n3 4 5\r\n")
    fd.load_dataset("phoneme-npfda")
    served.unlink()
    curves = fd.load_dataset("phoneme-npfda")
    assert (curves.values.tolist(), curves.labels.tolist(), curves.grid.tolist()) == (
        [[1.5, 2], [3, 4]],
        ["aa", "ao"],
        [1, 2],
    )


def test_other_jobs_run_when_a_data_set_is_out_of_reach(served, client, tmp_path):
    jobs = [JOBS / "paper" / "phoneme-t2.yaml", JOBS / "depth.yaml"]
    result = in_process("submit", *jobs, "--out", tmp_path, "--scheduler", client.scheduler.address)
    assert result.exit_code == 2
    assert str(tmp_path / "cache" / "fdepth-dask" / "npfda-phoneme.dat") in result.stderr
    assert record_of(tmp_path / "depth")["state"] == "done"


@needs_shared_data
def test_the_real_recordings_pass_the_digest(served, monkeypatch):
    monkeypatch.setenv("FDEPTH_DASK_DATA", str(SHARED_DATA))
    assert set(Counter(fd.load_dataset("phoneme-npfda").labels).values()) == {400}
