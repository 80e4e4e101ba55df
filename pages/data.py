"""Data: did it read my file right?"""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.components import controls, frame, session, show, uploads
from pages.components.controls import STUDY
from pages.components.data import edits, explore, files, new_columns, replacing, roles, variances
from sae_core.common.notices import counted
from sae_core.evaluation.data import data_finding
from sae_core.pipeline.run import run_study
from sae_core.study.study import Study


def notices(study: Study) -> None:
    controls.text("Title of the study", STUDY / "title", "Shown on every page and in the exports.", max_chars=120)
    show.aside(study.about)
    found = run_study(study).notices if study.roles_confirmed else study.areas.notices
    show.notices(found, "all")
    if not found:
        show.message("success", "Nothing was dropped, replaced or found doubtful.")


def guess_finding(study: Study) -> str:
    read = f"We read {counted(len(study.main), 'row')}"
    if study.roles.estimate and study.roles.uncertainty:
        return f"{read} and guessed what the columns mean. Is this right?"
    lacking = "the estimate's uncertainty" if study.roles.estimate else "the direct estimate"
    return f"{read}, but cannot tell which column is {lacking}. Choose it below."


def headline(study: Study) -> DeltaGenerator | None:
    """Returns the place of the finding, once the roles are confirmed."""
    place = None
    with st.container(horizontal=True, vertical_alignment="center"):
        if study.roles_confirmed:
            made = study.source and study.roles.uncertainty is None
            said = f"{counted(len(study.areas))}, made from your tables." if made else data_finding(study.areas)
            with (place := st.empty()):
                show.finding(said)
            st.page_link("pages/models.py", label="Next: Models", icon=":material/arrow_forward:")
        else:
            show.finding(guess_finding(study))
            controls.action(
                "Confirm these roles",
                lambda s: s.change(roles_confirmed=True),
                "You can change them later.",
                type="primary",
            )
    doubts = [notice for notice in study.areas.notices if notice.severity == "warning"]
    if len(doubts) > 2:
        show.folded_notices(doubts, "the data", "doubts")
    else:
        show.notices(doubts, "doubts")
    for notice in doubts:
        if notice.code == "total-rows":
            st.button(
                "Leave those rows out",
                on_click=(STUDY / "excluded").set,
                args=((*study.excluded, *notice.areas),),
                help="Bring them back under Edits.",
            )
    return place


TABS = {
    "Columns": roles.draw,
    "Files": files.draw,
    "Edits": edits.draw,
    "Variances": variances.draw,
    "New columns": new_columns.draw,
    "Notices": notices,
}

with frame.page("Data", "Did it read my file right?"):
    if study := session.current().study:
        finding = None
        with st.container(), frame.guard():
            finding = headline(study)
        if (tab := show.tabs("data", [*TABS, "Explore", *([replacing.TAB] if study.last_round else [])])) in TABS:
            TABS[tab](study)
        elif tab == replacing.TAB:
            replacing.changes(study, finding or st.empty())
        else:
            explore.draw(study, finding or st.empty())
    else:
        show.finding("Upload a table with one row for each area.")
        uploads.estimates_upload("Direct estimates, with or without their covariates")
        with st.container(horizontal=True):
            uploads.paste_box()
            uploads.templates()
            st.page_link("pages/start.py", label="Or open an example", icon=":material/arrow_forward:")
