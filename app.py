"""Small Places: navigation and page set-up."""

import streamlit as st

from pages.components import shell
from sae_core.common.assets import ASSETS

st.set_page_config(page_icon=ASSETS / "icon.svg", layout="wide")
st.logo(ASSETS / "logo.svg", size="large", icon_image=ASSETS / "icon.svg")
st.html(ASSETS / "sheets.css")
st.html(ASSETS / "pages.css")
with st.container(key="unseen-script"):
    st.html(f"<script>{(ASSETS / 'pages.js').read_text(encoding='utf-8')}</script>", unsafe_allow_javascript=True)
    st.button("Reconnect", key="reconnect")  # which that script presses
page = st.navigation(
    {
        "": [
            st.Page("pages/start.py", title="Start", icon=":material/home:", url_path="home", default=True),
            st.Page("pages/data.py", title="Data", icon=":material/table:"),
            st.Page("pages/models.py", title="Models", icon=":material/function:"),
            st.Page("pages/shrinkage.py", title="Shrinkage", icon=":material/compress:"),
            st.Page("pages/areas.py", title="Areas", icon=":material/map:"),
            st.Page("pages/checks.py", title="Checks", icon=":material/fact_check:"),
            st.Page("pages/census.py", title="Census", icon=":material/target:"),
            st.Page("pages/export.py", title="Export", icon=":material/download:"),
            st.Page(lambda: st.switch_page("pages/start.py"), title="Start", url_path="start", visibility="hidden"),
        ],
        "Other sources": [
            st.Page("pages/survey_records.py", title="Survey records", icon=":material/list_alt:"),
            st.Page("pages/census_update.py", title="Update a census", icon=":material/update:"),
        ],
    },
    expanded=True,
)
shell.run(page)
