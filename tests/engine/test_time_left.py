"""The time left, on a clock that the test moves."""

import pytest

from fdepth_dask.engine.runners.base import Cost
from fdepth_dask.engine.runners.progress import STORING, Progress, StageWork
from fdepth_dask.engine.tiling import Tiling


@pytest.fixture
def study():
    """Ten tasks on two workers, planned at 8 s each. With it, the list whose one entry is the time."""
    now = [0.0]
    progress = Progress(clock=lambda: now[0])
    progress.expect({"replications": StageWork(tasks=10, work=80, planned_time=40)}, 0, 0, 0)
    progress.start(slots=2)
    progress.stage = "replications"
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


def test_the_share_is_of_the_whole_time_with_reading_storing_and_writing():
    now = [0.0]
    progress = Progress(clock=lambda: now[0])
    progress.expect(
        {"ranks": StageWork(tasks=4, work=40, planned_time=20)}, reading=10, storing=10, writing=10
    )
    assert (progress.fraction, progress.seconds_left) == (pytest.approx(0.2), None)
    progress.stage, now[0] = STORING, 9
    assert (progress.fraction, progress.seconds_left) == (pytest.approx(0.38), None)
    now[0] = 1000  # a wait in the queue
    progress.start(slots=2)
    progress.stage, now[0] = "ranks", 1010
    # The first task of a wave says that the other is as far.
    progress.advance("ranks", 10, reused=False)
    assert (progress.fraction, progress.seconds_left) == pytest.approx((0.6, 20))
    now[0] = 1020
    progress.advance("ranks", 30, reused=False, tasks=3)
    progress.complete()
    now[0] = 1024
    assert (progress.fraction, progress.seconds_left) == pytest.approx((0.88, 6))


def test_a_resumed_run_starts_at_its_share(study):
    progress, now = study
    progress.advance("replications", 48, reused=True, tasks=6)
    assert progress.fraction == pytest.approx(0.6)
    now[0] = 30
    progress.advance("replications", 16, reused=False, tasks=2)
    assert (progress.fraction, progress.seconds_left) == pytest.approx((0.8, 30))


def test_a_count_stands_in_place_of_its_stage(study):
    progress, _ = study
    progress.counts["replications"] = (40, 125)
    assert progress.as_record()["stages"] == [{"name": "replications", "done": 40, "total": 125}]


def test_a_long_stage_does_not_take_its_pace_from_a_brief_one():
    now = [0.0]
    progress = Progress(clock=lambda: now[0])
    stages = {
        "bandwidth": StageWork(2, work=8, planned_time=4),
        "sums": StageWork(20, work=200, planned_time=100),
    }
    progress.expect(stages, 0, 0, 0)
    progress.start(slots=2)
    progress.advance("bandwidth", 8, reused=False, tasks=2)
    assert progress.seconds_left == pytest.approx(100, rel=0.05)


def test_tasks_on_the_diagonal_count_half():
    spans = [slice(0, 5), slice(5, 10), slice(10, 15)]
    tiling = Tiling(None, None, spans, spans, Cost(tasks=6, seconds=9, memory=0))
    expected = [1 if row == column else 2 for row, column in tiling.pairs()]
    assert tiling.seconds(slice(0, 2)) + tiling.seconds(slice(2, 6)) == expected


def test_many_small_tasks_show_the_pace_of_a_long_stage_early():
    now = [0.0]
    progress = Progress(clock=lambda: now[0])
    progress.expect({"sums": StageWork(100_000, work=1000, planned_time=500)}, 0, 0, 0)
    progress.start(slots=2)
    now[0] = 12
    progress.advance("sums", 10, reused=False, tasks=1000)
    assert progress.seconds_left == pytest.approx(99 * 12)
