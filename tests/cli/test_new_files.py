"""A model decides how a new file is read, so one patient or one night gets what it would get in a batch."""

import io

import numpy as np
import pandas as pd
import pytest
from helpers import in_process, write_curves

import fdepth_dask as fd


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def ask(*arguments):
    result = in_process(*arguments, "--name", "model")
    assert result.exit_code == 0, result.stderr


def predicted(table, **to_csv):
    table.to_csv("new.csv", index=False, **to_csv)
    result = in_process("predict", "runs/model", "new.csv")
    assert result.exit_code == 0, result.stderr
    return pd.read_csv(io.StringIO(result.stdout), index_col="id")


def patients(times_of, count=30):
    random, rows = np.random.default_rng(0), []
    for patient in range(count):
        slope = patient % 2 + random.normal(scale=0.2)
        for time in times_of(patient, random):
            rows.append((f"p{patient}", time, slope * time + random.normal(), "ab"[patient % 2]))
    return pd.DataFrame(rows, columns=["id", "time", "value", "label"])


def visits(patient, random):
    return np.sort(random.uniform(0, 12, 1 if patient == 1 else 4)).round(2)


def recordings(patient, random):
    return np.linspace(-random.uniform(), 12 + random.uniform(), 22 + patient).round(3)


def with_lost_rows(patient, random):
    return np.delete(np.arange(24), [3 + patient % 9, 15] if patient < 9 else [])


def ending_early(patient, random):
    return np.arange(30)[: 30 - patient % 5]


@pytest.mark.parametrize(
    ("times_of", "options"),
    [
        (visits, "--missing reconstruct"),
        (visits, "--missing reconstruct --resample 8"),
        (visits, "--missing reconstruct --domain 0.5 11"),
        (recordings, "--resample 12"),
        (recordings, "--resample 12 --domain 1 11"),
        (recordings, "--align stretch"),
        (with_lost_rows, "--missing interpolate"),
        (ending_early, "--missing reconstruct"),
    ],
)
def test_one_patient_gets_what_the_job_gave(times_of, options):
    table = patients(times_of)
    table.to_csv("all.csv", index=False)
    ask("classify", "all.csv", "all.csv", "--method", "ddg", "--set", "depths=[fsd]", *options.split())
    in_job = fd.open_run("runs/model").predictions.set_index("id")
    in_batch = predicted(table)
    pd.testing.assert_frame_equal(in_batch[in_job.columns], in_job, check_dtype=False, check_index_type=False)
    for patient in ("p1", "p2"):
        alone = predicted(table[table["id"] == patient].drop(columns="label"))
        pd.testing.assert_frame_equal(alone, in_batch.loc[[patient], alone.columns], check_dtype=False)
    if times_of is visits:
        assert in_batch.loc["p1", "observed"] == pytest.approx(1 / len(fd.load_model("runs/model").grid_))


def test_a_second_file_of_one_visit_is_read_like_the_first():
    table = patients(visits)
    table.to_csv("all.csv", index=False)
    table[table["id"] == "p1"].drop(columns="label").to_csv("one.csv", index=False)
    ask("classify", "all.csv", "one.csv", "--method", "knn", "--missing", "reconstruct", "--label", "label")
    in_job = fd.open_run("runs/model").predictions.set_index("id")
    assert in_job.loc["p1"].tolist() == predicted(table).loc["p1", in_job.columns].tolist()


@pytest.mark.parametrize("options", [[], ["--resample", "7"]])
def test_a_lone_curve_may_end_in_gaps(options, tmp_path):
    curves = np.random.default_rng(0).normal(size=(30, 10)).cumsum(axis=1)
    curves[0, -3:] = curves[1, :2] = np.nan
    write_curves(tmp_path / "all.csv", curves)
    ask("outliers", "all.csv", "--missing", "reconstruct", *options)
    table = pd.read_csv("all.csv")
    in_batch = predicted(table)
    for row in (0, 1):
        pd.testing.assert_frame_equal(
            predicted(table[row : row + 1]), in_batch[row : row + 1], check_dtype=False
        )


def meters(stamps):
    times = pd.date_range("2025-01-01", periods=24 * 42, freq="h")
    loads = np.random.default_rng(0).normal(size=(2, len(times))) + 5 + np.sin(times.hour / 4).to_numpy()
    parts = [
        pd.DataFrame({"time": stamps(times), "where": name, "load": load.round(3), "day": times.date})
        for name, load in zip(["north", "south"], loads, strict=True)
    ]
    table = pd.concat(parts).sort_index(kind="stable")
    return table.drop(columns="day"), table["day"].astype(str).to_numpy()


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"])
def test_one_night_of_one_meter_keeps_the_date_format_the_meter_and_the_step(form):
    table, days = meters(lambda times: times.strftime(form))
    table.to_csv("all.csv", index=False, sep=";", decimal=",")
    ask("outliers", "all.csv", "--period", "day", "--missing", "reconstruct")
    night = table[(days == "2025-02-03") & (table["where"] == "south")]
    scores = [predicted(own, sep=";", decimal=",")["outlier_score"] for own in (night, table)]
    assert scores[0].to_dict() == pytest.approx({"south 2025-02-03": scores[1]["south 2025-02-03"]})
    sparse = predicted(night[1::2], sep=";", decimal=",")
    assert sparse["observed"].to_dict() == {"south 2025-02-03": 0.5}
    # Another export of the same meter is still read by what it shows itself.
    iso = night.assign(time=pd.to_datetime(night["time"], format=form)).rename(columns={"where": "meter"})
    assert predicted(iso)["outlier_score"].to_dict() == pytest.approx(scores[0].to_dict())


def test_a_morning_keeps_hours_that_run_from_1_to_24():
    table, days = meters(lambda times: times.strftime("%Y-%m-%d ") + (times.hour + 1).astype(str) + ":00")
    table.to_csv("all.csv", index=False)
    ask("outliers", "all.csv", "--period", "day")
    morning = predicted(table[(days == "2025-02-03") & (table["where"] == "south")][:12])
    assert morning["observed"].to_dict() == {"south 2025-02-03": 0.5}
