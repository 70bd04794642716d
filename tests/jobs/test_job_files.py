"""Bad jobs are refused with their line and a cure, before anything is started or written."""

import json

import jsonschema
import pytest
from helpers import in_process
from hypothesis import given
from hypothesis import strategies as st
from ruamel.yaml import YAML

import fdepth_dask as fd
from fdepth_dask.jobs import loading
from fdepth_dask.kinds import KINDS

GOOD = """\
kind: study
data:
  dataset: growth
  classes: [girl, boy]
split:
  scheme: holdout
  train: {girl: 40, boy: 30}
depths:
  - mbd
  - {name: kfsd, percentile: 15}
methods: [wmd, knn]
"""


def load_job(source, overrides=()):
    return loading.load_job(source, KINDS, overrides)


@pytest.mark.parametrize(
    ("old", "new", "line", "cure"),
    [
        ("split:", "splitt:", 5, "Did you mean 'split'"),
        ("  classes", "  clases", 4, "Did you mean 'classes'"),
        ("kind:", "knid:", 1, "'kind' is missing"),
        ("study", "stuyd", 1, "Did you mean 'study'"),
        ("- mbd", "- mdb", 9, "Choose from: fmd, hmd"),
        ("percentile: 15", "percentiles: 15", 10, "Did you mean 'percentile'"),
        ("percentile: 15", "percentile: [15, 150]", 10, "from 0 to 100"),
        ("percentile: 15", "percentile: true", 10, "not true or false"),
        ("percentile: 15", "projections: 15", 10, "kfsd has no parameter 'projections'"),
        ("- mbd", "- kfsd", 10, "Give another with `as`"),
        ("- mbd", "- {name: mbd, as: ../x}", 9, "use letters"),
        ("[girl, boy]", "[girl, boys]", 4, "Did you mean 'boy'"),
        ("[girl, boy]", "[girl]", 4, "two or more"),
        ("boy: 30", "boy: 40", 7, "class 'boy' has 39 curves"),
        ("boy: 30", "boy: 1", 7, "wmd needs 2"),
        ("boy: 30", "bay: 30", 7, "Did you mean 'boy'"),
        (", boy: 30", "", 7, "class 'boy' has no count"),
        ("{girl: 40, boy: 30}", "{girl: 54, boy: 39}", 7, "no curve is left"),
        ("holdout", "leave-one-out", 7, "takes no train"),
        ("knn]", "{name: knn, k: 71}]", 11, "Lower k"),
        ("knn]", "knn]\nmethods: [dtm]", 12, "is repeated"),
        ("knn]", "knn]\nname: ../up", 12, "names a directory"),
        ("knn]", "knn]\nseed: -1", 12, "greater than or equal to 0"),
        ("dataset: growth", "path: absent.csv", 3, "absent.csv: does not exist"),
        ("dataset: growth", "dataset: growth\n  domain: [30, 40]", 4, "within 1 to 18"),
        ("dataset: growth", "dataset: growth\n  sample: 50", 4, "class 'boy' has 39"),
        ("dataset: growth", "dataset: growth\n  layout: long", 4, "describes a file"),
        ("  scheme", "\tscheme", 6, "no tabs"),
        ("study", "!!python/object/apply:os.getcwd ''", 1, "not valid YAML"),
        ("study", "[" * 3000, 1, "nested more than"),
        ("kind: study", "kind: &a [*a]", 1, "nested more than"),
    ],
)
def test_a_bad_job(old, new, line, cure, tmp_path):
    (job := tmp_path / "job.yaml").write_text(GOOD.replace(old, new, 1))
    result = in_process("submit", job, "--out", tmp_path / "runs", "--cluster", _local(tmp_path))
    assert result.exit_code == 2
    assert f"job.yaml, line {line}:" in result.stderr
    assert cure in result.stderr
    assert "Dashboard" not in result.stderr
    assert not (tmp_path / "runs").exists()


def _local(folder):
    (path := folder / "local.yaml").write_text("kind: local\n")
    return path


def test_limits(tmp_path):
    bomb = "a0: &a0 [1, 1, 1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(12))
    for text, message in ((bomb, "aliases expand"), ("#" * 2**20 + "\n", "1 MiB"), ("", "key: value")):
        (job := tmp_path / "job.yaml").write_text(text)
        with pytest.raises(fd.InputError, match=message):
            load_job(job)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
def test_yaml_1_2_and_text_as_typed(encoding, tmp_path):
    text = GOOD.replace("[girl, boy]", "[no, 007, 1.50, 2005-03-18, é]").replace(
        "percentile: 15", "bandwidth: 1e-3"
    )
    (path := tmp_path / "job.yaml").write_text(text, encoding=encoding, newline="\r\n")
    job = load_job(path).job
    assert job.data.classes == ("no", "007", "1.50", "2005-03-18", "é")
    assert job.depths[1].bandwidth == 0.001


def test_a_legacy_comment_and_keywords_in_capitals(tmp_path):
    (path := tmp_path / "job.yaml").write_text(
        "# café\n" + GOOD.replace("study", "Study").replace("holdout", "HOLDOUT"), "cp1252"
    )
    assert load_job(path).job.split.scheme == "holdout"
    path.write_text(GOOD.replace("[girl", "[garçon"), "cp1252")
    with pytest.raises(fd.InputError, match="line 4: is not UTF-8"):
        load_job(path)


def test_overrides(tmp_path):
    (path := tmp_path / "job.yaml").write_text(GOOD)
    job = load_job(
        path, ["split.replications=10", "depths.1.percentile=[20, 30]", "data.resample.points=5"]
    ).job
    assert (job.split.replications, job.depths[1].percentile, job.data.resample.points) == (10, (20, 30), 5)
    for override, message in (
        ("split.replicatons=3", "--set split.replicatons=3: .*'replications'"),
        ("seed", "KEY=VALUE"),
        ("kind.a=1", "has no key"),
    ):
        with pytest.raises(fd.InputError, match=message):
            load_job(path, [override])


VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=5)
    | st.sampled_from(["kfsd", "mbd"]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["name", "percentile", "path", "depth"]), inner)
    ),
    max_leaves=5,
)


@pytest.mark.parametrize(
    "key", ["kind", "name", "seed", "data", "reference", "depths", "outliers", "block_size"]
)
@given(VALUES)
def test_any_value_is_taken_or_refused_cleanly(key, value):
    try:
        loaded = load_job({"kind": "depth", "data": {"dataset": "growth"}, "depths": ["mbd"]} | {key: value})
    except fd.InputError as error:
        assert str(error).startswith("the job: ")
    else:
        assert load_job(loaded.job.model_dump(mode="json", exclude_none=True)).job == loaded.job


@pytest.mark.slow
def test_examples_fit_the_schema_and_are_never_overwritten(tmp_path):
    assert in_process("examples", tmp_path).exit_code == 0
    schema = json.loads((tmp_path / "jobs" / "job.schema.json").read_text())
    jobs = [YAML(typ="safe").load(path) for path in (tmp_path / "jobs").rglob("*.yaml")]
    assert {job["kind"] for job in jobs} == set(KINDS)
    for job in jobs:
        jsonschema.validate(job, schema)
    assert not jsonschema.Draft202012Validator(schema).is_valid(jobs[0] | {"sead": 1})
    (tmp_path / "jobs" / "depth.yaml").write_text("mine")
    assert in_process("examples", tmp_path).exit_code == 2
    assert (tmp_path / "jobs" / "depth.yaml").read_text() == "mine"
