"""Start: what this is, and the ways in."""

import streamlit as st

from pages.components import ahead, frame, show, starting, tour, uploads
from pages.components.methods.sources import ways_in
from sae_core.common.assets import ASSETS

with frame.page("Start", "Small area estimation, after Fay and Herriot (1979)"):
    show.finding("A survey is too noisy for small places. Small Places steadies it with what else is known of them.")
    st.html(ASSETS / "poster" / "poster.html")
    show.heading("What do you have?")
    nothing, data, study = st.columns(3)
    with nothing, st.container(border=True, height="stretch", gap="xsmall"):
        st.text("Nothing yet: show me")
        st.button(
            "Take the five-step tour",
            type="primary",
            icon=":material/play_arrow:",
            on_click=tour.begin,
            help="Two minutes with the country in the picture.",
            width="stretch",
        )
        starting.first_example()
    with data, st.container(border=True, height="stretch", gap="xsmall"):
        uploads.estimates_upload("A table of direct estimates")
        with st.container(horizontal=True, gap="xsmall"):
            uploads.paste_box()
            uploads.templates()
        with st.popover("Survey records or an old census", width="stretch", help="If you have no estimates yet."):
            ways_in()
    with study, st.container(border=True, height="stretch", gap="xsmall"):
        uploads.study_upload()
        show.aside("Your data stay on the computer that runs Small Places.")
    if fold := show.fold("More examples"):
        with fold:
            starting.further_examples()
    starting.recent_studies()
    ahead.load_widgets()
