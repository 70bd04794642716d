"""The time left, on a clock that the test moves."""

import pytest

from fdepth_dask.engine.runners.progress import Progress


@pytest.fixture
def study():
    """Ten tasks on two workers, planned at 8 s each. With it, the list whose one entry is the time."""
    now = [0.0]
    progress = Progress(clock=lambda: now[0])
    progress.start(planned=80, slots=2, totals={"replications": 10})
    progress.begin("replications", seconds=80, tasks=10)
    return progress, now


def test_no_time_is_told_before_the_pace_is_known(study):
    progress, now = study
    progress.advance("distances", 0.01, reused=False)
    progress.advance("replications", 8, reused=True)
    for now[0] in (1, 20, 39):
        assert progress.seconds_left is None


def test_the_time_follows_the_pace_and_grows_while_tasks_are_overdue(study):
    progress, now = study
    now[0] = 30
    progress.advance("replications", 16, reused=False, tasks=2)
    assert progress.seconds_left == pytest.approx(120)
    now[0] = 50
    assert progress.seconds_left == pytest.approx(100)
    now[0] = 200
    assert progress.seconds_left > 200


def test_a_count_stands_in_place_of_its_stage(study):
    progress, _ = study
    progress.counts["replications"] = (40, 125)
    assert progress.as_record()["stages"] == [{"name": "replications", "done": 40, "total": 125}]
