"""The report in headless Chromium."""

import shutil

import numpy as np
import pytest
from helpers import CUT_OFF_TEXTS, REPOSITORY
from playwright.sync_api import expect, sync_playwright

import fdepth_dask as fd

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
    assert page.locator("figure svg").count() == 5
    assert page.evaluate("document.documentElement.scrollWidth <= window.innerWidth")
    with page.expect_download() as download:
        page.get_by_text("LaTeX").first.click()
    assert download.value.path().read_text() == (done.path / "tables" / "errors.tex").read_text()
    assert ([url for url in requests if not url.startswith("data:")], faults) == ([done.report.as_uri()], [])


HOSTILE = "</title></svg><img src=x onerror=document.title='run'>"


@pytest.fixture
def report(run):
    """Flat curves at the heights 0 to 119, and one far above."""
    heights = np.append(np.arange(120.0), 400)
    ids = [*(f"c{height}" for height in range(120)), HOSTILE]
    curves = fd.Curves(np.outer(heights, np.ones(5)), ids=ids)
    return run({"kind": "depth", "data": curves, "depths": "mbd", "outliers": "boxplot"}).report


def test_pointing_names_a_line_and_the_name_stays_text(page, report):
    page.goto(report.as_uri())
    highest = page.locator("figure").first.locator(".named").last
    highest.scroll_into_view_if_needed()
    box = highest.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2 + 2)
    expect(page.get_by_role("tooltip")).to_contain_text(f"{HOSTILE}\nscore ")
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 30)
    expect(page.get_by_role("tooltip")).to_be_hidden()
    assert (page.locator("img").count(), page.title()) == (0, "depth · fdepth-dask")


def test_long_tables_sort_and_filter(page, report):
    page.goto(report.as_uri())
    names = page.locator(".long tbody tr:visible th")
    for _ in range(2):
        page.get_by_role("button", name="mbd").click()
    expect(names.first).to_have_text("c60")
    page.get_by_role("searchbox").fill("c11")
    expect(names).to_have_text(["c11"])
    assert page.locator(".found").count() == 2
    page.get_by_role("searchbox").fill("nobody")
    expect(page.locator("output")).to_contain_text("There is none such")


def test_on_a_phone_and_in_print(page, report):
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto(report.as_uri())
    assert page.evaluate("document.documentElement.scrollWidth <= window.innerWidth")
    assert page.locator("svg text").first.bounding_box()["height"] >= 9
    page.emulate_media(media="print")
    expect(page.get_by_role("searchbox")).to_be_hidden()
    expect(page.locator(".long tbody tr:visible")).to_have_count(50)
    assert page.evaluate(
        "[...document.querySelectorAll('figure .scroll')].every(box => box.scrollWidth <= box.clientWidth)"
    )


@pytest.mark.parametrize(
    "example", ["classify", "depth", "differ", "pairwise", "patterns", "phoneme", "regress", "tecator"]
)
def test_every_kind_leads_with_its_conclusion_and_fits_a_phone(example, page, run):
    page.goto(run(REPOSITORY / "jobs" / f"{example}.yaml").report.as_uri())
    page.evaluate("document.querySelectorAll('details').forEach(folded => folded.open = true)")
    for width in (390, 1280):
        page.set_viewport_size({"width": width, "height": 700})
        expect(page.locator(".conclusion")).to_be_in_viewport(ratio=1)
        expect(page.locator("figure").first).to_be_in_viewport()
        assert page.evaluate(CUT_OFF_TEXTS) == []
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_predicted_curve_is_found_by_its_id(page, run):
    noise = np.random.default_rng(0).normal(scale=0.1, size=(320, 20))
    heights = np.tile([0, 1], 160)[:, None] + noise
    train = fd.Curves(heights[:20], labels=["low", "high"] * 10)
    new = fd.Curves(heights[20:], ids=[f"new{index}" for index in range(300)])
    page.goto(
        run({"kind": "classify", "train": train, "data": new, "methods": ["multiview"]}).report.as_uri()
    )
    for name, predicted in (("new17", "high"), ("new298", "low")):
        page.get_by_role("searchbox").fill(name)
        expect(page.locator("output")).to_contain_text(f"{name}: ")
        expect(page.locator("output")).to_contain_text(f" {predicted}, ")


@pytest.fixture
def days(run):
    use = np.random.default_rng(0).normal(5, 0.1, (120, 24))
    use[72, 9:15] += 3
    ids = [f"north {np.datetime64('2025-01-01') + day}" for day in range(120)]
    return run({"kind": "outliers", "data": fd.Curves(use, ids=ids)}).report


def test_the_search_gives_a_verdict_for_a_date_however_it_is_typed(page, days):
    page.goto(days.as_uri())
    box, answer = page.get_by_role("searchbox"), page.locator("output")
    for typed in (
        "2025-03-14",
        "14.3.2025",
        "3/14/25",
        "14 March",
        "Mar 14th, 2025",
        "20250314",
        "north 14 mar 2025",
    ):
        box.fill(typed)
        expect(answer).to_contain_text("north 2025-03-14 is unusual")
    box.fill("north 2025-01-06")
    expect(answer).to_contain_text("north 2025-01-06 is not unusual")
    box.press("Enter")
    expect(page.locator("tbody tr:visible", has_text="2025-01-06")).to_be_in_viewport()
    box.fill("april 2025")
    expect(answer).to_contain_text("30 rows match")
    box.fill("2024-03-14")
    expect(answer).to_contain_text("this page lists them all")
    page.set_viewport_size({"width": 390, "height": 700})
    reason = page.locator("svg text", has_text="9 to 14").first
    assert (reason.bounding_box()["height"] >= 9, "…" in page.locator("figure").first.text_content()) == (
        True,
        False,
    )


def test_an_id_beyond_the_listed_rows_leads_to_the_file(page, run):
    curves = fd.Curves(np.random.default_rng(0).normal(size=(20_000, 3)))
    done = run({"kind": "depth", "data": curves, "depths": "mbd"})
    page.goto(done.report.as_uri())
    ranked = done.depths.sort_values("mbd")["id"].tolist()
    page.get_by_role("searchbox").fill(ranked[300])
    expect(page.locator("output")).to_contain_text(f"{ranked[300]} is more typical than 1%")
    page.get_by_role("searchbox").fill("c20001")
    expect(page.locator("output")).to_contain_text("of 20,000 that this page lists. depths.csv has the rest")


def test_a_phone_shows_a_studys_best_cell_and_the_search_its_short_table(page, run):
    page.set_viewport_size({"width": 390, "height": 3000})
    page.goto(run(REPOSITORY / "jobs" / "phoneme.yaml").report.as_uri())
    table = page.locator("table").first
    expect(table.locator(".best").first).to_be_in_viewport(ratio=0.95)
    expect(table.locator("thead th").last).to_have_text("no depth")
    page.get_by_role("searchbox").fill("knn")
    expect(table.locator(".hit th")).to_have_text("KNN")
