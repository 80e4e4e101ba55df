"""The three steps of the Models page, and the views within them. `session.go` can name a step or a view."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.components import session, show
from sae_core.evaluation.advice.comparison import advice
from sae_core.study.study import Study

SET_UP, COMPARE, DECIDE = "Set up", "Compare", "Decide"
VIEWS = {
    SET_UP: ("Suggest", "Specifications", "Procedure"),
    COMPARE: ("Scores", "Fit", "Coefficients", "Details"),
    DECIDE: (),
}
_WANTED = "models-tab-wanted"


def is_bare(study: Study) -> bool:
    return not any(each.terms or each.model for each in study.specifications)


def open_step(study: Study) -> str:
    """Draw the steps, and return the open one. A study with nothing set up yet starts at the first."""
    for step, views in VIEWS.items():
        if st.session_state.get(_WANTED) in views:
            st.session_state[_key(step)] = st.session_state[_WANTED]
            st.session_state[_WANTED] = step
    return show.tabs("models", list(VIEWS), SET_UP if is_bare(study) else COMPARE)


def open_view(step: str, default: str) -> str:
    """Draw the choice among a step's views, and return the open one."""
    key, views = _key(step), VIEWS[step]
    if st.session_state.get(key) not in views:
        st.session_state[key] = default
    chosen = st.segmented_control(
        f"{step}: view", views, required=True, key=key, label_visibility="collapsed", persist_state="session"
    )
    return chosen or default


def advise(study: Study, headline: DeltaGenerator) -> None:
    """An error that stands just below the headline is not repeated in it."""
    said = advice(study)
    with headline:
        show.finding("There is no model to compare yet." if said in session.current().shown_errors else said)


def _key(step: str) -> str:
    return f"models-view-{step}"
