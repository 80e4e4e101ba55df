"""Saying, before it is too late, that the work in this tab is saved nowhere."""

import streamlit as st

from pages.components import downloads, session, show
from sae_core.exporting.bundle import STUDY_FILE


def warn(problem: str | None) -> None:
    state = session.current()
    if not (problem or state.set_aside):
        return
    with st.container(key="unsaved", gap="xsmall"):  # by this key, pages.js has the browser ask before it leaves
        st.markdown("**Not saved**" if problem else "**A study on Start is not saved**")
        show.aside(f"{problem or ''} Refreshing or closing this tab loses it.".strip())
        if problem:
            downloads.button(STUDY_FILE, session.study(), key="unsaved-study")
