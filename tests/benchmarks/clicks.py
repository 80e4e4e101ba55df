"""From a click to the finished picture in Chromium, and five sessions at once."""

import io
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import expect, sync_playwright

from sae_core import run_study
from sae_core.examples.country import simulate_country
from sae_core.reading.files import read_file
from sae_core.study.presets import paper_study
from tests.benchmarks.measuring import timing
from tests.benchmarks.writing import fail, heading, row, say, shared
from tests.browser.driving import SETTLED, Server, Visitor, launch_chromium
from tests.conftest import SHARED

PAGES = {
    "Data": ["Files", "Edits", "Variances", "Notices", "Explore"],
    "Models": ["Compare", "Fit", "Coefficients", "Decide", "Procedure", "Specifications"],
    "Shrinkage": ["Weights", "Direct to final", "The limit", "Benchmark", "Precision"],
    "Areas": ["Ranking", "One area", "Compare", "Add up", "Threshold", "Money"],
    "Checks": ["Unusual areas", "Release"],
    "Census": ["Area by area (Table 3)", "Groups of ten (Table 4)"],
    "Export": [],
}
VIEWS = [
    ("Data", "Explore", ["Log both", "Correlations", "What is missing"]),
    ("Areas", "Map", ["Final estimate", "Release", "Residuals"]),
]
EMPTY = """
import streamlit as st
st.session_state.runs = st.session_state.get("runs", 0) + 1
st.title("Empty", anchor=False)
st.html(f'<p>{st.session_state.runs}</p>')
st.button("Again")
"""
# A grid is painted on a canvas. A fifth of a second later it fills an unseen table inside it, for screen readers.
WATCH = """() => {
    if (window.seen !== undefined) return;
    window.seen = 0;
    addEventListener("pointerdown", event => { window.pressed = event.timeStamp; }, {capture: true});
    new MutationObserver(changes => {
        if (changes.some(change => !change.target.closest("canvas"))) window.seen = performance.now();
    }).observe(document.body, {subtree: true, childList: true});
    const write = CanvasRenderingContext2D.prototype.fillText;
    CanvasRenderingContext2D.prototype.fillText = function (...text) {
        window.seen = performance.now();
        return write.apply(this, text);
    };
}"""
UPLOAD = "A table of direct estimates"
COUNTIES = "data/county_income/acs_2015_2019.csv"
NOTES = """
The clicks are first visits to pages and views, and two switches of specification, each 0.7 s or more after the last
page came to rest. They are timed to the last visible change. A grid also fills an unseen table for screen readers, a
fifth of a second later. Most of a click is the browser's own drawing of widgets and charts: the server's median share
is under 0.1 s.

The clicks follow a visit to Start, which loads the code for charts and grids; a link straight to one waits about a
second more, once. With up to 10,000 areas and a basic model, the server uses the pauses to compute the comparison,
ranks and remedies. Without a pause, the first visit to each takes up to a second longer.
"""


def timed(visitor, target):
    """Seconds from the press of the mouse to the last change that can be seen, and to the last of any kind."""
    visitor.page.evaluate(WATCH)
    target.click()
    last = visitor.page.evaluate(SETTLED, 700)
    pressed, seen = visitor.page.evaluate("[window.pressed, window.seen]")
    return np.array([max(seen, pressed) - pressed, last - pressed]) / 1000


def walk(visitor):
    """Every page and tab, each for the first time in this session, and a switch of model on each page."""
    page, seconds = visitor.page, {}
    for title, tabs in PAGES.items():
        seconds[title] = timed(visitor, visitor.link(title))
        for tab in tabs:
            seconds[f"{title}, {tab}"] = timed(visitor, visitor.main.get_by_role("tab", name=tab, exact=True))
    seconds |= further_views(visitor)
    for title, position in (("Shrinkage", 3), ("Checks", 1)):  # the regression with tax data, and the base
        visitor.go(title)
        page.get_by_test_id("stSidebar").get_by_role("combobox").last.click()
        seconds[f"{title}, switching specification"] = timed(visitor, page.get_by_role("option").nth(position))
    return seconds


def further_views(visitor):
    """The views within Models, Explore and the map, then a focus on the first choice and three pages under it."""
    page, main, seconds = visitor.page, visitor.main, {}
    for title, tab, views in VIEWS:
        visitor.go(title).tab(tab)
        for view in views:
            if (button := main.get_by_test_id("stButtonGroup").get_by_text(view, exact=True)).count():
                seconds[f"{title}, {tab}, {view}"] = timed(visitor, button)
    box = page.get_by_test_id("stSidebar").get_by_test_id("stMultiSelect").locator("input")
    box.click()
    seconds["Areas, choosing a focus"] = timed(visitor, page.get_by_role("option").first)
    page.keyboard.press("Escape")
    for title in ("Shrinkage", "Checks", "Data"):
        seconds[f"{title}, in focus"] = timed(visitor, visitor.link(title))
    box.press("Backspace")
    page.keyboard.press("Escape")
    expect(main).not_to_contain_text("Focus on")
    return seconds


def empty_page(browser, folder):
    """The median rerun of a Streamlit page that has only a heading and a button: the least that a click can take."""
    (folder / "empty.py").write_text(EMPTY)
    with Server(folder, script=folder / "empty.py") as server:
        visitor = Visitor(browser, server).open("/")
        seconds = [timed(visitor, visitor.main.get_by_role("button", name="Again")) for _ in range(9)]
        visitor.close()
    return np.median(seconds, axis=0)[0]


def report(label, both, empty, median_target, target):
    seconds, unseen = {name: each[0] for name, each in both.items()}, [each[1] for each in both.values()]
    slowest = sorted(seconds, key=seconds.get, reverse=True)
    over = "; ".join(f"{name} {seconds[name]:.2f} s" for name in slowest if seconds[name] >= target)
    for name, measured, most in (
        (f"median of {len(seconds)} clicks", np.median(list(seconds.values())), median_target),
        (f"slowest ({over or slowest[0]})", seconds[slowest[0]], target),
    ):
        said = f"{measured:.2f} s, or {measured / empty:.0f} empty pages"
        timing(f"{label}, {name}", said, f"under {most} s", measured < most)
    row(f"{label}, with unseen changes", f"median {np.median(unseen):.2f} s, slowest {max(unseen):.2f} s")


def five_sessions(browser, server, folder):
    """Five visitors take each step together, each with a country of their own."""
    files = [folder / f"country {seed}.csv" for seed in range(5)]
    visitors = [Visitor(browser, server).open("/") for _ in files]
    for seed, (visitor, file) in enumerate(zip(visitors, files, strict=True)):
        simulate_country(39_000, 50, seed).to_csv(file, index=False)
        visitor.upload(UPLOAD, file).click("Confirm these roles")
    for visitor in visitors:
        visitor.link("Export").click()
    right = 0
    for visitor, file in zip(visitors, files, strict=True):
        table = pd.read_csv(io.BytesIO(visitor.sees("precise enough").settle().download("CSV")))
        right += np.allclose(table.estimate, run_study(paper_study(read_file(file))).estimates.estimate, rtol=1e-12)
    row("Five sessions at once, 39,000 places each", f"{right} of 5 right")
    if right < 5:
        fail("Sessions that run at once give wrong estimates.")


def main(options):
    say(NOTES)
    heading("In Chromium", "Measured")
    with tempfile.TemporaryDirectory() as home, sync_playwright() as playwright:
        browser = launch_chromium(playwright)
        empty = empty_page(browser, Path(home))
        row("The rerun of an empty Streamlit page", f"{empty:.2f} s")
        server, start = Server(home), time.perf_counter()
        with server:
            visitor = Visitor(browser, server)
            visitor.page.goto("/")
            visitor.main.get_by_text("What do you have?").wait_for()
            launch = time.perf_counter() - start
            timing(
                "Launch to the first page, with Chromium already running", f"{launch:.2f} s", "under 4 s", launch < 4
            )
            if (counties := SHARED / COUNTIES).exists():
                visitor.upload(UPLOAD, counties).click("Confirm these roles").go("Models").tab("Specifications")
                visitor.click("Set up as in 1979")
                report("3,142 counties", walk(visitor), empty, 0.3, 1)
            visitor.open("/?example=1970-full")
            report("39,000 places", walk(visitor), empty, 1, 2)
            visitor.close()
            five_sessions(browser, server, Path(home))
    shared(COUNTIES)  # without the counties' rows, the section is left as it is
