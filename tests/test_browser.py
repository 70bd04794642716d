"""The report and the dashboard in headless Chromium."""

import json
import shutil

import pytest
from playwright.sync_api import sync_playwright
from support import REPOSITORY, record_of, saved_units, started, wait_until

pytestmark = pytest.mark.browser

# Bokeh draws on a canvas, so the names are read from the data that it draws.
DRAWN_NAMES = """() => [...window.Bokeh?.documents[0]?.all_models ?? []]
    .filter(model => model.type == "ColumnDataSource").flatMap(model => [...(model.data.name ?? [])])"""


@pytest.fixture
def page():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-quic"]
        )
        yield browser.new_page()
        browser.close()


def test_the_report_renders_without_any_request(page, run):
    done, requests, faults = run(REPOSITORY / "jobs" / "phoneme.yaml"), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: faults.append(message.text))
    page.goto(done.report.as_uri())
    assert [
        width > 0 for width in page.eval_on_selector_all("img", "all => all.map(i => i.naturalWidth)")
    ] == [True] * 3
    assert page.evaluate("document.documentElement.scrollWidth <= window.innerWidth")
    with page.expect_download() as download:
        page.get_by_text("LaTeX").first.click()
    assert download.value.path().read_text() == (done.path / "tables" / "errors.tex").read_text()
    assert ([url for url in requests if not url.startswith("data:")], faults) == ([done.report.as_uri()], [])


def test_the_dashboard_shows_our_tasks(page, tmp_path):
    job = {
        "kind": "study",
        "data": {"dataset": "growth"},
        "split": {"scheme": "holdout", "train": 30, "replications": 50_000},
    }
    (tmp_path / "job.yaml").write_text(json.dumps(job))
    with started("submit", "job.yaml", cwd=tmp_path):
        wait_until(lambda: saved_units(tmp_path / "runs" / "job"))
        page.goto(record_of(tmp_path / "runs" / "job")["dashboard"], wait_until="domcontentloaded")
        assert wait_until(lambda: "replications" in page.evaluate(DRAWN_NAMES))
