"""Running the dashboard's pages without a browser."""

from functools import cache
from html import unescape
from pathlib import Path

import streamlit as st
from streamlit.components.v2 import manifest_scanner
from streamlit.testing.v1 import AppTest

from pages.components import show
from pages.components.session import Session

APP = str(Path(__file__).resolve().parents[2] / "app.py")

# Each new AppTest reads every installed package's metadata, which takes several times as long as a page does.
manifest_scanner.scan_component_manifests = cache(manifest_scanner.scan_component_manifests)


# AppTest cannot open a fold, so here they all are open. The browser tests open them as a user does.
show.fold = lambda label, expanded=False, key="": st.expander(label, expanded)


def open_page(page, study=None, tab=None):
    app = AppTest.from_file(APP, default_timeout=180)
    app.session_state["session"] = Session(study=study)
    if tab:
        app.session_state[f"{page}-tab-wanted"] = tab
    return run(app.switch_page(f"pages/{page}.py"))


def run(step):
    """Run an app, or a widget that has been set, and insist that nothing crashed."""
    app = step.run()
    assert not app.exception, app.exception
    assert "our fault" not in words(app)
    return app


def words(app):
    """Everything written on the page, with Markdown's escapes removed."""
    written = [
        element.value
        for kind in ("error", "warning", "info", "success", "markdown", "subheader")
        for element in app.get(kind)
    ]
    html = [unescape(element.proto.body) for element in app.get("html")]
    return " ".join([*(text.replace("\\", "").replace("\u2060", "") for text in written), *html])


def labelled(widgets, label):
    return next(widget for widget in widgets if widget.label in (label, show.plain(label)))


def study_of(app):
    return app.session_state["session"].study


def every_tab(page, study):
    """The page once for each of its tabs."""
    first = open_page(page, study)
    yield first
    for tab in first.tabs:
        if tab.label != first.session_state[f"{page}-tab-last"]:
            yield open_page(page, study, tab.label)
