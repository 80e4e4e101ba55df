"""The one use of Streamlit's private parts, held in place by the browser test of deep links."""

import streamlit as st
from streamlit.runtime.pages_manager import PagesManager


def enter_through_app() -> None:
    """Beside a `pages` folder, a deep link as the server's first request skips `app.py`. Start that run again."""
    if PagesManager.uses_pages_directory:
        PagesManager.uses_pages_directory = False
        st.rerun()
