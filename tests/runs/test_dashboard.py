"""Our page of the dashboard, as served and in headless Chromium."""

import re
import shutil
from urllib.error import HTTPError
from urllib.parse import urljoin
from urllib.request import ProxyHandler, build_opener

import pytest
from buckets import free_port
from driving import ENDLESS, QUICK, SUBMIT, computed, write_job
from helpers import in_process, record_of, started, wait_until
from playwright.sync_api import expect, sync_playwright

import fdepth_dask as fd
from fdepth_dask.cluster.opening import adopt_client
from fdepth_dask.engine.runners.cluster import ClusterRunner
from fdepth_dask.errors import Notice
from fdepth_dask.kinds import KINDS
from fdepth_dask.runs.dashboard import runs_page
from fdepth_dask.runs.display import Display
from fdepth_dask.runs.submission import Submission

HOSTILE = "<img src=x onerror=\"document.title='run'\">{{ 7 * 7 }}"
# Bokeh draws on a canvas, so the names are read from the data that it draws.
DRAWN_NAMES = """() => [...window.Bokeh?.documents[0]?.all_models ?? []]
    .filter(model => model.type == "ColumnDataSource").flatMap(model => [...(model.data.name ?? [])])"""


def text_at(address):
    page = build_opener(ProxyHandler({})).open(address, timeout=60).read().decode()
    return " ".join(re.sub(r"<[^>]*>", " ", page[page.index("<main") : page.index("</main>")]).split())


@pytest.fixture
def page():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-quic"]
        )
        expect.set_options(timeout=90_000)
        yield (opened := browser.new_page())
        opened.close()
        browser.close()


def test_the_users_own_cluster_has_the_page_during_a_run_only(client, tmp_path, monkeypatch, capsys):
    address, run_stage = urljoin(client.dashboard_link, "runs"), ClusterRunner.map

    def stop_after_the_first_stage(runner, stage):
        run_stage(runner, stage)
        runner.show({"fsd/knn": 12.5, "not yet known": float("nan")})
        done = f"{stage.name} {stage.cost.tasks} / {stage.cost.tasks}"
        seen.append(wait_until(lambda: done in (text := text_at(address)) and "12.50%" in text and text))
        raise fd.RunError

    seen = []
    monkeypatch.setattr(ClusterRunner, "map", stop_after_the_first_stage)
    with pytest.raises(fd.RunError):
        fd.submit(QUICK | {"depths": ["mbd", "fsd"], "block_size": 10}, client, out=tmp_path)
    assert all(part in seen[0] for part in ("job depth", "fsd 0 / 55", "2 ready", "fsd/knn 12.50%"))
    assert "nan" not in seen[0]
    assert f"Dashboard: {address}\n" in capsys.readouterr().err
    with pytest.raises(HTTPError, match="404"):
        text_at(address)


def test_a_dashboard_is_for_a_new_cluster(client):
    with pytest.raises(fd.InputError, match="Leave them out with a client"):
        fd.submit(QUICK, client, dashboard=8790)
    with pytest.raises(fd.InputError, match=r"dashboard: .* is not an address"):
        fd.submit(QUICK, dashboard="everywhere")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dashboard", "printed"), [("localhost:0", r"Dashboard: http://localhost:\d+/runs"), (False, "")]
)
def test_submit_takes_a_dashboard(dashboard, printed, tmp_path, capsys):
    fd.submit(QUICK, out=tmp_path, workers=1, dashboard=dashboard)
    assert re.fullmatch(printed, "".join(re.findall("Dashboard.*", capsys.readouterr().err)))


@pytest.mark.slow
def test_a_standing_cluster_lists_its_runs_and_one_whose_driver_was_killed(tmp_path):
    (tmp_path / "local.yaml").write_text("workers: 1\ndashboard: 0\n")
    with started("cluster", "local.yaml", cwd=tmp_path) as cluster:
        path, address = cluster.stdout.readline().strip(), cluster.stderr.readline().split()[1]
        assert "No run has been submitted" in text_at(address)
        write_job(tmp_path, QUICK | {"name": "first"})
        assert (
            in_process("submit", tmp_path / "job.yaml", "--out", tmp_path, "--scheduler", path).exit_code == 0
        )
        directory = write_job(tmp_path, ENDLESS)
        with started(*SUBMIT[:4], "--scheduler", path, cwd=tmp_path) as driver:
            wait_until(lambda: computed(directory) and "job depth" in text_at(address))
            driver.kill()
        wait_until(lambda: re.search("first depth done in .* job depth Stopped at", text_at(address)))


@pytest.mark.browser
def test_the_page_follows_a_run_and_leads_to_the_tasks(page, tmp_path):
    directory = write_job(tmp_path, ENDLESS)
    with started(*SUBMIT, cwd=tmp_path) as driver:
        address = driver.stderr.readline().split()[1]
        page.goto(address)
        count = page.locator(".stages .current td").last
        expect(count).to_have_text(re.compile(r"^[1-9][\d,]* / \d\d\d,\d\d\d$"))
        expect(count).not_to_have_text(count.inner_text())
        expect(page.locator(".state")).to_contain_text(" left")
        assert record_of(directory)["dashboard"] == address
        page.get_by_text("Dask's tasks").click(no_wait_after=True)
        page.wait_for_url("**/status", wait_until="domcontentloaded", timeout=90_000)
        wait_until(lambda: "fsd" in page.evaluate(DRAWN_NAMES))
        expect(page.get_by_role("link", name="Runs")).to_have_attribute("href", "runs")
        for _ in range(3):  # leaving while it loads
            page.goto(urljoin(address, "status"), wait_until="domcontentloaded", timeout=90_000)
            page.goto(address, timeout=90_000)
        driver.terminate()
        _, errors = driver.communicate(timeout=60)
        expect(page.locator(".state")).to_contain_text("Cancelled at")
    assert [
        line for line in errors.splitlines() if not line.startswith(("To open", "job: ", "Interrupted"))
    ] == []


@pytest.mark.browser
def test_the_page_follows_a_cancel_a_resume_a_failure_and_the_end(page, tmp_path):
    job = {
        "kind": "study",
        "data": {"dataset": "growth"},
        "split": {"scheme": "holdout", "replications": 300},
    }
    directory = write_job(
        tmp_path, job | {"vary": {"split.train": [20, 30]}, "split": job["split"] | {"train": 20}}
    )
    state, submit = page.locator(".state"), (*SUBMIT, "--dashboard", free_port())
    with started(*submit, cwd=tmp_path) as driver:
        page.goto(driver.stderr.readline().split()[1])
        count = page.locator(".stages tr", has_text="replications").locator("td").last
        expect(page.locator(".errors tbody tr").first).to_contain_text("train=20")
        page.locator("h2").select_text()
        expect(count).not_to_have_text(count.inner_text())
        assert page.evaluate("getSelection().toString()") == "job"
        in_process("cancel", directory)
        assert re.search(r"was cancelled at \d+%", driver.communicate()[1])
    expect(state).to_contain_text("Cancelled at")
    expect(page.get_by_text("again to resume")).to_be_visible()
    # A folder stands in the way of a table, so the run fails as it writes.
    (directory / "work/measures.csv").mkdir()
    with started(*submit, cwd=tmp_path) as driver:
        expect(page.get_by_text("saved task(s) reused")).to_be_visible()
        driver.communicate()
    expect(state).to_contain_text("Failed at")
    expect(page.locator(".error")).to_contain_text("measures.csv")
    (directory / "work/measures.csv").rmdir()
    with started(*submit, cwd=tmp_path) as driver:
        driver.communicate()
    expect(page.locator(".conclusion")).to_have_text(fd.open_run(directory).conclusion)
    expect(page.get_by_text(str(directory / "report.html"))).to_be_visible()
    for dead in (page.locator("#gone"), page.get_by_text("Dask's tasks")):
        expect(dead).to_be_hidden()


@pytest.mark.browser
def test_names_stay_text(page, client, tmp_path):
    (directory,) = Submission([QUICK], KINDS, (), tmp_path / HOSTILE, False, Display(quiet=True)).directories
    directory.notices[HOSTILE] = Notice(HOSTILE)
    directory.progress.errors = {HOSTILE: 1.0}
    directory.progress.advance(HOSTILE, 0, reused=False)
    with directory.claimed(), runs_page(connection := adopt_client(client), lambda: [directory.overview()]):
        page.goto(connection.dashboard)
        directory.record["name"] = HOSTILE
        directory.end("failed", HOSTILE)
        expect(page.locator(".error")).to_have_text(HOSTILE)
        assert page.locator("main").inner_text().count(HOSTILE) == 6
        assert (page.locator("img").count(), page.title()) == (0, "Runs · fdepth-dask")
