"""The report of `outliers` in headless Chromium."""

import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import CUT_OFF_TEXTS, in_process
from playwright.sync_api import expect, sync_playwright

import fdepth_dask as fd

pytestmark = pytest.mark.browser

METER = "<img src=x>"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """The run on five years of a meter, of which one evening is odd."""
    folder = tmp_path_factory.mktemp("meter")
    time = pd.date_range("2020-01-01", "2024-12-31 22:00", freq="2h")
    load = pd.Series(np.random.default_rng(0).normal(10, 1, len(time)), time)
    load["2024-06-11 16:00":"2024-06-11 20:00"] += 30
    pd.DataFrame({"meter": METER, "time": time, "kW": load}).to_csv(folder / "meter.csv", index=False)
    result = in_process("outliers", folder / "meter.csv", "--period", "day", "--id", "meter", "--out", folder)
    assert result.exit_code == 0, result.stderr
    return fd.open_run(folder / "meter-outliers")


@pytest.fixture
def page(finished):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-quic"]
        )
        opened = browser.new_page()
        opened.goto(finished.report.as_uri())
        yield opened
        browser.close()


def score_of(finished, day):
    scores = pd.read_csv(finished.path / "depths.csv", index_col="id")["outlier_score"]
    return f"{scores[f'{METER} {day}']:.3g}"


@pytest.mark.parametrize("width", [390, 1280])
def test_the_first_screen_has_the_answer_and_no_figure_is_cut_off(page, width):
    page.set_viewport_size({"width": width, "height": 700})
    conclusion = page.locator(".conclusion")
    expect(conclusion).to_contain_text(f"The most unusual is {METER} 2024-06-11 (16:00 to 20:00: ")
    expect(conclusion).to_be_in_viewport(ratio=1)
    expect(page.locator("figure").first.get_by_text("2024-06-11: score")).to_be_in_viewport()
    page.evaluate("document.querySelectorAll('details').forEach(folded => folded.open = true)")
    assert page.evaluate(CUT_OFF_TEXTS) == []
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert page.locator("img").count() == 0


def test_the_least_unusual_day_is_found_by_its_date(page, finished):
    name = pd.read_csv(finished.path / "depths.csv", index_col="id")["outlier_score"].idxmin()
    day = name.split()[-1]
    page.get_by_role("searchbox").fill(name)
    expect(page.locator("output")).to_contain_text(day)
    expect(page.locator("output")).to_contain_text(score_of(finished, day))


def test_pointing_at_the_calendar_gives_a_days_score(page, finished):
    page.get_by_role("searchbox").fill("2024-03-05")
    square = page.locator("figure", has_text="Calendar").locator(".found")
    square.scroll_into_view_if_needed()
    box = square.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    expect(page.get_by_role("tooltip")).to_have_text(
        f"{METER} 2024-03-05\nscore {score_of(finished, '2024-03-05')}"
    )
