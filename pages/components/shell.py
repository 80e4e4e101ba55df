"""What surrounds every page: following links, saving, the sidebar and the tour."""

from html import escape

import streamlit as st

from pages.components import ahead, autosave, controls, downloads, focus, frame, session, show, tour
from pages.components.controls import STUDY
from pages.components.methods.census_update.results import in_view
from sae_core.common.assets import ASSETS
from sae_core.evaluation.units import plain_name
from sae_core.exporting.bundle import STUDY_FILE
from sae_core.sources.census_update.source import CensusUpdate

_ALL_CONTROLS = ("", "data", "export")  # pages that would be left empty


def _presenting_switch(page: st.Page) -> None:
    """Controls are hidden by a style sheet and still run, so that each keeps its value."""
    if st.toggle("Present", key="present", help="Larger type, with the controls hidden. The study does not change."):
        st.html(ASSETS / "present.css")
        if page.url_path not in _ALL_CONTROLS:
            st.html(ASSETS / "present_results.css")


def _warn_of_unsaved(problem: str | None) -> None:
    state = session.current()
    if not (problem or state.set_aside):
        return
    with st.container(key="unsaved", gap="xsmall"):  # by this key, pages.js has the browser ask before it leaves
        title = "Not saved." if problem else "A study listed at the foot of Start is not saved."
        st.html(f'<p class="aside"><b>{title}</b> {escape(problem or "")} A refresh would lose this work.</p>')
        if problem:
            downloads.button(STUDY_FILE, session.study(), key="unsaved-study", type="tertiary")


def run(page: st.Page) -> None:
    ahead.stop()
    autosave.follow_link()
    state = session.current()
    state.shown_errors.clear()
    destination, state.destination = state.destination, None
    if destination and destination != (page.url_path or "start"):
        st.switch_page(f"pages/{destination}.py")
    problem = autosave.keep()
    with st.sidebar:
        _warn_of_unsaved(problem)
        _presenting_switch(page)
        with st.container(key="sidebar-controls"):
            place = st.container()
            _sidebar(saved=problem is None)
    tour.banner()
    page.run()
    with place, frame.guard():  # last, since it reads the data, and the page shows the progress of that
        if state.study and isinstance(state.study.source, CensusUpdate):
            in_view(state.study)
        focus.control()
    ahead.compute(state.study)


def _sidebar(saved: bool) -> None:
    state = session.current()
    if state.study is None:
        return
    controls.select(
        "Model in use",
        STUDY.view("choice", lambda study: study.choice, lambda study, name: study.change(chosen=name)),
        {name: plain_name(name) for name in state.study.choices},
        "Every page and export shows this model. “Best available” gives each area the richest regression that it "
        "has the data for, as Fay and Herriot did. “Weighted average” combines all specifications, by how well each "
        "predicts.",
    )
    with st.container(horizontal=True, gap="xsmall"):
        st.button(
            "Undo",
            icon=":material/undo:",
            on_click=session.undo,
            disabled=not state.history,
            help="Take back the last change.",
        )
        with st.popover("Charts"):
            st.radio(
                "Save charts as",
                ["PNG", "SVG"],
                key="chart-format",
                help="The camera on each chart saves it in this format.",
            )
    if state.study.indicator:  # otherwise the page's heading names the data
        show.aside(state.study.title)
    if saved and state.example is None:
        show.aside("Saved on this computer.")
