"""Saying, before it is too late, that the work in this tab is saved nowhere."""

from html import escape

import streamlit as st

from pages.components import downloads, session
from sae_core.exporting.bundle import STUDY_FILE


def warn(problem: str | None) -> None:
    state = session.current()
    if not (problem or state.set_aside):
        return
    with st.container(key="unsaved", gap="xsmall"):  # by this key, pages.js has the browser ask before it leaves
        title = "Not saved." if problem else "A study listed at the foot of Start is not saved."
        st.html(f'<p class="aside"><b>{title}</b> {escape(problem or "")} A refresh would lose this work.</p>')
        if problem:
            downloads.button(STUDY_FILE, session.study(), key="unsaved-study", type="tertiary")
