"""The report in headless Chromium."""

import shutil

import pytest
from playwright.sync_api import sync_playwright
from support import REPOSITORY

pytestmark = pytest.mark.browser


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
