"""The tour, the report, saved charts, and users' text."""

import re

import pytest
from playwright.sync_api import expect

from sae_core.examples import EXAMPLES
from sae_core.exporting.report import report_html
from tests.studies import simulated

HOSTILE = "![a](/seen.png) <img src=/seen.png> $x$ **b** :smile: -> [l](u)"


@pytest.mark.walk
def test_the_tour_by_keyboard_in_the_dark(visit):
    guest = visit(color_scheme="dark")
    for button, words in (
        ("Take the five-step tour", "Typical error falls"),
        ("Next", "typically misses"),
        ("Next", "of the weight"),
        ("Next", "run from"),
        ("Next", "The average miss"),
    ):
        guest.page.get_by_role("button", name=button).locator("visible=true").press("Enter")
        guest.sees(words).settle()
    expect(guest.page.get_by_text("5 of 5")).to_be_visible()


def test_presenting_hides_the_controls_and_keeps_their_values(visit):
    speaker = visit("/census?example=california").tab("Groups of ten (Table 4)").type("In groups of", 20)
    size, heading = speaker.main.get_by_label("In groups of", exact=True), speaker.main.locator(".finding")
    small = heading.evaluate("each => parseFloat(getComputedStyle(each).fontSize)")
    speaker.press(re.compile("^Present$")).sees("groups of 20")
    expect(size).to_be_hidden()
    assert heading.evaluate("each => parseFloat(getComputedStyle(each).fontSize)") > 1.2 * small
    speaker.press(re.compile("^Present$"))
    expect(size).to_have_value("20")


@pytest.mark.walk
def test_every_page_fits_a_narrow_window(visit):
    guest = visit(size=(420, 800))
    for page in ("", "data", "models", "shrinkage", "areas", "checks", "census", "export"):
        guest.open(f"/{page}?example=sids")
        assert guest.main.evaluate("main => main.scrollWidth - main.clientWidth") <= 1, page
        expect(guest.main.get_by_test_id("stAlertContentError")).to_have_count(0)


@pytest.mark.walk
def test_a_chart_saves_as_png_and_svg(visit):
    analyst = visit("/shrinkage?example=milk")
    for kind, start in (("PNG", b"\x89PNG"), ("SVG", b"<svg")):
        analyst.click("Charts").press(re.compile(f"^{kind}$")).page.keyboard.press("Escape")
        with analyst.page.expect_download() as download:
            analyst.main.get_by_test_id("stPlotlyChart").hover()
            analyst.main.locator('[data-title^="Download"], button[aria-label^="Download"]').first.click()
        assert download.value.path().read_bytes().startswith(start)


def test_users_text_stays_text(visit, tmp_path):
    frame = simulated(20).rename(columns={"v": "variance", "x": HOSTILE}).assign(name=HOSTILE)
    frame.loc[0, ["id", "variance"]] = HOSTILE, 0
    frame.to_csv(tmp_path / "areas.csv", index=False)
    analyst = visit().upload("A table of direct estimates", tmp_path / "areas.csv")
    assert HOSTILE in analyst.main.get_by_test_id("stAlert").inner_text().replace("\u2060", "")
    analyst.click("They are full counts").click("Confirm these roles").go("Models").tab("Specifications")
    analyst.add("Base covariates", HOSTILE).tab("Coefficients")
    for page, tab in (
        ("Models", "Compare"),
        ("Shrinkage", "Direct to final"),
        ("Areas", "One area"),
        ("Checks", "Unusual areas"),
    ):
        analyst.go(page).tab(tab).sees(HOSTILE[:35])
        expect(analyst.main.locator('img, .katex, a[href="u"]')).to_have_count(0)


def test_the_report_draws_offline_and_prints_its_summary_on_one_page(browser, tmp_path):
    (tmp_path / "report.html").write_text(report_html(EXAMPLES["1970"].study), encoding="utf-8")
    context = browser.new_context(offline=True)
    page, faults = context.new_page(), []
    page.on("pageerror", faults.append)
    page.on("requestfailed", faults.append)
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator(".chart .svg-container")).to_have_count(page.locator(".chart").count())
    with page.expect_download() as download:
        page.get_by_role("button", name="SVG").first.click()
    assert download.value.path().read_bytes().startswith(b"<svg")
    assert page.locator("#summary").bounding_box()["height"] < 930  # a sheet of US Letter, less its margins
    assert page.pdf().startswith(b"%PDF")
    assert not faults
    context.close()
